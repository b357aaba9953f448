"""Averages several models of one series, as `auto` does."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.quantiles import normal_quantiles
from hfcast.models.base import Fit, FitError, History, Model, Prediction
from hfcast.models.seasonal_adjustment import cycles_to_adjust, fit_adjusted
from hfcast.models.simple import SeasonalNaive

_LAST_CYCLE_WEIGHT = 0.5  # at most, beside 1 for each member
_YEARS = {"daily": 365.25, "business_daily": 365.25 * 5 / 7}
_YEARLY_HARMONICS = 4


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
    """The spread is that of the members' mixture, so their disagreement widens it."""
    fits, reasons = _fit_each(members, history)
    count = len(fits)
    weights = np.ones(count)
    if history.period > 1 and len(history.values) >= 2 * history.period:
        fits.append(SeasonalNaive().fit(history))
        first, last = (
            defined_mean((history.values - fit.fitted) ** 2) for fit in (fits[0], fits[-1])
        )
        weights = np.append(weights, _LAST_CYCLE_WEIGHT * min(float(divide(first, last, 1)), 1))

    def predict(later: History) -> Prediction:
        predictions = [fit.predict(later) for fit in fits]
        mean = np.average([prediction.mean for prediction in predictions], axis=0, weights=weights)
        spreads = [
            member.deviation**2 + (member.mean - mean) ** 2 for member in predictions[:count]
        ]
        return Prediction(mean, np.sqrt(np.mean(spreads, axis=0)))

    fitted = np.array([fit.fitted for fit in fits])
    return Fit(
        predict,
        divide(weights @ np.nan_to_num(fitted), weights @ ~np.isnan(fitted)),
        f"mean of [{'; '.join(fit.specification for fit in fits)}]",
        fallback="; ".join(dict.fromkeys(reasons)),
    )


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

    def predict(later: History) -> Prediction:
        past, ahead = np.split(waves(len(later.times)) @ amplitudes, [len(later.values)])
        prediction = rest.predict(replace(later, values=later.values - past))
        return Prediction(prediction.mean + ahead, prediction.deviation)

    specification = f"yearly harmonics + {rest.specification}"
    return replace(rest, predict=predict, fitted=rest.fitted + season, specification=specification)


def _floored(prediction: Prediction) -> Prediction:
    """A series that has never been negative is not forecast to be."""
    mean = np.maximum(prediction.mean, 0)
    quantiles = normal_quantiles(mean, prediction.deviation)
    return Prediction(
        mean, prediction.deviation, np.maximum(quantiles, 0) if quantiles.min() < 0 else None
    )
