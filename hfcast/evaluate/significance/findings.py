"""What the evidence allows one to say, of the winner and of reconciling, in plain sentences."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import some_of
from hfcast.core.names import FEWEST_CASES, SIGNIFICANCE, Method, metric_name
from hfcast.evaluate.significance.confidence_set import confidence_set
from hfcast.evaluate.significance.evidence import LossEvidence
from hfcast.evaluate.significance.outcomes import reconciled_by_base

_MOST_NAMED = 3


class Reconciling(NamedTuple):
    """What reconciling did for the leading model among those that were reconciled."""

    effect: Literal["helped", "hurt", "unclear"]
    base: Method
    reconciled: Method | None  # the best of those that differ from the base, if any does
    change: float  # from the base's score to the reconciled one's


def rule_out(p_adjusted: FloatArray, windows: FloatArray, evidence: LossEvidence) -> BoolArray:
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
    evidence: LossEvidence,
    ruled_out: BoolArray,
    seed: int,
) -> Reconciling | None:
    """Tests whether reconciling helped. None if no model has both base and reconciled forecasts."""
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
    within = confidence_set(evidence.blocks[family], seed, evidence.inflation).p_adjusted
    beaten = ruled_out[family] & rule_out(within, evidence.windows[family], evidence)
    if beaten[0] and finding.change < 0:
        return finding._replace(effect="helped")
    if np.all(beaten[1:]) and finding.change > 0:
        return finding._replace(effect="hurt")
    return finding


def describe_standing(
    best: str, metric: str, tied: Sequence[str], rivals: int, doubted: bool, evidence: LossEvidence
) -> str:
    """Names the best method and those tied with it, and says how far that can be trusted."""
    if not rivals:
        return f"{best} is the only method scored."
    lead = f"{best} has the lowest {metric_name(metric)}"
    if not evidence.enough:
        return (
            f"{lead}, but {evidence.window_count} cannot tell skill from luck. "
            f"A test needs {FEWEST_CASES} windows that do not overlap: raise evaluation.origins, "
            "with a shorter horizon if the data is short."
        )
    names = some_of(tied, _MOST_NAMED) if len(tied) > _MOST_NAMED else _listed(tied)
    if doubted:
        claim = f"{lead}, but the test favours {names}"
    elif not tied:
        claim = f"{lead}, and beats {'every other method' if rivals > 1 else 'the other method'}"
    elif len(tied) == rivals > 1:
        claim = f"{lead}, but none of the other {rivals:,} methods can be told from it"
    else:
        claim = f"{lead}, but {names} cannot be told from it"
    if evidence.unit == "window":
        return f"{claim} over {evidence.window_count}."
    return (
        f"{claim} across the {evidence.cases.shape[1]:,} series. This is provisional: it rests on "
        f"just {evidence.window_count}, and series that move together share their luck."
    )


def describe_reconciling(finding: Reconciling, metric: str, evidence: LossEvidence) -> str:
    """Says whether reconciling helped."""
    model, name = finding.base.model, metric_name(metric)
    if finding.reconciled is None or finding.change == 0:
        return f"Reconciling does not lower the {name} of {model} here."
    reconciliation = finding.reconciled.reconciliation
    how = "" if reconciliation == "auto" else f" by {reconciliation}"
    where = "" if evidence.unit == "window" else " in that period"
    if finding.effect == "helped":
        return f"Reconciling{how} helped {model}{where}."
    if finding.effect == "hurt":
        return f"Reconciling hurt {model}{where}."
    doubt = "but that may be chance" if evidence.enough else "but that is untested"
    if finding.change < 0:
        return f"Reconciling{how} lowered the {name} of {model}, {doubt}."
    return f"Reconciling did not lower the {name} of {model}, {doubt}."


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
