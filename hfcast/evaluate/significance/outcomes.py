"""The outcome of one test, Holm's adjustment of a family of them, and the table that they fill."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray

SIGNIFICANCE = 0.05


class Outcome(NamedTuple):
    statistic: float = nan
    p_value: float = nan
    note: str = ""


class Row(NamedTuple):
    test: str
    a: str
    b: str
    statistic: float
    p_value: float
    p_adjusted: float
    note: str


def holm(p_values: FloatArray, unseen: int = 0) -> FloatArray:
    """Holm's adjustment. NaN takes no part; `unseen` further tests count as having p = 1."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    remaining = len(order) + unseen - np.arange(len(order))
    adjusted = np.full(len(p_values), nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * remaining), 1)
    return adjusted


def as_table(rows: Sequence[Row], subject: str, level: str) -> pd.DataFrame:
    """The rows in the layout of `tests.csv`."""
    numbers = ("statistic", "p_value", "p_adjusted")
    columns = {
        name: np.array([getattr(row, name) for row in rows], float if name in numbers else object)
        for name in Row._fields
    }
    return pd.DataFrame({"test": columns["test"], "subject": subject, "level": level} | columns)
