"""Work on (series, column) arrays that may be too large to copy lightly."""

from collections.abc import Callable

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray

CELLS = 32_768  # so that a formula's temporaries stay in the processor's cache


def row_blocks(rows: int, columns: int, cells: int | None = None) -> list[slice]:
    """Splits the rows into slices of about `cells` cells, and at least one row each.

    With no rows there is one empty slice.
    """
    size = max((cells or CELLS) // max(columns, 1), 1)
    return [slice(first, min(first + size, rows)) for first in range(0, max(rows, 1), size)]


def rows_at(values: FloatArray, rows: IntArray) -> FloatArray:
    """Returns these rows, with no copy if they are all the rows in order."""
    return values if np.array_equal(rows, np.arange(len(values))) else values[rows]


def zero_filled(values: FloatArray) -> FloatArray:
    """Returns the values with 0 for NaN, and with no copy if nothing is missing."""
    missing = np.isnan(values)
    return np.where(missing, 0, values) if missing.any() else values


def absolute_sums(values: FloatArray) -> FloatArray:
    """Sums each row's absolute values, leaving out NaN."""
    return by_blocks(lambda block: np.nansum(np.abs(block), axis=1), values)


def by_blocks(function: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Applies a row-wise function to blocks of rows, and joins the results, to save memory."""
    blocks = row_blocks(*arrays[0].shape[:2])
    return np.concatenate([function(*(array[rows] for array in arrays)) for rows in blocks])
