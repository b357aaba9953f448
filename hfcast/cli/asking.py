"""Puts a question about a data file to the person at the terminal."""

from collections.abc import Callable

import click

from hfcast.core.errors import printable
from hfcast.reading.questions import Choice, Question


def ask(question: Question, preview: Callable[[Choice], str]) -> Choice:
    click.echo(f"{printable(question.problem)}\n")
    for number, choice in enumerate(question.choices, 1):
        click.echo(f"  {number}. {printable(choice.meaning)}\n     {printable(preview(choice))}")
    numbers = click.IntRange(1, len(question.choices))
    answer: int = click.prompt("\nWhich", type=numbers, default=1)
    click.echo()
    return question.choices[answer - 1]
