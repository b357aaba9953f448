"""Every table that `hfcast explore` writes."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import InterpolationWarning

from hfcast.core.arrays import FloatArray, TimeArray
from hfcast.core.panel import Frequency
from hfcast.data.preparation.outliers import find_outliers
from hfcast.describe.correlation import autocorrelations
from hfcast.describe.diagnostics import diagnostics
from hfcast.describe.seasons import components, seasonal_indices, subseries
from hfcast.describe.series import Series, prepare
from hfcast.describe.summary import gap_table, summary_table

# A table keeps its columns even when no series has a row for it.
_COLUMNS = {
    "outliers": ["time", "value", "replacement"],
    "components": ["time", "value", "trend", "remainder"],
    "seasonal_indices": ["period", "position", "label", "index", "effect"],
    "subseries": ["period", "cycle", "position", "label", "value"],
    "autocorrelations": ["lag", "acf", "pacf", "bound"],
    "diagnostics": ["test", "statistic", "p_value", "reading"],
}


def describe(
    names: Sequence[str],
    times: TimeArray,
    observed: FloatArray,
    frequency: Frequency,
    detailed: Sequence[int],
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Summaries and gaps of all (series, time) values, and the other tables for rows `detailed`."""
    prepared = {
        names[row]: prepare(times, observed[row], frequency)
        for row in detailed
        if np.isfinite(observed[row]).any()
    }
    makers: dict[str, Callable[[Series], Iterator[pd.DataFrame]]] = {
        "outliers": _outliers,
        "components": components,
        "seasonal_indices": seasonal_indices,
        "subseries": subseries,
        "autocorrelations": autocorrelations,
        "diagnostics": partial(diagnostics, seed=seed),
    }
    tables = {
        "summary": summary_table(names, times, observed),
        "gaps": gap_table(names, times, observed),
    }
    for table, make in makers.items():
        with warnings.catch_warnings():
            # A reading already says when a p-value lies beyond the KPSS table, and statsmodels'
            # notices of new return types cannot be heeded in the older releases that we support.
            warnings.simplefilter("ignore", InterpolationWarning)
            warnings.simplefilter("ignore", FutureWarning)
            parts = [
                part.assign(series=name)
                for name, series in prepared.items()
                for part in make(series)
            ]
        joined = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
        tables[table] = joined.reindex(
            columns=list(dict.fromkeys(["series", *_COLUMNS[table], *joined]))
        )
    return tables


def _outliers(series: Series) -> Iterator[pd.DataFrame]:
    outlying, replaced = find_outliers(series.observed, series.frequency.periods)
    table = pd.DataFrame({"time": series.times, "value": series.observed, "replacement": replaced})
    yield table[outlying]
