"""Tests' outcomes, the families in which they are adjusted, and the table that they fill."""

from collections.abc import Callable, Sequence
from math import comb, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.names import BASE, Method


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
    """Returns the p-values with Holm's adjustment for multiple tests.

    NaN takes no part, and `unseen` further tests count as having p = 1.
    """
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


Compare = Callable[[int, int], Outcome]  # takes two methods' positions


def reconciled_by_base(methods: Sequence[Method]) -> dict[int, list[int]]:
    """Maps the position of each unreconciled method to those of its model's reconciled methods."""
    bases = {model: index for index, (model, how) in enumerate(methods) if how == BASE}
    reconciled: dict[int, list[int]] = {}
    for index, (model, how) in enumerate(methods):
        if how != BASE and model in bases:
            reconciled.setdefault(bases[model], []).append(index)
    return reconciled


def reconciliation_rows(test: str, methods: Sequence[Method], compare: Compare) -> list[Row]:
    """Tests each model's unreconciled forecast against its reconciled ones, with a row per test.

    The p-values are adjusted within each model.
    """
    return [
        row
        for base, others in reconciled_by_base(methods).items()
        for row in pair_rows(
            test, methods, [(base, other) for other in others], compare, "base against reconciled"
        )
    ]


def pair_rows(
    test: str,
    methods: Sequence[Method],
    pairs: Sequence[tuple[int, int]],
    compare: Compare,
    family: str,
    around_winner: bool = False,
) -> list[Row]:
    """Tests some pairs of positions, and adjusts them as one family.

    A winner is picked after the fact, so any pair could have been among its comparisons. With
    `around_winner` the adjustment counts them all.
    """
    outcomes = [compare(a, b) for a, b in pairs]
    unseen = comb(len(pairs), 2) if around_winner else 0
    adjusted = holm(np.array([outcome.p_value for outcome in outcomes]), unseen)
    return [
        Row(
            test,
            methods[a].label,
            methods[b].label,
            statistic,
            p_value,
            p_adjusted,
            f"{family}; {note}",
        )
        for (a, b), (statistic, p_value, note), p_adjusted in zip(
            pairs, outcomes, adjusted, strict=True
        )
    ]
