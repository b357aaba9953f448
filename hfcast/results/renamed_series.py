"""Finds the series of earlier forecasts in a hierarchy that may have changed since."""

from collections import defaultdict

import pandas as pd

from hfcast.core.arrays import IntArray
from hfcast.hierarchy.summing import Hierarchy, series_key

_Keys = frozenset[str]


def rows_today(record: pd.DataFrame, hierarchy: Hierarchy) -> IntArray:
    """Returns the place of each record row's series in today's hierarchy, or -1.

    A series is matched within its level, even if its outer keys have changed.
    """
    labels = record[["origin", "level", "series"]]
    distinct = labels.drop_duplicates()
    today = zip(hierarchy.level_of_series, hierarchy.names, strict=True)
    exact = {label: row for row, label in enumerate(today)}
    old = list(zip(distinct["level"], distinct["series"], strict=True))
    rows = _by_keys(set(old) - exact.keys(), hierarchy) | exact
    distinct = distinct.assign(row=[rows.get(label, -1) for label in old])
    # Series that have been merged into one have no actuals of their own.
    is_merged = distinct.duplicated(["origin", "row"], keep=False)
    distinct["row"] = distinct["row"].mask(is_merged, -1)
    return labels.merge(distinct, how="left")["row"].to_numpy()


def _by_keys(labels: set[tuple[str, str]], hierarchy: Hierarchy) -> dict[tuple[str, str], int]:
    """Matches old names to today's series after a key was added or removed, where just one fits."""
    holders: dict[tuple[_Keys, str], list[int]] = defaultdict(list)
    keys = [_labels_in(path) for path in hierarchy.keys]
    for row, level in enumerate(hierarchy.level_of_series):
        for key in keys[row]:
            holders[frozenset(level.split("*")), key].append(row)
    found = {}
    for level, name in labels:
        own = _labels_in(series_key(name))
        sharing = (row for key in own for row in holders[frozenset(level.split("*")), key])
        alike = {row for row in sharing if own <= keys[row] or keys[row] <= own}
        if len(alike) == 1:
            found[level, name] = alike.pop()
    return found


def _labels_in(path: tuple[str | None, ...]) -> _Keys:
    return frozenset(key for key in path if key is not None)
