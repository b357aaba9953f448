"""Turns each cycle into columns: dummies, harmonics or regular hierarchical factors."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.models.base import History
from hfcast.models.regression.cycle_options import CALENDAR_LENGTHS, Form, Harmonics, cycle_length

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


@dataclass(frozen=True)
class Cycle:
    """Either `factors` or `harmonics` is set. Plain dummies are a single factor."""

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
    def terms(self) -> list[str]:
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
        """(term, term) the columns' mean products over a whole cycle."""
        if self.harmonics:
            return np.diag([1.0 if 2 * order == self.length else 0.5 for order, _ in self._waves])
        table = self._columns_at(np.arange(int(self.length)))
        return table.T @ table / self.length

    def columns(self, times: TimeArray, steps: IntArray) -> FloatArray:
        """(time, term), where `steps` counts the periods since the history's start."""
        positions = _positions(self.name, times, steps)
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
        """Each term's order, and whether it is a cosine. The sine at half the length is zero."""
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
    """A form for each of the frequency's periods that the history holds twice."""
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
    """A count that is a multiple of the cycle's length in January, on Monday, or at midnight."""
    if name in ("month", "quarter"):
        months = times.astype("datetime64[M]").view(np.int64)
        return months if name == "month" else months // 3
    if name == "weekday":
        return (times.astype("datetime64[D]").view(np.int64) + 3) % 7  # 1970 began on a Thursday
    if name == "hour":
        return times.astype("datetime64[h]").view(np.int64)
    return steps


def _sum_to_zero(levels: int) -> FloatArray:
    """(level, term) The last level's effect is minus the sum of the others."""
    return np.vstack([np.eye(levels - 1), np.full(levels - 1, -1.0)])
