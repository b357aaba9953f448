"""The verdict in plain sentences."""

from collections.abc import Sequence

from hfcast.core.errors import some_of
from hfcast.core.names import metric_name
from hfcast.evaluate.significance.evidence import FEWEST_CASES, Evidence
from hfcast.evaluate.significance.findings import Reconciling

_MOST_NAMED = 3


def standing(
    best: str, metric: str, tied: Sequence[str], rivals: int, doubted: bool, evidence: Evidence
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


def reconciling(finding: Reconciling, metric: str, evidence: Evidence) -> str:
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
