"""Puts a question about a data file to the person at the terminal."""

from collections.abc import Callable

import click

from hfcast.core.errors import printable
from hfcast.reading.questions import UNKNOWN_DATE, Choice, Question


def ask(question: Question, preview: Callable[[Choice], str]) -> Choice:
    click.echo(f"{printable(question.problem)}\n")
    for number, choice in enumerate(question.choices, 1):
        click.echo(f"  {number}. {printable(choice.meaning)}")
        if outcome := preview(choice):
            click.echo(f"     {printable(outcome)}")
    numbers = click.IntRange(1, len(question.choices))
    answer: int = click.prompt("\nWhich", type=numbers, default=1)
    choice = question.choices[answer - 1]
    if choice.lacks_a_date:
        formats = ["%Y-%m-%d", "%Y-%m-%d %H:%M"]
        start = click.prompt(f"The date ({UNKNOWN_DATE})", type=click.DateTime(formats))
        choice = choice.starting(f"{start:%Y-%m-%d %H:%M}".removesuffix(" 00:00"))
    click.echo()
    return choice
