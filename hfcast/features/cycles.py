"""Seasonal cycles as columns: dummies, harmonics or regular hierarchical factors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field

from hfcast.core import limits
from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.errors import suggest
from hfcast.core.options import Options
from hfcast.core.training import History

CALENDAR_LENGTHS = {"month": 12, "quarter": 4, "weekday": 7, "hour": 24}
MOST_TERMS = 1000  # of one cycle; the design matrix is dense
_MOST_DUMMIES = 24  # by default; a longer cycle gets harmonics
_MOST_HARMONICS = 10  # by default
_TABULATED = 1000  # positions; a longer cycle's columns are computed as they are needed
_CALENDAR_CYCLES = {
    ("monthly", 12): "month",
    ("quarterly", 4): "quarter",
    ("daily", 7): "weekday",
    ("business_daily", 5): "weekday",
    ("hourly", 24): "hour",
    ("hourly", 168): "weekday",
}


class Harmonics(Options):
    """The first few sine and cosine pairs of a cycle."""

    harmonics: int = Field(ge=1, le=MOST_TERMS // 2)
    """How many pairs, up to half the cycle's length."""


Form: TypeAlias = Literal["dummies", "harmonics", "none"] | Harmonics | tuple[int, ...]


def cycle_length(name: str) -> float:
    """Returns a cycle's length from its name: a calendar cycle such as `weekday`, or a number."""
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
    """Parses how a config models a seasonal cycle: by dummies, harmonics, factors or not at all.

    Bad input raises one plain error that lists all the choices.
    """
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
    """Raises an error unless dummies, factors or all harmonics suit a cycle of this length."""
    if form != "harmonics" and length != int(length):
        raise ValueError(f"cycle {name} is not a whole number of periods. Use {{harmonics: K}}")
    if isinstance(form, tuple) and math.prod(form) != length:
        raise ValueError(
            f"the factors of cycle {name} must multiply to {length:g}, "
            f"but {list(form)} gives {math.prod(form)}"
        )
    if (sum(form) if isinstance(form, tuple) else length) > MOST_TERMS:
        raise ValueError(f"cycle {name} would need over {MOST_TERMS:,} terms. Use {{harmonics: K}}")


@dataclass(frozen=True)
class Cycle:
    """A seasonal cycle as regression columns: dummies by `factors`, or else `harmonics`."""

    name: str
    length: float
    factors: tuple[int, ...] = ()
    harmonics: int = 0

    @property
    def label(self) -> str:
        name = self.name if self.name in CALENDAR_LENGTHS else f"cycle{self.name}"
        if self.harmonics:
            return f"{name} harmonics {self.harmonics}"
        if len(self.factors) == 1:
            return f"{name} dummies"
        return f"{name} {'x'.join(map(str, self.factors))}"

    @cached_property
    def names(self) -> list[str]:
        name = self.label.split()[0]
        if self.harmonics:
            return [f"{name}_{'cos' if cosine else 'sin'}{order}" for order, cosine in self._waves]
        return [
            f"{name}={level}" if len(self.factors) == 1 else f"{name}_factor{place}={level}"
            for place, factor in enumerate(self.factors, 1)
            for level in range(1, factor)
        ]

    @cached_property
    def moments(self) -> FloatArray:
        """The (term, term) matrix X'X / n of the cycle's columns X, over one whole cycle."""
        if self.harmonics:
            return np.diag([1.0 if 2 * order == self.length else 0.5 for order, _ in self._waves])
        table = self._columns_at(np.arange(int(self.length)))
        return table.T @ table / self.length

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        positions = _positions(self.name, history.times[steps], steps)
        if self._table is None:
            return self._columns_at(positions)
        return self._table.take(positions % len(self._table), axis=0)

    @cached_property
    def _table(self) -> FloatArray | None:
        if self.length != int(self.length) or self.length > _TABULATED:
            return None
        return self._columns_at(np.arange(int(self.length)))

    @cached_property
    def _waves(self) -> list[tuple[int, bool]]:
        """Each harmonic column's order, and whether it is a cosine.

        The sine whose order is half the cycle's length is left out, since it is always zero.
        """
        return [
            (order, cosine)
            for order in range(1, self.harmonics + 1)
            for cosine in (False, True)
            if cosine or 2 * order != self.length
        ]

    def _columns_at(self, positions: IntArray) -> FloatArray:
        if self.harmonics:
            orders, cosines = np.array(self._waves).T
            angles = np.outer((positions + 1) % self.length, orders * 2 * np.pi / self.length)
            return np.where(cosines, np.cos(angles), np.sin(angles))
        digits = np.unravel_index(positions % int(self.length), self.factors)
        return np.hstack(
            [
                _sum_to_zero(factor)[digit]
                for factor, digit in zip(self.factors, digits, strict=True)
            ]
        )


def named_cycles(forms: dict[str, Form], frequency: str) -> list[Cycle]:
    return [_cycle(name, form, frequency) for name, form in forms.items() if form != "none"]


def default_cycles(history: History) -> list[Cycle]:
    """Returns dummies or harmonics for each seasonal cycle that the history covers twice."""
    forms: dict[str, Form] = {}
    inner = 0.0
    for period in history.periods:
        if len(history.values) < int(2 * period):
            break
        name = _CALENDAR_CYCLES.get((history.frequency, round(period)), f"{period:.10g}")
        if name in CALENDAR_LENGTHS or (not inner and period % 1 == 0 and period <= _MOST_DUMMIES):
            forms[name] = "dummies"
        else:
            # Higher harmonics would repeat those of the cycle within.
            distinct = np.ceil(period / inner) - 1 if inner else period // 2
            forms[name] = Harmonics(harmonics=int(np.clip(distinct, 1, _MOST_HARMONICS)))
        inner = period
    return named_cycles(forms, history.frequency)


@lru_cache(maxsize=256)
def _cycle(name: str, form: Form, frequency: str) -> Cycle:
    length = 5 if (name, frequency) == ("weekday", "business_daily") else cycle_length(name)
    if isinstance(form, tuple):
        return Cycle(name, length, factors=form)
    if form == "dummies":
        return Cycle(name, length, factors=(int(length),))
    most = int(length / 2)
    harmonics = min(form.harmonics, most) if isinstance(form, Harmonics) else most
    return Cycle(name, length, harmonics=harmonics)


def _positions(name: str, times: TimeArray, steps: IntArray) -> IntArray:
    """Numbers the times within a cycle, counting from January, Monday or midnight."""
    if name in ("month", "quarter"):
        months = times.astype("datetime64[M]").view(np.int64)
        return months if name == "month" else months // 3
    if name == "weekday":
        return (times.astype("datetime64[D]").view(np.int64) + 3) % 7  # 1970 began on a Thursday
    if name == "hour":
        return times.astype("datetime64[h]").view(np.int64)
    return steps


def _sum_to_zero(levels: int) -> FloatArray:
    """Returns the (category, column) coding in which the categories' effects sum to zero."""
    return np.vstack([np.eye(levels - 1), np.full(levels - 1, -1.0)])
