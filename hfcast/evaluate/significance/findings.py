"""What the evidence allows one to say: who is ruled out, and whether reconciling mattered."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.methods import Method
from hfcast.evaluate.significance.confidence_set import confidence_set
from hfcast.evaluate.significance.evidence import Evidence
from hfcast.evaluate.significance.outcomes import SIGNIFICANCE
from hfcast.evaluate.significance.pairs import reconciled_by_base


class Reconciling(NamedTuple):
    """What reconciling did for the leading model among those that were reconciled."""

    effect: Literal["helped", "hurt", "unclear"]
    base: Method
    reconciled: Method | None  # the best of those that differ from the base, if any does
    change: float  # from the base's score to the reconciled one's


def rule_out(p_adjusted: FloatArray, windows: FloatArray, evidence: Evidence) -> BoolArray:
    """Which of some methods the confidence set excludes, given their losses by window."""
    excluded = p_adjusted <= SIGNIFICANCE
    if evidence.unit == "series":
        # One shock can tip every series of a window the same way, so all windows must agree.
        kept = windows[~excluded]
        excluded &= [(kept < row).all(axis=1).any() for row in windows]
    return excluded


def judge_reconciling(
    methods: Sequence[Method],
    scores: FloatArray,
    evidence: Evidence,
    ruled_out: BoolArray,
    seed: int,
) -> Reconciling | None:
    """None if no model has both base and reconciled forecasts."""
    families = reconciled_by_base(methods)
    if not families:
        return None
    base = min(families, key=lambda base: scores[[base, *families[base]]].min())
    changed = [
        index for index in families[base] if (evidence.cases[index] != evidence.cases[base]).any()
    ]
    if not changed:
        return Reconciling("unclear", methods[base], None, 0.0)
    leader = min(changed, key=lambda index: scores[index])
    finding = Reconciling("unclear", methods[base], methods[leader], scores[leader] - scores[base])
    if not evidence.enough:
        return finding

    # Another model may be what ruled a method out, so it must also lose within its own model.
    family = [base, *changed]
    within = confidence_set(evidence.blocks[family], seed).p_adjusted
    beaten = ruled_out[family] & rule_out(within, evidence.windows[family], evidence)
    if beaten[0] and finding.change < 0:
        return finding._replace(effect="helped")
    if np.all(beaten[1:]) and finding.change > 0:
        return finding._replace(effect="hurt")
    return finding
