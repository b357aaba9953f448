"""What moves an additive forecast: each driver's part in it, and each regressor's curve."""

from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.panel import YEAR
from hfcast.core.training import History
from hfcast.features.responses import is_indicator, with_complete_regressors
from hfcast.features.terms import feature_matrix, step_in_days
from hfcast.models.additive.effects import SEASONS, TREND, WORKING_DAYS
from hfcast.models.additive.expectation import Expectation
from hfcast.models.model import Explanation

_CURVE_POINTS, _CURVE_DAYS = 25, 366  # values on a curve, and dates that each is averaged over
BEYOND = "regressors beyond their range"


def explain(fit: Expectation, start: int, outlooks: Sequence[History]) -> Explanation:
    """Returns each driver's part in the forecast, and each regressor's response curve.

    The parts are averaged over `outlooks`, a history for each guess at the future regressors.
    """
    outlooks = [with_complete_regressors(history) for history in outlooks]
    history, parts = outlooks[0], [_parts(fit, each, start) for each in outlooks]
    used = [name for name in history.regressors if name in fit.driver_of_column]
    return Explanation(
        parts={name: np.mean([each[name] for each in parts], axis=0).tolist() for name in parts[0]},
        curves={name: _curve(fit, history, name, start).tolist() for name in used},
    )


def _parts(fit: Expectation, history: History, start: int) -> dict[str, FloatArray]:
    """Splits the forecast into the trend and what each driver adds, taking them in turn."""
    origin = len(history.values)
    terms, is_trend = fit.parts(history, origin), fit.driver_of_column == TREND
    # Every month has weekends. Their usual effect is part of the trend, and only the rest is shown.
    usual = np.zeros(terms.shape[1])
    if (is_working := fit.driver_of_column == WORKING_DAYS).any():
        usual = fit.parts(history, start)[: origin - start].mean(axis=0) * is_working
    terms = terms - usual
    # Each time of day has its own level. Their mean is the trend, and their pattern a season.
    matrix = fit.only(lambda effect: effect.driver == TREND).columns(history, origin)
    so_far = fit.from_linear(matrix @ fit.coefficients[:, is_trend].T + usual.sum()).mean(axis=1)
    parts, linear = {TREND: so_far}, terms[:, is_trend].sum(axis=1) + usual.sum()
    seasons = [SEASONS] if len(fit.coefficients) > 1 else []
    for driver in dict.fromkeys([*seasons, *fit.driver_of_column[~is_trend].tolist()]):
        linear = linear + terms[:, fit.driver_of_column == driver].sum(axis=1)
        parts[driver], so_far = fit.from_linear(linear) - so_far, fit.from_linear(linear)
    if fit.extrapolation(history, origin)[0].any():
        parts[BEYOND] = fit.path(history, origin)[0] - fit.from_linear(linear)
    return parts


def _curve(fit: Expectation, history: History, name: str, start: int) -> FloatArray:
    """Returns some values of a regressor, and each one's effect against that of its median."""
    seen = history.regressors[name][start : len(history.values)]
    values = (
        np.unique(seen)
        if is_indicator(seen)
        else np.linspace(np.quantile(seen, 0.01), np.quantile(seen, 0.99), _CURVE_POINTS)
    )
    own, length = fit.only(lambda effect: effect.driver == name), len(history.values)
    # A held regressor is the same at every hour, so some days of the last year will do.
    first = max(length - round(YEAR / step_in_days(history)), start)
    times = history.times[np.linspace(first, length - 1, _CURVE_DAYS).astype(int)]
    terms, coefficients = [effect.term for effect in own.effects], own.coefficients.mean(axis=0)

    def linear_at(value: float) -> float:
        held = History(np.empty(0), times, regressors={name: np.full(len(times), value)})
        effects = feature_matrix(terms, held).mean(axis=0) * coefficients
        # An indicator's days before and after are no part of its own effect.
        return float(effects[0] if is_indicator(seen) else effects.sum())

    changes = np.array([linear_at(value) for value in values]) - linear_at(float(np.median(seen)))
    return np.array([values, fit.unit * (np.expm1(changes) if fit.multiplies else changes)])
