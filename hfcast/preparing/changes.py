"""A change to a number, as a config writes it: -3, "+10%" or "=0"."""

import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from hfcast.core.options import Options


class Change(NamedTuple):
    """A change to a number: the new value is `factor` times the old one, plus `shift`."""

    factor: float
    shift: float


def parse_change(written: float | str) -> Change:
    """Parses an amount to add, a signed percentage or a value to set."""
    if not isinstance(written, str):
        return Change(1, written)
    match = re.fullmatch(r"(=?)([-+]?)(\d+\.?\d*|\.\d+)(%?)", written.replace(" ", ""))
    # An unsigned percentage could mean a rise by it, or that share of the old value.
    if not match or (match[4] and (match[1] or not match[2])):
        raise ValueError(
            f"'{written}' is not a change. Write an amount to add (-3), a signed percentage "
            '("+10%") or a value to set ("=0")'
        )
    number = float(match[2] + match[3])
    return Change(1 + number / 100, 0) if match[4] else Change(0 if match[1] else 1, number)


class PastYear(Options):
    """A regressor as it was on the same dates of an earlier year."""

    year: int = Field(ge=1000, le=9999)
    """The year, which the regressor's history must cover."""


def _checked(written: float | str | PastYear) -> float | str | PastYear:
    if not isinstance(written, PastYear):
        parse_change(written)
    return written


WrittenChange = Annotated[float | str, AfterValidator(_checked)]
ScenarioChange = Annotated[float | str | PastYear, AfterValidator(_checked)]
