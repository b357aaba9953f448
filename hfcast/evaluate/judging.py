"""Judges every level of a run or a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.methods import Method
from hfcast.core.tables import concatenate
from hfcast.evaluate.significance.verdict import judge_level


def judge_levels(
    methods: Sequence[Method],
    losses: FloatArray,
    metrics: pd.DataFrame,
    levels: Mapping[str, slice | IntArray],
    metric: str,
    overlap: int,
    seed: int,
) -> tuple[dict[str, pd.DataFrame], list[dict[str, Any]]]:
    """The `tests` and `ranks` tables, and a verdict for each level.

    `losses` is (method, series, origin). Within a level, `metrics` lists the methods in order.
    """
    judgements = [
        judge_level(
            level,
            metric,
            methods,
            losses[:, rows].transpose(0, 2, 1),
            metrics.loc[metrics["level"] == level, metric].to_numpy(),
            overlap,
            seed,
        )
        for level, rows in levels.items()
    ]
    tables = {
        "tests": concatenate([judgement.tests for judgement in judgements]),
        "ranks": concatenate([judgement.ranks for judgement in judgements]),
    }
    return tables, [judgement.verdict for judgement in judgements]
