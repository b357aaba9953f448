"""Tests of whether methods differ in run time."""

from itertools import combinations

import numpy as np
import pandas as pd

from hfcast.core.names import BASE, Method
from hfcast.evaluate.significance.outcomes import Outcome, as_table, pair_rows, reconciliation_rows
from hfcast.evaluate.significance.statistics import rank_sum

_TEST = "wilcoxon_rank_sum"
_FEWEST_REPEATS = 3
_MOST_MODELS_FOR_ALL_PAIRS = 20  # with more, only the fastest is tested against each


def timing_tests(timings: pd.DataFrame) -> pd.DataFrame:
    """Rank-sum tests of each model's base against its reconciliations, and between models."""
    groups = timings.groupby(["model", "reconciliation"], sort=False, observed=True)["seconds"]
    methods = [Method(*key) for key, _ in groups]
    seconds = [group.dropna().to_numpy(float) for _, group in groups]

    def compare(a: int, b: int) -> Outcome:
        counts = len(seconds[a]), len(seconds[b])
        if min(counts) < _FEWEST_REPEATS:
            return Outcome(
                note=f"too little data: needs timing.repeats of {_FEWEST_REPEATS} or more"
            )
        return rank_sum(seconds[a], seconds[b])._replace(note=f"{counts[0]} and {counts[1]} times")

    rows = reconciliation_rows(_TEST, methods, compare)
    bases = [index for index, method in enumerate(methods) if method.reconciliation == BASE]
    if len(bases) <= _MOST_MODELS_FOR_ALL_PAIRS:
        rows += pair_rows(
            _TEST, methods, list(combinations(bases, 2)), compare, "model against model"
        )
    else:
        fastest = bases[int(np.nanargmin(groups.median().to_numpy()[bases]))]
        pairs = [(fastest, other) for other in bases if other != fastest]
        rows += pair_rows(
            _TEST, methods, pairs, compare, "fastest against each", around_winner=True
        )
    return as_table(rows, "seconds", "all")
