"""What `data.launches` explains, and the launches that have not gone to plan."""

from collections.abc import Iterable, Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject

_OF_A_NEW_LEAF = {"launch", "fallback", "badly_tested", "shift", "unclear"}


def late_launches(subject: Subject) -> Iterator[Finding]:
    """Lists the launches that should have started, but have sold nothing."""
    series = subject.series
    advice = "Add its sales, or move its `start` in `data.launches`."
    for each in (each for each in series.launches if each.start < subject.end):
        if not np.nan_to_num(series.panel.values[each.leaf]).any():
            text = f"was to start at {series.time_names(each.start)[0]}, but has sold nothing yet"
            row = series.hierarchy.leaves.start + each.leaf
            yield Finding("late_launch", row, each.start, subject.end, text, advice)


def unexplained(subject: Subject, findings: Iterable[Finding]) -> Iterator[Finding]:
    """Yields the findings, except those that a planned launch or replacement explains."""
    series, hierarchy = subject.series, subject.series.hierarchy
    is_changing = np.isin(np.arange(len(series.panel.values)), list(subject.guesses))
    for each in (each for each in series.launches if each.is_successor):
        is_changing[each.sources] = True
        is_changing[each.leaf] = each.start >= subject.end
    is_touched = hierarchy.sum_up(1.0 * is_changing) > 0
    is_all_new = hierarchy.sum_up(1.0 * ~is_changing) == 0
    for finding in findings:
        is_of_the_forecast = finding.is_symptom and finding.start >= subject.end
        is_expected = is_of_the_forecast or (
            is_all_new[finding.row] and finding.code in _OF_A_NEW_LEAF
        )
        if not (is_touched[finding.row] and is_expected):
            yield finding
