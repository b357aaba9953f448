"""The names of levels, metrics and methods, and the one way in which methods are ranked."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray

TOTAL_LEVEL = "total"
ALL_LEVELS = "all"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_METRIC_NAMES = {
    "smape": "sMAPE",
    "wmape": "weighted MAPE",
    "theil_i": "Theil's I",
    "cv_rmse": "RMSE / mean",
    "scaled_crps": "scaled CRPS",
}
BASE = "base"
SIGNIFICANCE = 0.05  # the adjusted p-value at which two methods differ
FEWEST_CASES = 6  # for a test: with five, even a clean sweep has a two-sided p-value above 5%
_ROUNDING = 1e-8  # relative. A loss is a small difference of large values, and inherits their noise


def metric_name(metric: str) -> str:
    """Returns a metric's name as it is written in a sentence."""
    return _METRIC_NAMES.get(metric, metric.upper())


class Method(NamedTuple):
    model: str
    reconciliation: str = BASE

    @property
    def label(self) -> str:
        """The method's name for display, such as `ets` or `ets + mint_shrink`."""
        if self.reconciliation == BASE:
            return self.model
        return f"{self.model} + {self.reconciliation}"


def best_first(scores: Any) -> IntArray:
    """Returns the positions of the scores, lowest first.

    The earlier wins a tie, and NaN comes last.
    """
    return np.argsort(merge_ties(np.asarray(scores, dtype=float)), kind="stable")


def best_method(scores: Mapping[Method, float]) -> Method:
    return list(scores)[best_first(list(scores.values()))[0]]


def merge_ties(values: FloatArray) -> FloatArray:
    """Returns the values with near ties along the first axis made exactly equal.

    Otherwise a significance test could find a pattern in rounding errors.
    """
    order = np.argsort(values, axis=0)
    ordered = np.take_along_axis(values, order, axis=0)
    tied = np.diff(ordered, axis=0) <= _ROUNDING * np.abs(ordered[1:])
    for place in range(1, len(ordered)):
        ordered[place] = np.where(tied[place - 1], ordered[place - 1], ordered[place])
    merged = np.empty_like(ordered)
    np.put_along_axis(merged, order, ordered, axis=0)
    return merged
