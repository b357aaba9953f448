"""Every table that `hfcast explore` writes."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import InterpolationWarning

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.panel import Frequency
from hfcast.describe.close_look import Series, prepare
from hfcast.describe.correlation import autocorrelations
from hfcast.describe.diagnostics import diagnostics
from hfcast.describe.seasons import components, seasonal_indices, subseries
from hfcast.preparing.outliers import find_outliers

# A table keeps its columns even when no series has a row for it.
_COLUMNS = {
    "outliers": ["time", "value", "replacement"],
    "components": ["time", "value", "trend", "remainder"],
    "seasonal_indices": ["period", "position", "label", "index", "effect"],
    "subseries": ["period", "cycle", "position", "label", "value"],
    "autocorrelations": ["lag", "acf", "pacf", "bound"],
    "diagnostics": ["test", "statistic", "p_value", "reading"],
}
_QUANTILES = {
    "minimum": 0,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "maximum": 1,
}


def describe(
    names: Sequence[str],
    times: TimeArray,
    observed: FloatArray,
    frequency: Frequency,
    detailed: Sequence[int],
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Returns the tables that describe the (series, time) values, by name.

    All series get summary statistics and a list of their spans of missing values.
    The rows in `detailed` also get outliers, seasons, autocorrelations and diagnostic tests.
    """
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


def summary_table(names: Sequence[str], times: TimeArray, observed: FloatArray) -> pd.DataFrame:
    """Returns each series' span, counts, moments and quartiles.

    `missing` counts only the periods between a series' own first and last values.
    """
    known = np.isfinite(observed)
    count = known.sum(axis=1)
    first, last = known.argmax(axis=1), len(times) - 1 - known[:, ::-1].argmax(axis=1)
    mean = np.nansum(observed, axis=1) / np.where(count > 0, count, np.nan)
    squares = np.nansum((observed - mean[:, None]) ** 2, axis=1)
    ordered = np.sort(observed, axis=1)
    return pd.DataFrame(
        {
            "series": names,
            "count": count,
            "missing": np.where(count > 0, last - first + 1, len(times)) - count,
            "start": pd.Series(times[first]).where(count > 0),
            "end": pd.Series(times[last]).where(count > 0),
            "mean": mean,
            "deviation": np.sqrt(squares / np.where(count > 1, count - 1, np.nan)),
            **{name: _quantile(ordered, count, share) for name, share in _QUANTILES.items()},
            "zeros": (observed == 0).sum(axis=1),
            "negatives": (observed < 0).sum(axis=1),
        }
    )


def gap_table(names: Sequence[str], times: TimeArray, observed: FloatArray) -> pd.DataFrame:
    """Returns each run of missing periods that has a value on both sides."""
    known = np.isfinite(observed)
    begun = np.logical_or.accumulate(known, axis=1)
    unfinished = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    edges = np.diff((begun & unfinished & ~known).astype(np.int8), axis=1)
    rows, before = np.nonzero(edges == 1)
    last = np.nonzero(edges == -1)[1]
    return pd.DataFrame(
        {
            "series": np.array(names, dtype=object)[rows],
            "start": times[before + 1],
            "end": times[last],
            "length": last - before,
        }
    )


def _quantile(ordered: FloatArray, count: IntArray, share: float) -> FloatArray:
    """Returns a quantile of each row, which is sorted with NaN last.

    `np.nanquantile` would loop over the rows in Python.
    """
    place = share * np.maximum(count - 1, 0)
    rows = np.arange(len(ordered))
    lower, upper = ordered[rows, place.astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return lower + (upper - lower) * (place % 1)
