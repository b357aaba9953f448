"""How a config names a cycle, and the forms that its effects may take."""

import math
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from pydantic import Field

from hfcast.core import limits
from hfcast.core.errors import suggest
from hfcast.core.options import Options

CALENDAR_LENGTHS = {"month": 12, "quarter": 4, "weekday": 7, "hour": 24}
MOST_TERMS = 1000  # of one cycle; the design matrix is dense


class Harmonics(Options):
    """The first few sine and cosine pairs of a cycle."""

    harmonics: int = Field(ge=1, le=MOST_TERMS // 2)
    """How many pairs, up to half the cycle's length."""


Form: TypeAlias = Literal["dummies", "harmonics", "none"] | Harmonics | tuple[int, ...]


def cycle_length(name: str) -> float:
    """The number of positions in a calendar cycle, or of periods in a numbered one."""
    if name in CALENDAR_LENGTHS:
        return CALENDAR_LENGTHS[name]
    try:
        length = float(name)
    except ValueError:
        raise ValueError(
            f"'{name}' is neither a calendar cycle nor a number of periods. "
            + suggest(name, CALENDAR_LENGTHS)
        ) from None
    if not 2 <= length <= limits.TIME_GRID_LENGTH:
        raise ValueError(f"a cycle is 2 to {limits.TIME_GRID_LENGTH:,} periods long, not {name}")
    return length


def checked_form(name: str, written: Any) -> Form:
    """The form as typed in a config, or one plain error in place of one for each alternative."""
    length = cycle_length(name)
    form = _parse(name, written)
    if isinstance(form, Harmonics):
        if form.harmonics > length / 2:
            raise ValueError(f"cycle {name} has at most {int(length / 2)} harmonics")
    elif form != "none":
        _check_complete(name, length, form)
    return form


def _parse(name: str, written: Any) -> Form:
    match written:
        case "dummies" | "harmonics" | "none" | Harmonics():
            return written
        case Mapping() if set(written) == {"harmonics"}:
            count = written["harmonics"]
            if type(count) is int and 1 <= count <= MOST_TERMS // 2:
                return Harmonics(harmonics=count)
        case [_, _, *_] if all(type(factor) is int and factor > 1 for factor in written):
            return tuple(written)
    raise ValueError(
        f"cycle {name} takes dummies, harmonics, none, {{harmonics: K}} with K from 1 to "
        f"{MOST_TERMS // 2}, or two or more factors above 1 such as [4, 3], not {written!r}"
    )


def _check_complete(name: str, length: float, form: str | tuple[int, ...]) -> None:
    """Checks a form that spans the whole cycle."""
    if form != "harmonics" and length != int(length):
        raise ValueError(f"cycle {name} is not a whole number of periods. Use {{harmonics: K}}")
    if isinstance(form, tuple) and math.prod(form) != length:
        raise ValueError(
            f"the factors of cycle {name} must multiply to {length:g}, "
            f"but {list(form)} gives {math.prod(form)}"
        )
    if (sum(form) if isinstance(form, tuple) else length) > MOST_TERMS:
        raise ValueError(f"cycle {name} would need over {MOST_TERMS:,} terms. Use {{harmonics: K}}")
