"""The default model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.arima import Arima
from hfcast.models.averaged_fits import average_fits
from hfcast.models.ets import Ets
from hfcast.models.model import Fit, FitError, Model
from hfcast.models.seasonal_adjustment import cycles_to_adjust, fit_adjusted
from hfcast.models.simple import Drift, Naive, SeasonalNaive
from hfcast.models.theta import Theta

_MEMBERS = (Ets(average=True), Arima(average=True), Theta())
# Multiplicative errors would take a spike for a change of level.
_MEMBERS_FOR_SPIKES = (Ets(average=True, error="A"), *_MEMBERS[1:])
_SPIKE = 2.0
_FEWEST_VALUES = 6
_LAST_CYCLE_WEIGHT = 0.5  # at most, beside 1 for each member
_YEARS = {"daily": 365.25, "business_daily": 365.25 * 5 / 7}
_YEARLY_HARMONICS = 4


class Auto(Model):
    """An average of three kinds of model: exponential smoothing, ARIMA and theta."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy")

    type: Literal["auto"] = "auto"

    def compiled_parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(part for member in _MEMBERS for part in member.compiled_parts()))

    def fit(self, history: History) -> Fit:
        if len(history.values) < _FEWEST_VALUES:
            fit = fit_ensemble((Naive(), Drift()), replace(history, periods=()))
            return replace(fit, fallback=f"under {_FEWEST_VALUES} values, so naive and drift")
        return fit_ensemble(_MEMBERS_FOR_SPIKES if _has_spikes(history) else _MEMBERS, history)


def _has_spikes(history: History) -> bool:
    """Whether a value towers over its neighbours in time, and over its season a cycle earlier."""
    values, period = history.values, history.period
    if len(values) < period + 2:
        return False
    neighbours = np.maximum.reduce(
        [values[period - 1 : -2], values[period + 1 :], values[: -period - 1]]
    )
    return bool((values[period:-1] > _SPIKE * neighbours).any())


def fit_ensemble(members: Sequence[Model], history: History) -> Fit:
    def fit_members(rest: History) -> Fit:
        cycles = cycles_to_adjust(rest.periods, len(rest.values))
        if cycles:
            return fit_adjusted(rest, cycles, lambda adjusted: _average(members, adjusted))
        return _average(members, rest)

    year = _YEARS.get(history.frequency, np.inf)
    needs_year = len(history.values) >= 2 * year and max(history.periods, default=1) < year / 2
    fit = _without_year(history, year, fit_members) if needs_year else fit_members(history)
    if (history.values < 0).any():
        return fit
    return replace(fit, predict=lambda later: _floored(fit.predict(later)))


def _average(members: Sequence[Model], history: History) -> Fit:
    fits, reasons = _fit_each(members, history)
    weights = np.ones(len(fits))
    if history.period > 1 and len(history.values) >= 2 * history.period:
        fits.append(SeasonalNaive().fit(history))
        first, last = (
            defined_mean((history.values - fit.fitted) ** 2) for fit in (fits[0], fits[-1])
        )
        weights = np.append(weights, _LAST_CYCLE_WEIGHT * min(float(divide(first, last, 1)), 1))

    name = f"mean of [{'; '.join(fit.specification for fit in fits)}]"
    mean = average_fits(fits, weights / weights.sum(), history.values, name)
    return replace(mean, fallback="; ".join(dict.fromkeys(reasons)))


def _fit_each(members: Sequence[Model], history: History) -> tuple[list[Fit], list[str]]:
    fits, reasons = [], []
    for member in members:
        try:
            fits.append(member.fit(history))
        except FitError as error:
            reasons.append(f"without {member.type}: {error}")
    if not fits:
        raise FitError(reasons[0].partition(": ")[2])
    return fits, reasons + [fit.fallback for fit in fits if fit.fallback]


def _without_year(history: History, year: float, fit_rest: Callable[[History], Fit]) -> Fit:
    """A few harmonics carry the year, since a season of 365 separate days would be mostly noise."""
    count = len(history.values)

    def waves(length: int) -> FloatArray:
        angles = 2 * np.pi / year * np.outer(np.arange(length), np.arange(1, _YEARLY_HARMONICS + 1))
        return np.hstack([np.sin(angles), np.cos(angles)])

    design = np.column_stack([np.ones(count), np.linspace(-1, 1, count), waves(count)])
    amplitudes = np.linalg.lstsq(design, history.values)[0][2:]
    season = waves(count) @ amplitudes
    rest = fit_rest(replace(history, values=history.values - season))

    def predict(later: History) -> Distribution:
        past, ahead = np.split(waves(len(later.times)) @ amplitudes, [len(later.values)])
        prediction = rest.predict(replace(later, values=later.values - past))
        return Distribution(prediction.mean + ahead, prediction.deviation)

    specification = f"yearly harmonics + {rest.specification}"
    return replace(rest, predict=predict, fitted=rest.fitted + season, specification=specification)


def _floored(prediction: Distribution) -> Distribution:
    """A series that has never been negative is not forecast to be."""
    return Distribution(prediction.mean.clip(0), prediction.deviation, nonnegative=True)
