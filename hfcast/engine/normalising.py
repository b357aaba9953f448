"""The history as it would have been in normal weather."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, divide
from hfcast.core.panel import MONTHLY, YEAR
from hfcast.core.training import History
from hfcast.core.window import Window
from hfcast.engine.study import Study
from hfcast.features.responses import with_complete_regressors
from hfcast.models.additive.expectation import fit_expectation
from hfcast.numerics.filling import fill_gaps
from hfcast.preparing.regressor_futures import whole_record
from hfcast.preparing.regressor_guesses import year_lags
from hfcast.preparing.training_sets import training_set

_MOST_YEARS = 30  # as in a climate normal
# Each year also counts this much earlier and later. A judgement: more smooths its spells of
# weather, but blurs the season.
_SHIFT_IN_DAYS = 4
_FEWEST_VALUES = 24  # of a leaf. A judgement: with fewer, its effects would be mostly noise


def normalised_history(study: Study, names: Sequence[str]) -> FloatArray:
    """Returns the (series, time) history, had the named regressors had their usual effect.

    The usual effect is the mean of their effects on the same date in every year. The effect of
    their mean would be too small, since cold and heat both raise a load.
    """
    series, length = study.series, len(study.series.panel.times)
    training = training_set(series, Window(0, length, 0), study.plan.config.seed).with_estimates()
    records = {
        name: whole_record(series, name, training.regressors[name], length) for name in names
    }
    shortest = min(each.shape[1] for each in records.values())
    years = list(_other_years(shortest, length, series.step_in_days))
    leaves, rows = series.panel.values.copy(), series.hierarchy.leaves
    is_left = np.zeros(len(leaves), dtype=bool)
    for row in study.listener.each("Normalising the history", range(rows.start, rows.stop)):
        own, history = leaves[row - rows.start, training.starts[row] :], training.history(row)
        weather = {name: each[row, -shortest:] for name, each in records.items()}
        if np.isfinite(own).sum() >= _FEWEST_VALUES and all(
            np.isfinite(each).any() for each in weather.values()
        ):
            own[:] = _normalised(replace(history, values=own.copy()), weather, years)
        else:
            is_left[row - rows.start] = np.isfinite(own).any()
    if is_left.any():
        study.warn(
            f"output.normalise: some series have under {_FEWEST_VALUES} values or no weather, so "
            "they are not corrected to normal weather, alone or in their totals: "
            f"{series.some_leaves(is_left)}."
        )
    return np.where(np.isnan(series.actuals), np.nan, series.roll_up(np.nan_to_num(leaves)))


def _other_years(record: int, length: int, step: float) -> Iterator[IntArray]:
    """Yields, for each year of a weather record, the positions that match the history's dates.

    The record has `record` steps of `step` days, and the history is the last `length` of them. For
    data finer than monthly, each year also comes shifted by a few days either way.
    """
    count = int(np.clip((record + 1) * step / YEAR, 1, _MOST_YEARS))
    *lags, whole = year_lags(count, step)
    whole, shift = min(whole, record), round(_SHIFT_IN_DAYS / step) if step < MONTHLY else 0
    for lag in (0, *lags):
        for each in sorted({-shift, 0, shift}):
            yield record - whole + (np.arange(-length, 0) + lag + each) % whole


def _normalised(
    history: History, weather: dict[str, FloatArray], years: Sequence[IntArray]
) -> FloatArray:
    history, actual = with_complete_regressors(history), history.values
    fit, expected = fit_expectation(history, 0, may_multiply=True)
    weather = {name: fill_gaps(each, "linear") for name, each in weather.items()}
    usual = np.zeros(len(actual))
    for places in years:
        other = {name: each[places[-len(actual) :]] for name, each in weather.items()}
        usual += fit.path(replace(history, regressors={**history.regressors, **other}), 0)[0]
    usual /= len(years)
    return actual * divide(usual, expected, 1) if fit.multiplies else actual + usual - expected
