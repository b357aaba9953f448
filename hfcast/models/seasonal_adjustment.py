"""Takes the seasons out by STL, so that a model without any can forecast the rest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.model import Fit
from hfcast.numerics.filling import fill_gaps

LONGEST_MODELLED_CYCLE = 24  # periods. STL takes out a longer one. A judgement
_CYCLES_AVERAGED = 7  # the most, in effect, under the weights of STL's seasonal window


def fit_adjusted(
    history: History, periods: Sequence[float], fit_rest: Callable[[History], Fit]
) -> Fit:
    """Fits the adjusted series, and adds the last cycle of each season to its forecasts.

    `fit_rest` gets a history with no periods, and its spread is taken as normal. A cycle that the
    series does not hold twice is left out, and if none remains the fit records a fallback.
    """
    count = len(history.values)
    wanted = sorted({round(period) for period in periods} - {0, 1})
    cycles = [cycle for cycle in wanted if 2 * cycle <= count]
    if not cycles:
        fit = fit_rest(replace(history, periods=()))
        return replace(fit, fallback=too_short_for_season(count, wanted[0])) if wanted else fit
    adjusted, season = _adjust(history, cycles)
    rest = fit_rest(adjusted)
    # A season averaged over c cycles holds 1 / c of the noise. The residuals lack that share, and
    # the forecasts carry it besides, which comes to 2 / (c - 1) of the one-step variance.
    season_error = math.sqrt(2 / (min(count / cycles[-1], _CYCLES_AVERAGED) - 1))

    def predict(later: History) -> Distribution:
        remaining, path = (adjusted, season) if later is history else _adjust(later, cycles)
        ahead = path[len(later.values) :]
        prediction = rest.predict(remaining)
        deviation = np.hypot(prediction.deviation, season_error * prediction.deviation[:1])
        return Distribution(prediction.mean + ahead, deviation)

    return replace(
        rest,
        predict=predict,
        fitted=rest.fitted + season[:count],
        filled=None if rest.filled is None else rest.filled + season[:count],
        specification=f"STL[{','.join(map(str, cycles))}] + {rest.specification}",
    )


def cycles_to_adjust(periods: Sequence[float], count: int) -> list[float]:
    """Returns the seasonal periods for STL to remove, if any is too long for ETS or ARIMA.

    Otherwise the list is empty.
    """
    cycles = [*periods[:1], *(period for period in periods[1:] if 2 * round(period) <= count)]
    return cycles if cycles and round(cycles[-1]) > LONGEST_MODELLED_CYCLE else []


def too_short_for_season(count: int, period: int) -> str:
    """The recorded reason for leaving a season out."""
    return f"{count} values are too few to learn a seasonal pattern of {period} periods"


def _adjust(history: History, cycles: list[int]) -> tuple[History, FloatArray]:
    """Returns the seasonally adjusted history, and the total season over history and horizon."""
    count, length = len(history.values), len(history.times)
    season = _season(history.values, cycles, length)
    # STL is linear, so regressors that are adjusted alike keep their coefficients.
    regressors = {
        name: values - _season(values[:count], cycles, length)
        for name, values in history.regressors.items()
    }
    values = history.values - season[:count]
    return replace(history, values=values, periods=(), regressors=regressors), season


def _season(values: FloatArray, cycles: list[int], length: int) -> FloatArray:
    from hfcast.numerics.stl import decompose

    if np.isnan(values).any():
        values = fill_gaps(values, "seasonal", cycles[0])
    total = np.zeros(length)
    for cycle, season in zip(cycles, decompose(values, cycles).seasons, strict=True):
        total += np.concatenate([season, np.resize(season[-cycle:], length - len(values))])
    return total
