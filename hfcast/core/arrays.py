"""Names for the array types, and arithmetic that treats NaN as undefined."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
TimeArray: TypeAlias = NDArray[np.datetime64]  # naive, in seconds, marking each period's start


def divide(numerator: Any, denominator: Any, otherwise: float = np.nan) -> FloatArray:
    """Returns a quotient that is `otherwise`, and never infinite, where the denominator is zero."""
    result = np.full(np.broadcast(numerator, denominator).shape, otherwise, dtype=float)
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def defined_mean(values: FloatArray, axis: int = -1) -> FloatArray:
    """The mean of the values that are not NaN; NaN, with no warning, where there are none."""
    defined = ~np.isnan(values)
    if values.ndim == 1:  # a third of the cost, which counts once for each series
        return np.where(defined, values, 0).sum() / (np.count_nonzero(defined) or np.nan)
    return divide(np.where(defined, values, 0).sum(axis=axis), defined.sum(axis=axis))
