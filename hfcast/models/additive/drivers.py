"""What moves an additive forecast: each driver's part in it, and each regressor's curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.panel import YEAR
from hfcast.core.training import History
from hfcast.features.responses import is_indicator, with_complete_regressors
from hfcast.features.terms import step_in_days
from hfcast.models.additive.effects import SEASONS, TREND
from hfcast.models.additive.expectation import Expectation, fit_expectation

_CURVE_POINTS = 25


class Explanation(NamedTuple):
    parts: dict[str, FloatArray]  # each (horizon,), in the data's units
    curves: dict[str, tuple[FloatArray, FloatArray]]  # a regressor's values, and their effects


def explain(outlooks: Sequence[History], start: int, may_multiply: bool) -> Explanation:
    """The parts are means over the outlooks for the regressors."""
    outlooks = [with_complete_regressors(history) for history in outlooks]
    history = outlooks[0]
    fit, _ = fit_expectation(history, start, may_multiply)
    parts = [_parts(fit, each) for each in outlooks]
    used = [name for name in history.regressors if name in fit.driver_of_column]
    return Explanation(
        {driver: np.mean([each[driver] for each in parts], axis=0) for driver in parts[0]},
        {name: _curve(fit, history, name, start) for name in used},
    )


def _parts(fit: Expectation, history: History) -> dict[str, FloatArray]:
    """Each driver's change to the forecast, once those before it are in."""
    origin = len(history.values)
    terms, is_trend = fit.parts(history, origin), fit.driver_of_column == TREND
    # Each time of day has its own level. Their mean is the trend, and their pattern a season.
    matrix = fit.only([TREND]).columns(history, origin)
    so_far = fit.from_linear(matrix @ fit.coefficients[:, is_trend].T).mean(axis=1)
    parts, linear = {TREND: so_far}, terms[:, is_trend].sum(axis=1)
    seasons = [SEASONS] * (len(fit.coefficients) > 1)
    for driver in dict.fromkeys([*seasons, *fit.driver_of_column[~is_trend].tolist()]):
        linear = linear + terms[:, fit.driver_of_column == driver].sum(axis=1)
        parts[driver], so_far = fit.from_linear(linear) - so_far, fit.from_linear(linear)
    return parts


def _curve(
    fit: Expectation, history: History, name: str, start: int
) -> tuple[FloatArray, FloatArray]:
    """The change in the series' mean, were the regressor held at each value and not its median."""
    seen = history.regressors[name][start : len(history.values)]
    values = (
        np.unique(seen)
        if is_indicator(seen)
        else np.linspace(np.quantile(seen, 0.01), np.quantile(seen, 0.99), _CURVE_POINTS)
    )
    own = fit.only([name])
    first = max(len(history.values) - round(YEAR / step_in_days(history)), start)

    def linear_at(value: float) -> float:
        held = replace(history, regressors={name: np.full(len(history.times), value)})
        terms = own.parts(held, first)
        # An indicator's days before and after are no part of its own effect.
        return float((terms[:, :1] if is_indicator(seen) else terms).sum(axis=1).mean())

    changes = np.array([linear_at(value) for value in values]) - linear_at(float(np.median(seen)))
    return values, fit.unit * (np.expm1(changes) if fit.multiplies else changes)
