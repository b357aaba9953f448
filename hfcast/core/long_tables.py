"""Builds long tables from arrays."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.names import Method, best_first

Axes = Sequence[Mapping[str, Any]]
_MOST_REMEMBERED = 1000  # labels in a categorical that is still cached


def long_table(axes: Axes, values: Mapping[str, Any]) -> pd.DataFrame:
    """Builds a table with a row for each cell of the arrays in `values`.

    Each axis lists the columns that label it.
    """
    shape = tuple(len(next(iter(axis.values()))) for axis in axes)
    columns: dict[str, Any] = {}
    for position, axis in enumerate(axes):
        along = np.arange(shape[position], dtype=np.int32)
        codes = _spread(
            along.reshape([-1 if p == position else 1 for p in range(len(shape))]), shape
        )
        for name, labels in axis.items():
            is_text = isinstance(labels, list) and (not labels or isinstance(labels[0], str))
            columns[name] = (_categorical(labels) if is_text else np.asarray(labels))[codes]
    columns |= {name: _spread(np.asarray(cells), shape) for name, cells in values.items()}
    return pd.DataFrame(columns, copy=False)


def _categorical(labels: list[str]) -> pd.Categorical:
    """Returns the labels as a categorical, which is cached if they are few.

    The same few names of methods and levels label many small tables.
    """
    return _remembered(*labels) if len(labels) <= _MOST_REMEMBERED else pd.Categorical(labels)


@lru_cache(maxsize=64)
def _remembered(*labels: str) -> pd.Categorical:
    return pd.Categorical(list(labels))


def method_axis(methods: Sequence[Method]) -> dict[str, list[str]]:
    return {
        "model": [method.model for method in methods],
        "reconciliation": [method.reconciliation for method in methods],
    }


def stack(parts: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Stacks several mappings of arrays into one, name by name, along a new first axis."""
    return {name: np.array([part[name] for part in parts]) for name in parts[0]}


def concatenate(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def leading(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Returns the table with these columns first."""
    return table[[*columns, *(name for name in table.columns if name not in columns)]]


def _spread(cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (cells if cells.shape == shape else np.broadcast_to(cells, shape)).ravel()


def ranked(table: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Sorts the methods' rows by a metric, the best first."""
    return table.iloc[best_first(table[metric])]


def methods_of(table: pd.DataFrame) -> list[Method]:
    return list(map(Method, table["model"].tolist(), table["reconciliation"].tolist()))
