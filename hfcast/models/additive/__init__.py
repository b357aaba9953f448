"""A regularised regression on the calendar and the regressors, and a forecast of its errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.distribution import Distribution
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.training import History
from hfcast.features.responses import with_complete_regressors
from hfcast.features.terms import Waves, step_in_days
from hfcast.features.zeros import always_zero
from hfcast.models.additive.day_rows import DayRows
from hfcast.models.additive.drivers import explain
from hfcast.models.additive.effects import knot_spacing
from hfcast.models.additive.expectation import Expectation, fit_expectation
from hfcast.models.additive.recent_errors import ErrorForecaster
from hfcast.models.model import Fit, FitError, UsesEveryRegressor
from hfcast.numerics.running import delayed

_FEWEST_VALUES = 8
_SEASON = Waves(YEAR, 2)
_WIDEST_ERROR = 6  # standard deviations, at which an error is clipped. A judgement


class Additive(UsesEveryRegressor):
    """Trend, seasons, recurring dates, holidays, events and regressors, each as evidence allows."""

    libraries: ClassVar[tuple[str, ...]] = ("holidays", "scipy")

    type: Literal["additive"] = "additive"
    effects: Literal["auto", "add"] = "auto"
    """By default effects multiply, unless the series has negative values or shows that they add."""

    def takes_gaps(self) -> bool:
        return True

    def fit(self, history: History) -> Fit:
        history, start = with_complete_regressors(history), _first_used(history)
        given, history = history.values, _without_shut_times(history)
        values = history.values[start:]
        if np.isfinite(values).sum() < _FEWEST_VALUES:
            raise FitError(f"the additive model needs {_FEWEST_VALUES} values")
        expectation, expected = fit_expectation(history, start, self.effects == "auto")
        spread = _Spread.of(history, start, expectation, expected)
        spreads = spread.at(history, start)[: len(values)]
        errors = _standardised(expectation.errors(values, expected), spreads)
        recent = errors[-_latest_year(history) :]
        periods = [round(period) for period in history.periods if period > 1.5]
        forecaster = ErrorForecaster.fit(recent, _averaging_widths(history), periods)
        widening = expectation.optimism * float(divide(1, np.sqrt(np.mean(recent**2)), 1))
        fitted = np.full(len(history.values), np.nan)
        carried_over = expectation.size(expected) * spreads * forecaster.one_step(errors)
        fitted[start:] = expected + carried_over
        fitted[np.isnan(history.values) & (given == 0)] = 0
        estimates = _AdditiveEstimates(
            expectation,
            spread,
            forecaster,
            widening,
            start,
            len(fitted),
            knot_spacing(history, start),
        )
        return Fit(
            estimates.predict,
            fitted.clip(0) if expectation.multiplies else fitted,
            f"Additive({', '.join(dict.fromkeys(expectation.driver_of_column))})",
            filled=np.where(np.isnan(given), fitted, given),
            special_days=estimates.special_days,
            explain=partial(explain, expectation, start),
        )

    def fit_path(self, history: History) -> Callable[[History], FloatArray]:
        """Fits the regression alone, with no forecast of its errors.

        It returns a function that gives the expected value at each of a history's times.
        """
        history, start = with_complete_regressors(history), _first_used(history)
        history = _without_shut_times(history)
        if np.isfinite(history.values[start:]).sum() < _FEWEST_VALUES:
            raise FitError(f"the additive model needs {_FEWEST_VALUES} values")
        expectation, _ = fit_expectation(history, start, self.effects == "auto")
        unused = np.full(start, np.nan)
        return lambda later: np.append(
            unused, expectation.path(with_complete_regressors(later), start)[0]
        )


def _without_shut_times(history: History) -> History:
    """Returns the history with NaN at the times that are always zero, such as closed hours.

    Those zeros would distort the effects estimated for the open times.
    """
    is_shut = always_zero(history, history.values[None])[0, : len(history.values)]
    return replace(
        history, values=np.where(is_shut & (history.values == 0), np.nan, history.values)
    )


def _first_used(history: History) -> int:
    """Returns the first position to learn from. Older values would have next to no weight."""
    step = step_in_days(history)
    years = 4 if step < 1 else 8 if step < WEEKLY else 20
    length = len(history.values)
    # Values from before a regressor began are left out too, if two years remain to learn from.
    starts = (int(np.isfinite(each).argmax()) for each in history.regressors.values())
    usable = [start for start in starts if (length - start) * step >= 2 * YEAR]
    return max(length - max(round(years * YEAR / step), 80), 0, *usable)


@dataclass(frozen=True)
class _Spread:
    """The size of the errors, by the time of day and the time of year."""

    rows: DayRows
    by_slot: FloatArray
    by_season: FloatArray  # the coefficients of `_SEASON`, as shares

    @classmethod
    def of(cls, history: History, start: int, fit: Expectation, expected: FloatArray) -> "_Spread":
        count = len(history.values)
        misses, slots = (
            np.abs(history.values[start:] - expected) / fit.unit,
            fit.rows.slots_of(start, count),
        )
        sizes = fit.size(expected) / fit.unit * np.isfinite(misses)
        latest = slice(-_latest_year(history), None)
        squares, wholes = (
            np.bincount(slots[latest], np.nan_to_num(each[latest]) ** 2, fit.rows.slots)
            for each in (misses, sizes)
        )
        by_slot = np.sqrt(divide(squares, wholes, otherwise=0))
        by_slot = np.maximum(by_slot, 1e-3 * by_slot.max() + 1e-12)
        years = len(misses) * step_in_days(history) / YEAR
        if years < 2 or step_in_days(history) > 40:
            return cls(fit.rows, by_slot, np.zeros(2 * _SEASON.order))
        relative = np.abs(
            _standardised(fit.errors(history.values[start:], expected), by_slot[slots])
        )
        # Each year gives one look at the season, so few years count for little.
        trust = years / (years + 1) * len(misses) / (len(misses) + 100)
        shares = divide(relative, relative.mean(), otherwise=1) - 1
        waves = fit.rows.calendar([_SEASON], history.times, start, count)
        by_day = fit.rows.fold(shares, start).mean(axis=0)
        return cls(fit.rows, by_slot, trust * np.linalg.solve(waves.T @ waves, by_day @ waves))

    def at(self, history: History, start: int) -> FloatArray:
        stop = len(history.times)
        season = 1 + self.rows.calendar([_SEASON], history.times, start, stop) @ self.by_season
        return self.rows.unfold(self.by_slot[:, None] * np.maximum(season, 0.3), start, stop)


@dataclass(frozen=True)
class _AdditiveEstimates:
    expectation: Expectation
    spread: _Spread
    forecaster: ErrorForecaster
    widening: float
    start: int
    end: int
    level_delay: float  # the steps that the level takes to follow values after `end`

    def predict(self, history: History) -> Distribution:
        history, fit = with_complete_regressors(history), self.expectation
        first = max(min(len(history.values) - self.forecaster.reach, self.end), self.start)
        known = len(history.values) - first
        is_open = ~always_zero(history, history.values[None])[0, first:]
        (path, uncertainty), spreads = fit.path(history, first), self.spread.at(history, first)
        errors = np.nan_to_num(fit.errors(history.values[first:], path[:known])) * is_open[:known]
        level = delayed(
            errors * (np.arange(first, len(history.values)) >= self.end), self.level_delay / 2
        )
        recent = _standardised(errors - level, spreads[:known])
        change, deviation = self.forecaster.forecast(recent, history.horizon)
        size = fit.size(path[known:])
        mean = path[known:] + size * (level[-1] + spreads[known:] * change)
        mean, size = mean * is_open[known:], size * is_open[known:]
        variance = (self.widening * spreads[known:] * deviation) ** 2
        # The level wanders as it did between the knots, which errors about it do not show.
        wander = min(fit.level_variance, variance.mean() / 2)
        variance += wander * np.arange(history.horizon) / self.level_delay
        deviation = size * np.sqrt(variance + uncertainty[known:] ** 2)
        return Distribution(
            mean.clip(0) if fit.multiplies else mean, deviation, None, fit.multiplies
        )

    def special_days(self, history: History) -> FloatArray:
        """Returns how far the calendar and regressors move each step, in standard deviations.

        It counts only what a model with no calendar or regressors would miss.
        """
        history, fit = with_complete_regressors(history), self.expectation
        origin, step = len(history.values), step_in_days(history)
        cycles = origin // history.period
        # In months, such a model has learnt what a month's days usually do as its season.
        moves = self._unseen(history, "days", min(cycles, 4) * (step > MONTHLY))
        moves += self._unseen(history, "changes", min(cycles, 1))
        drift = fit.only(lambda effect: effect.news == "drift").linear(history, origin)
        moves += np.maximum.accumulate(np.abs(drift - drift[0]))
        moves += np.abs(fit.extrapolation(history, origin)[0])
        return moves / (self.widening * self.spread.at(history, origin))

    def _unseen(self, history: History, news: str, cycles: int) -> FloatArray:
        """Returns how far the effects of the kind `news` differ from usual, at each future step.

        Usual is their mean at the same season of the last `cycles` cycles, or zero with none.
        """
        own, past = (
            self.expectation.only(lambda effect: effect.news == news),
            cycles * history.period,
        )
        effects = own.linear(history, len(history.values) - past)
        usual = effects[:past].reshape(cycles, history.period).sum(axis=0) / max(cycles, 1)
        return np.abs(effects[past:] - np.resize(usual, history.horizon))


def _standardised(errors: FloatArray, spreads: FloatArray) -> FloatArray:
    return np.nan_to_num(errors / spreads).clip(-_WIDEST_ERROR, _WIDEST_ERROR)


def _latest_year(history: History) -> int:
    """Returns how many of the latest steps to estimate the errors' behaviour from.

    That is a year's worth, or more if a year has too few, and at most 40,000.
    """
    step = step_in_days(history)
    return round(min(max(YEAR / step, 400 if step < MONTHLY else 96), 40_000))


def _averaging_widths(history: History) -> list[int]:
    step = step_in_days(history)
    spans = [round(days / step) for days in (1, 3, 7, 28, 91) if days / step > 2]
    year = [12] if step > MONTHLY else []
    return sorted({1, 2, 4, *spans, *year})
