"""The leaves in the order in which a planner would work through them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, divide
from hfcast.preparing.calendars import is_averaged
from hfcast.preparing.observations import Observations

# The usual classes of inventory planning. A makes the first 80% of the volume, and B the next 15%.
_VOLUME_CLASSES = {"A": 80, "B": 95, "C": np.inf}
_ERROR_CLASSES = {"X": 20, "Y": 50, "Z": np.inf}  # the most by which tests missed, in percent


def worklist(
    series: Observations, mean: FloatArray, scores: pd.DataFrame, tables: Mapping[str, Any]
) -> pd.DataFrame:
    """Returns a table of the leaves in the order in which a planner should review them.

    They are sorted by ABC class of volume, and then by the size of their likely error.
    """
    leaves = series.hierarchy.leaves
    if series.hierarchy.size == 1:
        return pd.DataFrame()
    names, own = pd.Index(series.hierarchy.names[leaves], dtype="str"), mean[leaves]
    volume = own.mean(axis=1) if is_averaged(series.options) else own.sum(axis=1)
    share = 100 * divide(np.abs(volume), np.abs(volume).sum(), otherwise=0)
    order = np.argsort(-share, kind="stable")
    larger = (share[order].cumsum() - share[order])[order.argsort()]
    error = _by_name(scores, "wmape", names).to_numpy(float)
    table = pd.DataFrame(
        {
            "series": names,
            "volume": volume,
            "share": share,
            "abc": _classes(larger, _VOLUME_CLASSES),
            "wmape": error,
            "xyz": _classes(error, _ERROR_CLASSES),
            "at_risk": np.abs(volume) * np.nan_to_num(error / 100, nan=1).clip(max=1),
        }
    )
    changes = tables.get("changes", pd.DataFrame())
    checks = pd.concat([tables["checks"], tables["more_checks"]])
    for name in ("change", "percent"):
        table[name] = _by_name(changes, name, names).to_numpy(float)
    for name, rows, column in (("why", changes, "why"), ("to_check", checks, "reason")):
        table[name] = _by_name(rows, column, names).fillna("").astype("str").array
    return table.sort_values(["abc", "at_risk"], ascending=[True, False], ignore_index=True)


def _by_name(table: pd.DataFrame, column: str, names: pd.Index) -> pd.Series:
    if table.empty:
        return pd.Series(np.nan, names, dtype=object)
    rows = table.drop_duplicates("series")
    return pd.Series(rows[column].to_numpy(), rows["series"].astype("str")).reindex(names)


def _classes(values: FloatArray, limits: dict[str, float]) -> pd.Categorical:
    """Classes the values by upper limits. NaN, such as a new leaf's error, falls in the last."""
    codes = np.searchsorted(list(limits.values()), values, "right").clip(max=len(limits) - 1)
    return pd.Categorical.from_codes(codes, list(limits))
