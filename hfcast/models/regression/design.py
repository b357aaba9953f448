"""The regression's terms, and their values over any stretch of a history."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import History
from hfcast.models.calendar import holiday_indicator
from hfcast.models.regression.cycles import Cycle

if TYPE_CHECKING:
    from hfcast.models.regression.model import Regression

_TREND_TERMS = {"none": [], "linear": ["trend"], "quadratic": ["trend", "trend_squared"]}


@dataclass(frozen=True)
class Design:
    """The terms run: intercept, trend, cycles, holiday, regressors, lags."""

    model: "Regression"
    cycles: list[Cycle]

    @property
    def terms(self) -> list[str]:
        return ["intercept", *self._names([term for cycle in self.cycles for term in cycle.terms])]

    @property
    def specification(self) -> str:
        parts = self._names([cycle.label for cycle in self.cycles])
        return f"Regression({', '.join(parts or ['intercept'])})"

    @cached_property
    def spans(self) -> list[tuple[Cycle, slice]]:
        """Where each cycle's terms lie."""
        spans, start = [], 1 + len(_TREND_TERMS[self.model.trend])
        for cycle in self.cycles:
            spans.append((cycle, slice(start, start + len(cycle.terms))))
            start += len(cycle.terms)
        return spans

    @cached_property
    def width(self) -> int:
        return len(self.terms)

    @cached_property
    def first_lag(self) -> int:
        return self.width - len(self.model.lags)

    def matrix(self, history: History, start: int, stop: int) -> FloatArray:
        """(time, term), with zeros in the lags' columns. The trend counts from 1."""
        steps, times = np.arange(start, stop), history.times[start:stop]
        matrix = np.zeros((stop - start, self.width))
        matrix[:, 0] = 1
        for power in range(1, len(_TREND_TERMS[self.model.trend]) + 1):
            matrix[:, power] = (steps + 1) ** power
        for cycle, span in self.spans:
            matrix[:, span] = cycle.columns(times, steps)
        first_regressor = self.first_lag - len(self.model.regressors)
        if self._has_holidays:
            matrix[:, first_regressor - 1] = self._holidays(history, start, stop)
        for column, name in enumerate(self.model.regressors, first_regressor):
            matrix[:, column] = history.regressors[name][start:stop]
        return matrix

    @property
    def _has_holidays(self) -> bool:
        return bool(self.model.holidays or self.model.easter_offsets or self.model.holiday_dates)

    def _holidays(self, history: History, start: int, stop: int) -> FloatArray:
        model = self.model
        before = min(start, 2)  # earlier times tell the grid's spacing, even for a single step
        times = history.times[start - before : stop]
        shares = holiday_indicator(times, model.holidays, model.easter_offsets, model.holiday_dates)
        return shares[before:]

    def _names(self, of_cycles: list[str]) -> list[str]:
        return [
            *_TREND_TERMS[self.model.trend],
            *of_cycles,
            *(["holiday"] if self._has_holidays else []),
            *self.model.regressors,
            *(f"lag{lag}" for lag in self.model.lags),
        ]
