"""The tables, warnings and manifest entries that record the data and its preparation."""

from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import counted
from hfcast.core.formatting import iso_times
from hfcast.core.long_tables import Axes, concatenate, long_table
from hfcast.core.row_blocks import absolute_sums, row_blocks
from hfcast.hierarchy.summing import Hierarchy
from hfcast.preparing.calendars import is_averaged
from hfcast.preparing.observations import Observations
from hfcast.reading.datasets.long_names import long_names

_MOST_SHOWN_SERIES = 600  # in the history table. This and the next keep the report small
# The most values in that table: of all series together, and of the top one.
_MOST_HISTORY_VALUES, _MOST_TOP_VALUES = 400_000, 110_000
_FILLS = {"linear": "straight lines", "last": "the last value", "seasonal": "the seasonal pattern"}


def describe_data(series: Observations) -> dict[str, Any]:
    panel = series.panel
    digest = sha256(repr(series.hierarchy.names).encode() + panel.times.tobytes())
    # Single precision, so that the order in which rows were summed does not show.
    for rows in row_blocks(*panel.values.shape):
        digest.update(
            (np.nan_to_num(panel.values[rows], nan=-np.inf) + 0.0).astype("<f4").tobytes()
        )
    if panel.weights is not None:
        digest.update(panel.weights.astype("<f4").tobytes())
    start, end = iso_times(panel.times[[0, -1]])
    return {
        "hash": digest.hexdigest(),
        "source": panel.source,
        "credit": panel.credit,
        "value": panel.value_name,
        "across": series.options.across,
        "over_time": "mean" if is_averaged(series.options) else "sum",
        "frequency": panel.frequency.name,
        "periods": list(panel.frequency.periods),
        "start": start,
        "end": end,
        "series": series.hierarchy.size,
        "levels": list(series.hierarchy.levels),
        "hidden": int(series.hidden.sum()),
        "notes": panel.notes,
        "long_names": long_names(series.options.dataset),
    }


def series_table(hierarchy: Hierarchy) -> pd.DataFrame:
    table = pd.DataFrame({"series": hierarchy.names, "level": hierarchy.level_of_series})
    for name, labels in hierarchy.key_columns.items():
        table[f"{name} (key)" if name in table else name] = labels.tolist()
    return table


def history_table(series: Observations, errors: FloatArray | None = None) -> pd.DataFrame:
    """Returns the past actuals that the report plots.

    A large hierarchy is cut to each level's largest series and those with the largest `errors`.
    """
    hierarchy = series.hierarchy
    rows = np.arange(hierarchy.size)
    if hierarchy.size > _MOST_SHOWN_SERIES:
        criteria = [
            absolute_sums(series.actuals),
            *([] if errors is None else [errors]),
        ]
        each = max(_MOST_SHOWN_SERIES // (len(hierarchy.levels) * len(criteria)), 1)
        tops = [
            level.start + np.argsort(-values[level])[:each]
            for level in hierarchy.levels.values()
            for values in criteria
        ]
        rows = np.unique(np.concatenate(tops))
    # The top series keeps enough for a comparison with last year, even of hourly data.
    share, tables = _MOST_HISTORY_VALUES // len(rows), []
    for own, length in ((rows[:1], max(share, _MOST_TOP_VALUES)), (rows[1:], share)):
        axes: Axes = [
            {"series": [hierarchy.names[row] for row in own]},
            {"time": series.panel.times[-length:]},
        ]
        if len(own):
            tables.append(long_table(axes, {"actual": series.actuals[own, -length:]}))
    return concatenate(tables)


def preparation(
    series: Observations, end: int, is_screened: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """What was filled or flagged in the training data before `end`, as a table and as warnings."""
    options, is_complete = series.options, not np.isnan(series.panel.values[:, :end]).any()
    if is_complete and options.outliers == "none" and not options.abnormal:
        return pd.DataFrame(), []  # returning early spares a large run a copy of its data
    prepared = series.leaves_at(end)
    names = np.array(series.hierarchy.names[series.hierarchy.leaves], dtype=object)
    gaps = prepared.gaps & np.isnan(series.panel.values[:, :end])
    fill = f"filled by {_FILLS[options.fill]}" if options.fill in _FILLS else "left missing"
    if is_screened and options.fill == "linear":
        fill += " (with the season added, for a model such as auto)"
    actions = {
        "gap": fill,
        "abnormal": "set aside, as `data.abnormal` asks",
        "outlier": "replaced by estimates" if options.outliers == "replace" else "kept in the data",
    }
    tables, warnings = [], []
    for kind, found in (
        ("gap", gaps),
        ("abnormal", prepared.replaced),
        ("outlier", prepared.outliers),
    ):
        leaves, times = np.nonzero(found)
        if len(leaves):
            labels = {"series": names[leaves], "time": series.panel.times[times], "kind": kind}
            values = {
                "observed": series.panel.values[leaves, times],
                "used": prepared.values[leaves, times],
            }
            tables.append(pd.DataFrame(labels | values))
            noun = {"gap": "missing value", "abnormal": "value"}.get(kind, kind)
            warnings.append(
                f"The history has {counted(len(leaves), noun)} "
                f"({series.some_leaves(found.sum(axis=1) > 0)}), {actions[kind]}. "
                "In the results, the file `prepared` lists them."
            )
    return concatenate(tables), warnings
