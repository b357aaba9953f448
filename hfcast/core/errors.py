"""The errors that reach a user with no traceback, and the phrases that messages share."""

import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from hfcast.core.passwords import without_passwords


class HfcastError(Exception):
    """Something outside the user's input stopped the run, such as a full disk."""

    exit_status = 1

    def __init__(self, problem: object = "") -> None:
        super().__init__(without_passwords(str(problem)))


class InputError(HfcastError, ValueError):
    """A mistake in the command, config or data. The text names the place, cause and cure."""

    exit_status = 2


def chain_of(error: BaseException) -> list[BaseException]:
    """Returns the error, and then those that led to it."""
    chain = [error]
    while (link := chain[-1].__cause__ or chain[-1].__context__) and link not in chain:
        chain.append(link)
    return chain


def suggest(word: object, choices: Iterable[str]) -> str:
    """Returns a sentence that offers the choice nearest to a mistyped word, or else lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(word).casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if not by_folded:
        return "There are none to choose from."
    return f"Choose from: {some_of(list(by_folded.values()), 20)}."


def some_of(names: Sequence[object], most: int = 5) -> str:
    """Returns the first few names, and how many more there are."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Writes a count with its noun: '1 row' or '1,200 rows'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def shell_word(text: str) -> str:
    """Quotes a text, if need be, for a command that the user may paste.

    On Windows the quotes are double, since cmd.exe keeps single ones.
    """
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else '"' + text.replace('"', '""') + '"'


def printable(text: str) -> str:
    """Spells out control characters, so that users' text cannot steer the terminal."""
    return "".join(
        repr(character)[1:-1] if character < " " or "\x7f" <= character <= "\x9f" else character
        for character in text
    )
