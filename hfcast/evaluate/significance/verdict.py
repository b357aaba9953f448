"""Judges each level: runs the tests, and says which method wins and how surely."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.long_tables import concatenate
from hfcast.core.names import Method, best_first, merge_ties, metric_name
from hfcast.evaluate.significance.confidence_set import ConfidenceSet, confidence_set
from hfcast.evaluate.significance.evidence import LossEvidence, gather_evidence
from hfcast.evaluate.significance.findings import (
    describe_reconciling,
    describe_standing,
    judge_reconciling,
    rule_out,
)
from hfcast.evaluate.significance.outcomes import (
    Outcome,
    Row,
    as_table,
    pair_rows,
    reconciliation_rows,
)
from hfcast.evaluate.significance.statistics import (
    diebold_mariano,
    friedman,
    nemenyi_distance,
    ranks_of,
    signed_rank,
)


@dataclass(frozen=True)
class Judgement:
    tests: pd.DataFrame  # as in tests.csv
    ranks: pd.DataFrame  # two methods differ where their intervals do not overlap
    verdict: dict[str, Any]  # ready for JSON


def judge_level(
    level: str,
    metric: str,
    methods: Sequence[Method],
    losses: FloatArray,
    scores: FloatArray,
    overlap: int,
    seed: int,
) -> Judgement:
    """Compares methods on (method, origin, series) losses. The lowest of `scores` is the best.

    `overlap` is the number of origins that forecast any one time. A method with no score is left
    out; if that leaves none, the verdict's `best` is None.
    """
    scored = np.flatnonzero(np.isfinite(scores) & np.isfinite(losses).any(axis=(1, 2)))
    if not len(scored):
        return _undefined(level, metric)
    methods, scores = [methods[index] for index in scored.tolist()], merge_ties(scores[scored])
    evidence = gather_evidence(np.asarray(losses[scored], float), overlap, level)
    tested = evidence.enough and len(methods) > 1
    ranks = ranks_of(evidence.cases)

    rows = _paired_rows(methods, int(best_first(scores)[0]), evidence, overlap)
    ruled_out = np.zeros(len(methods), dtype=bool)
    if tested:
        found = confidence_set(evidence.blocks, seed, evidence.inflation)
        ruled_out = rule_out(found.p_adjusted, evidence.windows, evidence)
        rows += _joint_rows(methods, friedman(ranks), found, evidence.description)
    elif len(methods) > 1:
        for test in ("friedman", "model_confidence_set"):
            rows.append(Row(test, "", "", nan, nan, nan, evidence.description))

    mean_ranks = ranks.mean(axis=1) if ranks.size else np.full(len(methods), nan)
    reach = nemenyi_distance(*ranks.shape) / 2 if tested else nan
    return Judgement(
        as_table(rows, metric, level),
        _rank_table(level, methods, mean_ranks, reach),
        _verdict(level, metric, methods, scores, evidence, ruled_out, seed),
    )


def _paired_rows(
    methods: Sequence[Method], best: int, evidence: LossEvidence, overlap: int
) -> list[Row]:
    def by_mean(a: int, b: int) -> Outcome:
        return diebold_mariano(evidence.by_origin[a] - evidence.by_origin[b], overlap)

    def by_rank(a: int, b: int) -> Outcome:
        outcome = (
            signed_rank(evidence.cases[a] - evidence.cases[b]) if evidence.enough else Outcome()
        )
        return outcome._replace(note=evidence.description)

    pairs = [(best, other) for other in range(len(methods)) if other != best]
    rows = []
    for test, compare in {"diebold_mariano": by_mean, "wilcoxon_signed_rank": by_rank}.items():
        rows += pair_rows(test, methods, pairs, compare, "best against each", around_winner=True)
        rows += reconciliation_rows(test, methods, compare)
    return rows


def _joint_rows(
    methods: Sequence[Method], overall: Outcome, found: ConfidenceSet, note: str
) -> list[Row]:
    rows = [Row("friedman", "", "", overall.statistic, overall.p_value, overall.p_value, note)]
    for method, statistic, p_value, p_adjusted in zip(methods, *found, strict=True):
        rows.append(
            Row("model_confidence_set", method.label, "", statistic, p_value, p_adjusted, note)
        )
    return rows


def _rank_table(
    level: str, methods: Sequence[Method], mean_ranks: FloatArray, reach: float
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "level": level,
            "model": [method.model for method in methods],
            "reconciliation": [method.reconciliation for method in methods],
            "mean_rank": mean_ranks,
            "lower": mean_ranks - reach,
            "upper": mean_ranks + reach,
        }
    )


def _verdict(
    level: str,
    metric: str,
    methods: Sequence[Method],
    scores: FloatArray,
    evidence: LossEvidence,
    ruled_out: BoolArray,
    seed: int,
) -> dict[str, Any]:
    best, *rivals = best_first(scores)
    label = methods[best].label
    tied = [methods[index].label for index in rivals if not ruled_out[index]]
    tested = evidence.enough and bool(rivals)
    text = describe_standing(label, metric, tied, len(rivals), ruled_out[best], evidence)
    if finding := judge_reconciling(methods, scores, evidence, ruled_out, seed):
        text += " " + describe_reconciling(finding, metric, evidence)
    untested = evidence.description if rivals else "only one method"
    return {
        "level": level,
        "metric": metric,
        "best": label,
        "tied": tied,
        "tested": tested,
        "windows": evidence.windows.shape[1],
        "provisional": not (tested and evidence.unit == "window"),
        "basis": f"95% model confidence set {evidence.description}" if tested else untested,
        "reconciling": finding.effect if finding else "not_tried",
        "text": text,
    }


def _undefined(level: str, metric: str) -> Judgement:
    verdict: dict[str, Any] = {
        "level": level,
        "metric": metric,
        "best": None,
        "tied": [],
        "tested": False,
        "windows": 0,
        "provisional": True,
        "basis": "no method has a score",
        "reconciling": "unclear",
        "text": f"{metric_name(metric)} is undefined here, so no method is ranked. "
        "Choose another measure with evaluation.rank_by.",
    }
    return Judgement(as_table([], metric, level), _rank_table(level, [], np.empty(0), nan), verdict)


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
