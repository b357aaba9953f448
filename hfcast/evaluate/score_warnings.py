"""Warnings about scores that are undefined or that mislead."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.errors import counted, some_of
from hfcast.core.long_tables import methods_of, ranked
from hfcast.core.row_blocks import by_blocks
from hfcast.evaluate.samples import Sample

# MAPE is called unsafe past either. They are judgements.
_WIDEST_SAFE_SPAN = 60  # points between the highest and the lowest seasonal index
_NEAR_ZERO = 0.02  # of the series' mean size


def undefined_scores(test: Sample, names: Sequence[str]) -> list[str]:
    found = []
    if missing := int(np.isnan(test.actual).sum()):
        found.append(
            f"The tests on the past leave out {counted(missing, 'value')} with no actual to score "
            f"against, {_where(np.isnan(test.actual).any(axis=1), names)}. The rest are scored."
        )
    if zeros := int((test.actual == 0).sum()):
        found.append(
            f"MAPE is undefined at {counted(zeros, 'zero actual')}, "
            f"{_where((test.actual == 0).any(axis=1), names)}. They are left out for all methods."
        )
    if (unscaled := np.isnan(test.absolute_scale).any(axis=1)).any():
        found.append(
            f"MASE and RMSSE are undefined {_where(unscaled, names)}, where the training data is "
            "absent or repeats exactly. They are left out for all methods."
        )
    return found


def observed_regressors(models: Sequence[str]) -> str:
    if not models:
        return ""
    return (
        f"The tests of {some_of(models)} used the regressors' actual values. If you will not know "
        "those in advance, as with the weather, real forecasts will be less accurate. To allow for "
        "that in the tests and the ranges, give each its past forecasts in `data.regressors`, "
        "or set `evaluation.regressors: unknown`."
    )


def unsafe_mape(
    history: FloatArray,
    test: Sample,
    names: Sequence[str],
    periods: Sequence[float],
    overall: pd.DataFrame,
) -> list[str]:
    """Warns where MAPE misleads. `overall` has each method's test scores over all series."""
    span = np.zeros(len(names))
    for period in map(round, periods):
        known = history if history.shape[1] >= period else test.actual
        span = np.fmax(span, by_blocks(partial(_seasonal_span, period=period), known))
    size = np.abs(test.actual)
    both_signs = (test.actual > 0).any(axis=1) & (test.actual < 0).any(axis=1)
    causes = {
        f"high and low seasons differ by up to {span.max():.0f}% of the average": span
        > _WIDEST_SAFE_SPAN,
        "values are at or near zero": (size <= _NEAR_ZERO * defined_mean(size)[:, None]).any(
            axis=1
        ),
        "values are both positive and negative": both_signs,
    }
    found = [f"{cause} {_where(rows, names)}" for cause, rows in causes.items() if rows.any()]
    if not found:
        return []
    return [
        f"MAPE is unsafe here: {'; '.join(found)}. Use weighted MAPE (wmape), Theil's I (theil_i) "
        f"or MASE.{_ranking_difference(overall)}"
    ]


def _seasonal_span(values: FloatArray, period: int) -> FloatArray:
    if values.shape[1] < period:
        return np.zeros(len(values))
    cycles = values[:, values.shape[1] % period :].reshape(len(values), -1, period)
    seasons = defined_mean(cycles, axis=1)
    indices = 100 * divide(seasons, defined_mean(np.abs(seasons))[:, None])
    return np.fmax.reduce(indices, axis=1) - np.fmin.reduce(indices, axis=1)


def _ranking_difference(overall: pd.DataFrame) -> str:
    scored = overall.dropna(subset=["mape", "wmape"])
    if len(scored) < 2:
        return ""
    by_mape, by_weighted = (
        [method.label for method in methods_of(ranked(scored, name))] for name in ("mape", "wmape")
    )
    if by_mape == by_weighted:
        return " The ranking is the same by both."
    if by_mape[0] == by_weighted[0]:
        return f" The ranking differs, though both put {by_mape[0]} first."
    return f" The ranking differs: MAPE prefers {by_mape[0]}, and weighted MAPE {by_weighted[0]}."


def _where(rows: ArrayLike, names: Sequence[str]) -> str:
    if len(names) == 1:
        return "in the series"
    chosen = [names[row] for row in np.flatnonzero(rows).tolist()]
    return f"in {len(chosen):,} series ({some_of(chosen, 3)})"
