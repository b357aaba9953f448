"""What a series is expected to be from the calendar and the regressors alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.training import History
from hfcast.features.terms import feature_matrix, step_in_days
from hfcast.models.additive.effects import Effect, choose_effects, slots_per_day
from hfcast.models.additive.recurring_dates import find_recurring_dates
from hfcast.models.additive.ridge import Prior, fit_ridge

_NEAR_ZERO = 0.1  # of the series' mean. Where less is expected, an error says little of the level
_MOST_GROWTH = 5  # times the largest value, where effects multiply


@dataclass(frozen=True)
class Expectation:
    effects: list[Effect]
    coefficients: FloatArray  # (slot, column), a slot being a time of day
    optimism: float  # how much larger errors are on new data than on the training data
    multiplies: bool
    unit: float
    largest: float  # in that unit

    def slots(self, start: int, stop: int) -> IntArray:
        return np.arange(start, stop) % len(self.coefficients)

    def path(self, history: History, start: int) -> FloatArray:
        """From `start` to the end of the horizon."""
        return self.from_linear(self.parts(history, start).sum(axis=1))

    def parts(self, history: History, start: int) -> FloatArray:
        """(time, column) each column's term in the regression."""
        matrix = feature_matrix([effect.term for effect in self.effects], history, start)
        return matrix * self.coefficients[self.slots(start, len(history.times))]

    def only(self, drivers: Sequence[str]) -> "Expectation":
        effects = [effect for effect in self.effects if effect.driver in drivers]
        columns = np.isin(self.driver_of_column, drivers)
        return replace(self, effects=effects, coefficients=self.coefficients[:, columns])

    @cached_property
    def driver_of_column(self) -> np.ndarray:
        return np.array([effect.driver for effect in self.effects for _ in effect.term.names])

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
    values, effects = history.values[start:], choose_effects(history, start)
    multiplies = may_multiply and bool(np.nanmin(values) >= 0 and np.nanmax(values) > 0)
    expectation, expected = _regress(history, start, effects, multiplies)
    if step_in_days(history) < WEEKLY:
        times = history.times[start : len(history.values)]
        if found := find_recurring_dates(times, expectation.errors(values, expected)):
            return _regress(history, start, effects + found, multiplies)
    return expectation, expected


def _regress(
    history: History, start: int, effects: list[Effect], multiplies: bool
) -> tuple[Expectation, FloatArray]:
    values, slots, step = history.values[start:], slots_per_day(history), step_in_days(history)
    half_life = max((2.5 if step < MONTHLY else 3) * YEAR / step, 12)
    weights = np.isfinite(values) * 0.5 ** (np.arange(len(values))[::-1] / half_life)
    values = np.nan_to_num(values)
    unit = float(np.average(np.abs(values), weights=weights)) or 1.0
    matrix = feature_matrix(
        [effect.term for effect in effects], history, start, len(history.values)
    )

    def by_slot(array: FloatArray) -> FloatArray:
        if slots == 1:
            return array[None]
        padding = [(start % slots, -len(history.values) % slots), *[(0, 0)] * (array.ndim - 1)]
        return np.pad(array, padding).reshape(-1, slots, *array.shape[1:]).swapaxes(0, 1)

    design = np.ascontiguousarray(by_slot(matrix))
    coefficients, optimism = fit_ridge(
        design, by_slot(values / unit), by_slot(weights), _prior(effects), multiplies
    )
    fit = Expectation(effects, coefficients, optimism, multiplies, unit, values.max() / unit)
    linear = (design @ coefficients[..., None])[..., 0].T.ravel()[start % slots :][: len(values)]
    return fit, fit.from_linear(linear)


def _prior(effects: list[Effect]) -> Prior:
    columns = [(effect, place) for effect in effects for place in range(len(effect.term.names))]
    starts_group = [effect.is_sparse or place == 0 for effect, place in columns]
    return Prior(np.cumsum(starts_group) - 1, np.array([effect.size for effect, _ in columns]))
