"""Finds the hierarchy in a long table that has rows for parents as well as for leaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import InputError, suggest
from hfcast.hierarchy.summing import (
    TOTAL_SERIES,
    Hierarchy,
    build_hierarchy,
    series_key,
    series_name,
)


@dataclass(frozen=True)
class Labelling:
    hierarchy: Hierarchy
    path_column: str | None  # None when key columns name the series
    root: str | None  # the total's name, where every path starts with it as Nixtla's do

    def names(self, table: pd.DataFrame) -> list[str]:
        keys = _keys(table, self.path_column, self.hierarchy.key_names)
        return [series_name(key[1:] if self.root else key) for key in keys]

    def own_name(self, name: str) -> str:
        """Returns hfcast's name for a series, without the total's name that may start its path."""
        key = series_key(name)
        return series_name(key[1:]) if self.root and key[:1] == (self.root,) else name

    def output_labels(self) -> dict[str, list[str]]:
        hierarchy, names = self.hierarchy, self.hierarchy.names
        if self.root:
            names = [
                series_name((self.root, *key)) if any(key) else self.root for key in hierarchy.keys
            ]
        labels = {self.path_column or "series": names, "level": hierarchy.level_of_series}
        for name, keys in ({} if self.path_column else hierarchy.key_columns).items():
            labels[f"{name} (key)" if name in labels else name] = keys.tolist()
        return labels


def find_labelling(table: pd.DataFrame, groups: Sequence[Sequence[str]]) -> Labelling:
    names = [name for group in groups for name in group]
    path_column = None
    if not names or not all(name in table for name in names):
        absent = [name for name in names if name not in table][:1]
        path_column = column_among(table, (*absent, "series", "unique_id"), "forecasts")
    keys = set(_keys(table, path_column, names))
    root = _shared_root(keys) if path_column else None
    keys = {key[1:] for key in keys} if root else keys
    depth = max(map(len, keys), default=0)
    if root and len(groups) == 1 and len(names) == depth + 1:
        groups, names = [names[1:]], names[1:]  # the first key names the root
    leaves = sorted(
        tuple(map(str, key))
        for key in keys
        if len(key) == (len(names) or depth) and None not in key
    )
    if not depth or not leaves:
        raise InputError("forecasts: no row is a leaf, with every key given. Check `hierarchy`.")
    if path_column is None or not (root or () in keys):
        _refuse_named_totals(leaves)
    groups = groups or [[f"level_{number}" for number in range(1, depth + 1)]]
    return Labelling(build_hierarchy(groups, leaves), path_column, root)


def _shared_root(keys: set[tuple[str | None, ...]]) -> str | None:
    firsts = {key[0] if key else TOTAL_SERIES for key in keys}
    has_own_row = any(len(key) <= 1 for key in keys)
    return firsts.pop() if len(firsts) == 1 and has_own_row and max(map(len, keys)) > 1 else None


def _refuse_named_totals(leaves: Sequence[tuple[str, ...]]) -> None:
    for part in (part for leaf in leaves for part in leaf if part.casefold() in ("total", "all")):
        raise InputError(
            f"forecasts: '{part}' would count as a leaf, and be added to its own parts. Leave a "
            "key empty where it is summed over, or name the total `Total` in a `series` column."
        )


@dataclass(frozen=True)
class LabelledTable:
    table: pd.DataFrame
    labelling: Labelling
    place: str

    @cached_property
    def time_column(self) -> str:
        return column_among(self.table, ("time", "ds"), self.place)

    @cached_property
    def times(self) -> np.ndarray:
        try:
            return np.sort(self.table[self.time_column].dropna().drop_duplicates().to_numpy())
        except TypeError as error:
            raise InputError(
                f"{self.place}: the times are of mixed types. Make them alike."
            ) from error

    def values(self, column: str) -> FloatArray:
        """Returns a column as (series, time), with NaN where there is no row."""
        numbers = self.table[column_among(self.table, (column,), self.place)]
        if not pd.api.types.is_numeric_dtype(numbers):
            raise InputError(f"{self.place}: '{column}' is not numeric. Convert it to numbers.")
        values = np.full((self.labelling.hierarchy.size, len(self.times)), np.nan)
        values[self._cells] = numbers.to_numpy(dtype=float, na_value=np.nan)
        if np.isinf(values).any():
            raise InputError(f"{self.place}: '{column}' has infinite values. Correct them.")
        return values

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        names = self.labelling.names(self.table)
        rows = pd.Index(self.labelling.hierarchy.names).get_indexer(names)
        columns = pd.Index(self.times).get_indexer(self.table[self.time_column])
        for wrong, cause in (
            (rows < 0, "is no sum of the forecasts' leaves. Check `hierarchy`"),
            (columns < 0, "has a row with no time. Remove it"),
            (
                pd.MultiIndex.from_arrays([rows, columns]).duplicated(),
                "has two rows for one time. Pass one model and origin at a time",
            ),
        ):
            if wrong.any():
                raise InputError(f"{self.place}: the series '{names[wrong.argmax()]}' {cause}.")
        return rows, columns


def column_among(table: pd.DataFrame, names: Sequence[str], place: str) -> str:
    for name in names:
        if name in table:
            return name
    wanted = " or ".join(f"'{name}'" for name in names)
    raise InputError(
        f"{place}: there is no column {wanted}. {suggest(names[0], map(str, table.columns))}"
    )


def _keys(
    table: pd.DataFrame, path_column: str | None, key_names: Sequence[str]
) -> list[tuple[str | None, ...]]:
    if path_column:
        paths = (
            table[column_among(table, (path_column,), "history")].astype(str).fillna(TOTAL_SERIES)
        )
        parsed = {path: series_key(path) for path in paths.unique()}
        return [parsed[path] for path in paths]
    columns = [table[column_among(table, (name,), "history")].tolist() for name in key_names]
    return [tuple(map(_key_text, key)) for key in zip(*columns, strict=True)]


def _key_text(cell: Any) -> str | None:
    """Returns a key's cell as text, or None if it is empty.

    An empty cell turns a column of whole numbers into floats, which must not show.
    """
    if pd.isna(cell) or cell == "":
        return None
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
