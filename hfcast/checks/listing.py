"""Runs every check, and makes one short list of the findings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from hfcast.checks.demand import STOCK_OUT, stock_outs, wrong_signs
from hfcast.checks.finding import Finding, Subject
from hfcast.checks.forecast_itself import agreement, clock_change, continuity, plausible_bounds
from hfcast.checks.latest_values import latest_values, no_new_data
from hfcast.checks.planned_changes import late_launches, unexplained
from hfcast.checks.regressor_values import future_regressors
from hfcast.hierarchy.summing import Hierarchy

# Of the symptoms of one series, only the first in this order is listed.
CHECKS: tuple[Callable[[Subject], Iterable[Finding]], ...] = (
    future_regressors,
    latest_values,
    clock_change,
    continuity,
    plausible_bounds,
    agreement,
    late_launches,
    wrong_signs,
    stock_outs,
)
# The leaves that must share a finding for it to be listed once, under their parent. A judgement:
# a lower one shortens the list, and names fewer series.
_FEWEST_SHARING = 3


def listed(subject: Subject, recorded: Iterable[Finding]) -> list[list[Finding]]:
    """Runs the checks, and returns a list of findings for each series that has any.

    The series with the most forecast in doubt comes first. `recorded` adds findings from the
    fitting itself, such as a fallback.
    """
    hierarchy = subject.series.hierarchy
    found = [*chain.from_iterable(check(subject) for check in CHECKS), *recorded]
    # A stock-out is only one explanation of zeros, so any finding from screening comes first.
    found = sorted(unexplained(subject, found), key=lambda each: each.code == STOCK_OUT)
    by_row: dict[int, list[Finding]] = defaultdict(list)
    for each in _without_symptoms(hierarchy, *_merge_shared(hierarchy, found)):
        by_row[each.row].append(each)
    for each in no_new_data(subject):  # it explains nothing, so it must not hide the others
        by_row[each.row].insert(0, each)
    lists = [[each for each in own if not each.is_symptom] or own[:1] for own in by_row.values()]
    lists = [[_without_repeat(each, own[0]) for each in own] for own in lists]
    return sorted(lists, key=lambda own: (-stake(subject, own), own[0].row))


def _without_repeat(finding: Finding, first: Finding) -> Finding:
    """Returns the finding, with no text if it is a stock-out that overlaps `first` in time.

    `first` is the series' first finding. If that is a stock-out too, the text is kept.
    """
    overlaps = finding.start < first.stop and first.start < finding.stop
    is_repeat = finding.code == STOCK_OUT != first.code and overlaps
    return finding._replace(text="") if is_repeat else finding


def stake(subject: Subject, findings: list[Finding]) -> float:
    """Returns how much of a series' forecast per step is in doubt, in the data's units."""
    return float(subject.sizes[findings[0].row] * max(each.severity for each in findings))


def _merge_shared(
    hierarchy: Hierarchy, found: list[Finding]
) -> tuple[list[Finding], list[Finding]]:
    """Returns the findings that stand alone, and those merged into one for a parent.

    A finding is merged when most of the parent's bottom-level series have it, and at least three.
    """
    alike: dict[tuple[object, ...], list[Finding]] = defaultdict(list)
    for each in found:
        when = None if each.is_symptom or each.code.startswith("regressor") else each.start
        alike[each.code, when, each.observed > each.expected].append(each)
    alone, shared = [], []
    for group in alike.values():
        rows = np.array([each.row for each in group])
        is_affected = np.isin(np.arange(hierarchy.size), rows)[hierarchy.leaves]
        is_reported = np.zeros(len(is_affected), dtype=bool)
        for parent, count in _affected_parents(hierarchy, is_affected, is_reported):
            leaves = hierarchy.leaves.start + hierarchy.summing[[parent]].indices
            [own], [parts] = np.nonzero(rows == parent), np.nonzero(np.isin(rows, leaves))
            example = group[own[0] if len(own) else parts[0]]
            shared.append(_for_parent(parent, example, count, hierarchy))
        has_unreported = hierarchy.sum_up(1.0 * ~is_reported) > 0
        alone += [each for each in group if has_unreported[each.row]]
    return alone, shared


def _affected_parents(
    hierarchy: Hierarchy, is_affected: np.ndarray, is_reported: np.ndarray
) -> Iterator[tuple[int, int]]:
    """Yields the row of each parent with most of its leaves affected, and how many are.

    It goes from the top down, and marks those parents' leaves in `is_reported`.
    """
    for rows in (
        list(hierarchy.levels.values())[:-1] if is_affected.sum() >= _FEWEST_SHARING else ()
    ):
        counts = hierarchy.sum_up(1.0 * (is_affected & ~is_reported))[rows]
        is_shared = (counts >= _FEWEST_SHARING) & (2 * counts > hierarchy.leaf_counts[rows])
        for place in np.flatnonzero(is_shared).tolist():
            leaves = hierarchy.summing[[rows.start + place]].indices
            is_reported[leaves] = True
            yield rows.start + place, int(counts[place])


def _for_parent(parent: int, example: Finding, count: int, hierarchy: Hierarchy) -> Finding:
    text = f"{example.text}, and {count:,} of the series under it show the same"
    if example.row != parent:
        name = hierarchy.names[example.row]
        text = f"has {count:,} series under it like {name}, which {example.text}"
    return example._replace(row=parent, text=text)


def _without_symptoms(
    hierarchy: Hierarchy, alone: list[Finding], shared: list[Finding]
) -> list[Finding]:
    """Returns the findings, less the symptoms that a finding in a parent or child explains."""
    wide = [*shared, *(each for each in alone if not each.is_symptom)]
    is_covered = hierarchy.summing[sorted({each.row for each in wide})].sum(axis=0) > 0
    is_beneath = hierarchy.sum_up(1.0 * ~is_covered) == 0
    kept = [*shared, *(each for each in alone if not (each.is_symptom and is_beneath[each.row]))]
    is_above, rows = np.zeros(hierarchy.size, dtype=bool), {each.row for each in kept}
    for level in list(hierarchy.levels.values())[::-1]:
        own = hierarchy.summing[[row for row in rows if level.start <= row < level.stop]]
        holds = (hierarchy.summing[: level.start] @ own.T).tocoo()
        is_above[holds.row[holds.data == own.sum(axis=1)[holds.col]]] = True
    return [each for each in kept if not (each.is_symptom and is_above[each.row]) or each in shared]
