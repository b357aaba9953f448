"""Runs the measures and tests on one series, and reads each in a plain line."""

from collections.abc import Iterator
from math import isnan, nan, sqrt
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import kpss

from hfcast.core.errors import counted
from hfcast.describe import nonlinearity
from hfcast.describe.close_look import Series, stated_periods
from hfcast.describe.correlation import (
    breusch_godfrey_test,
    detrended,
    durbin_watson_test,
    standardised,
)
from hfcast.describe.seasons import season_without_drift
from hfcast.numerics.differencing import differences_needed, seasonal_differences_needed
from hfcast.numerics.stl import seasonal_strength

_SIGNIFICANCE = 0.05
_FEWEST_POINTS = 8  # known values, for any test to be run. A judgement.
_EXACT = "a linear model fits exactly"
_NONLINEARITIES = {
    "terasvirta": "a curved dependence on past values",
    "white": "a pattern that a neural network could learn",
    "keenan": "a quadratic dependence on the linear forecast",
    "mcleod_li": "calm and volatile spells",
    "tsay": "past values that interact",
    "threshold_lr": "different behaviour after high and low values",
}
_TESTS = (
    "trend_strength",
    "kpss",
    "seasonal_differences",
    "differences",
    "durbin_watson",
    "breusch_godfrey",
    *_NONLINEARITIES,
)


class Diagnostic(NamedTuple):
    test: str
    statistic: float
    p_value: float
    reading: str


def diagnostics(series: Series, seed: int) -> Iterator[pd.DataFrame]:
    gaps = int(np.isnan(series.observed).sum())
    if (count := len(series.filled) - gaps) < _FEWEST_POINTS:
        rows = _skipped(_TESTS, f"needs {_FEWEST_POINTS} values, has {count}")
    elif not series.varies(series.filled):
        rows = _skipped(_TESTS, "the series is constant")
    else:
        rows = [
            *_strengths(series),
            _kpss(series),
            *_differences(series),
            *_serial_correlation(series),
            *_nonlinearity(series, seed),
        ]
        if gaps:
            reading = f"{counted(gaps, 'missing value')} filled in, which can overstate smoothness."
            rows.insert(0, Diagnostic("filled_values", gaps, nan, reading))
    yield pd.DataFrame(rows)


def _skipped(tests: tuple[str, ...], reason: str) -> list[Diagnostic]:
    return [Diagnostic(test, nan, nan, f"Not tested: {reason}.") for test in tests]


def _strengths(series: Series) -> Iterator[Diagnostic]:
    trend, seasons, remainder = series.parts
    for place, period in enumerate(series.periods):
        # A shorter cycle repeats within this one, and would be counted as part of it.
        adjusted = series.filled - seasons[:place].sum(axis=0)
        share = seasonal_strength(adjusted, period) if series.varies(adjusted) else 0.0
        caveat = ", but so few cycles overstate it" if len(trend) < 5 * period else ""
        reading = f"The cycle of {period:,} periods is {_grade(share)}{caveat}."
        yield Diagnostic(f"seasonal_strength_{period}", share, nan, reading)
    for period in stated_periods(series.frequency):
        if period not in series.periods:
            yield from _skipped((f"seasonal_strength_{period}",), "needs two whole cycles")
    adjusted = trend + remainder
    share = max(0.0, 1 - remainder.var() / adjusted.var()) if series.varies(adjusted) else 0.0
    yield Diagnostic("trend_strength", share, nan, f"The trend is {_grade(share)}.")


def _grade(strength: float) -> str:
    return "strong" if strength > 0.64 else "moderate" if strength > 0.4 else "weak or absent"


def _kpss(series: Series) -> Diagnostic:
    lags = int(3 * sqrt(len(series.filled)) / 13)  # as in the choice of differences
    statistic, p_value, *_ = kpss(standardised(series.filled), nlags=lags)
    reading = (
        "The level wanders or trends: the series is not stationary"
        if p_value < _SIGNIFICANCE
        else "No sign that the level wanders"
    )
    beyond = ""
    if p_value <= 0.01:
        beyond = " (p is 0.01 or less)"
    elif p_value >= 0.1:
        beyond = " (p is 0.1 or more)"
    return Diagnostic("kpss", statistic, p_value, f"{reading}{beyond}.")


def _differences(series: Series) -> Iterator[Diagnostic]:
    period, values = series.frequency.period, series.filled
    seasonal = seasonal_differences_needed(values, period)
    reading = (
        f"One difference at lag {period:,} removes the season."
        if seasonal
        else "No seasonal difference is needed."
    )
    yield Diagnostic("seasonal_differences", seasonal, nan, reading)
    if seasonal:
        values = values[period:] - values[:-period]
    ordinary = differences_needed(values, series.size)
    needed = (
        "No ordinary difference is",
        "One ordinary difference is",
        "Two ordinary differences are",
    )
    after = " after the seasonal one" if seasonal else ""
    yield Diagnostic("differences", ordinary, nan, f"{needed[ordinary]} needed{after}.")


def _serial_correlation(series: Series) -> list[Diagnostic]:
    residuals = detrended(series.filled)
    if not series.varies(residuals):
        return _skipped(("durbin_watson", "breusch_godfrey"), "the series is a straight line")
    statistic, p_value = durbin_watson_test(residuals)
    sign = "positive " if statistic < 2 else "negative "
    neighbours = f"{sign if p_value < _SIGNIFICANCE else ''}correlation between neighbouring values"
    lags = min(10, len(residuals) // 5)
    memory = f"correlation within {counted(lags, 'lag')}"
    return [
        _reading("durbin_watson", statistic, p_value, f"{neighbours} about a straight trend"),
        _reading(
            "breusch_godfrey",
            *breusch_godfrey_test(residuals, lags),
            f"{memory} about a straight trend",
        ),
    ]


def _nonlinearity(series: Series, seed: int) -> list[Diagnostic]:
    """Runs the six tests of nonlinearity.

    They assume a stationary series, so seasons are removed and differences taken.
    """
    tests = tuple(_NONLINEARITIES)
    season = season_without_drift(series)
    adjusted = series.filled - season
    differences = differences_needed(adjusted, series.size)
    if not series.varies(stationary := np.diff(adjusted, differences)):
        return _skipped(tests, _EXACT)
    unit = stationary.std()
    values = (np.diff(series.observed - season, differences) - stationary.mean()) / unit
    if not (order := nonlinearity.choose_order(values)):
        return _skipped(tests, f"needs {nonlinearity.FEWEST_POINTS} values that follow another")
    model = nonlinearity.autoregress(nonlinearity.lagged(values, order))
    if not series.varies(model.residuals * unit):
        return _skipped(tests, _EXACT)
    random = np.random.default_rng(seed)
    outcomes = {
        "terasvirta": nonlinearity.terasvirta(model),
        "white": nonlinearity.white(model, nonlinearity.hidden_weights(model, random)),
        "keenan": nonlinearity.keenan(model),
        "mcleod_li": nonlinearity.mcleod_li(model),
        "tsay": nonlinearity.tsay(model),
        "threshold_lr": nonlinearity.threshold_ratio(model, random),
    }
    return [_reading(test, *outcomes[test], finding) for test, finding in _NONLINEARITIES.items()]


def _reading(test: str, statistic: float, p_value: float, finding: str) -> Diagnostic:
    if isnan(p_value):
        return _skipped((test,), "the series takes too few distinct values")[0]
    lead = "Evidence" if p_value < _SIGNIFICANCE else "No sign"
    return Diagnostic(test, statistic, p_value, f"{lead} of {finding}.")
