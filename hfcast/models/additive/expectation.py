"""What a series is expected to be from the calendar and the regressors alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.training import History
from hfcast.features.terms import feature_matrix, step_in_days
from hfcast.models.additive.day_rows import DayRows
from hfcast.models.additive.effects import Effect, choose_effects
from hfcast.models.additive.recurring_dates import find_recurring_dates
from hfcast.models.additive.ridge import Prior, Ridge, WeightedValues, fit_ridge, linear_predictor

_NEAR_ZERO = 0.1  # of the series' mean. Where less is expected, an error says little of the level
_PASSES_TO_FIND_DATES = 2
_MOST_GROWTH = 5  # times the largest value, where effects multiply


@dataclass(frozen=True)
class Expectation:
    effects: list[Effect]
    rows: DayRows
    coefficients: FloatArray  # (slot, column)
    optimism: float  # how much larger errors are on new data than on the training data
    multiplies: bool
    unit: float
    largest: float  # in that unit

    def linear(self, history: History, start: int) -> FloatArray:
        """The sum of the effects, from `start` to the end of the horizon."""
        stop = len(history.times)
        design = _design(self.effects, self.rows, history, start, stop)
        return self.rows.unfold(linear_predictor(design, self.coefficients), start, stop)

    def path(self, history: History, start: int) -> FloatArray:
        return self.from_linear(self.linear(history, start))

    def columns(self, history: History, start: int) -> FloatArray:
        """(time, column)."""
        stop = len(history.times)
        design = _design(self.effects, self.rows, history, start, stop)
        every_slot = np.broadcast_to(design, (self.rows.slots, *design.shape[1:]))
        return self.rows.unfold(every_slot, start, stop)

    def parts(self, history: History, start: int) -> FloatArray:
        """(time, column) each column's term in the regression."""
        slots = self.rows.slots_of(start, len(history.times))
        return self.columns(history, start) * self.coefficients[slots]

    def only(self, drivers: Sequence[str]) -> "Expectation":
        effects = [effect for effect in self.effects if effect.driver in drivers]
        columns = np.isin(self.driver_of_column, drivers)
        return replace(self, effects=effects, coefficients=self.coefficients[:, columns])

    @cached_property
    def driver_of_column(self) -> np.ndarray:
        return np.repeat([each.driver for each in self.effects], _widths(self.effects))

    def from_linear(self, linear: FloatArray) -> FloatArray:
        if not self.multiplies:
            return self.unit * linear
        return self.unit * np.exp(linear.clip(max=np.log(_MOST_GROWTH * self.largest)))

    def size(self, expected: FloatArray) -> FloatArray:
        """What errors are in proportion to."""
        return expected if self.multiplies else np.full(len(expected), self.unit)

    def errors(self, values: FloatArray, expected: FloatArray) -> FloatArray:
        """As shares of the size, fading to nothing where that is near zero."""
        size, floor = self.size(expected) / self.unit, self.multiplies * _NEAR_ZERO
        return (values - expected) / self.unit * size / (size**2 + floor**2)


def fit_expectation(
    history: History, start: int, may_multiply: bool
) -> tuple[Expectation, FloatArray]:
    """Learns from `start` on, and gives the expected values of that stretch too."""
    rows, values, step = DayRows.of(history), history.values[start:], step_in_days(history)
    stop, multiplies = len(history.values), may_multiply and _is_positive(values)
    half_life = max((2.5 if step < MONTHLY else 3) * YEAR / step, 12)
    is_known = np.isfinite(values)
    weights = is_known * np.exp2(np.arange(1 - len(values), 1) / half_life)
    known = np.where(is_known, values, 0)
    unit = float(np.abs(known) @ weights / weights.sum()) or 1.0
    sample = WeightedValues.of(
        rows.fold(known / unit, start), rows.fold(weights, start), multiplies
    )

    def solved(effects: list[Effect], ridge: Ridge) -> tuple[Expectation, FloatArray]:
        fit = Expectation(
            effects, rows, ridge.coefficients, ridge.optimism, multiplies, unit, known.max() / unit
        )
        return fit, fit.from_linear(rows.unfold(ridge.linear, start, stop))

    effects = choose_effects(history, start, rows)
    design = _design(effects, rows, history, start, stop)
    ridge = None
    if step < WEEKLY:
        ridge = fit_ridge(design, sample, _prior(effects), passes=_PASSES_TO_FIND_DATES)
        rough, expected = solved(effects, ridge)
        if found := find_recurring_dates(history.times[start:stop], rough.errors(values, expected)):
            design = _side_by_side([design, _design(found, rows, history, start, stop)])
            effects = effects + found
    return solved(effects, fit_ridge(design, sample, _prior(effects), ridge))


def _is_positive(values: FloatArray) -> bool:
    return bool(np.nanmin(values) >= 0 and np.nanmax(values) > 0)


def _design(
    effects: list[Effect], rows: DayRows, history: History, start: int, stop: int
) -> FloatArray:
    """(slot, day, column), or (1, day, column) where every slot has the same."""
    blocks = []
    for follows, run in groupby(effects, key=lambda effect: effect.follows):
        terms = [effect.term for effect in run]
        if follows == "date":
            blocks.append(rows.calendar(terms, history.times, start, stop)[None])
        elif follows == "day number":
            blocks += [term.columns(history, rows.days(start, stop))[None] for term in terms]
        else:
            blocks.append(rows.fold(feature_matrix(terms, history, start, stop), start))
    return _side_by_side(blocks or [np.empty((1, len(rows.days(start, stop)), 0))])


def _side_by_side(blocks: list[FloatArray]) -> FloatArray:
    slots = max(map(len, blocks))
    joined = np.empty((slots, blocks[0].shape[1], sum(each.shape[2] for each in blocks)))
    first = 0
    for block in blocks:
        joined[:, :, first : first + block.shape[2]] = block
        first += block.shape[2]
    return joined


def _widths(effects: list[Effect]) -> list[int]:
    return [len(effect.term.names) for effect in effects]


def _prior(effects: list[Effect]) -> Prior:
    widths = _widths(effects)
    starts_group = np.repeat([effect.is_sparse for effect in effects], widths)
    starts_group[np.cumsum(widths) - widths] = True
    return Prior(np.cumsum(starts_group) - 1, np.repeat([each.size for each in effects], widths))
