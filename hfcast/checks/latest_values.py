"""Are the latest values what their own past would lead one to expect?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.precedent import Aspect, Surprise, as_logarithms, surprises
from hfcast.core.arrays import FloatArray, defined_mean
from hfcast.core.formatting import rounded
from hfcast.numerics.running import in_earlier_cycles

ADVICE = (
    "If those values are wrong, mend them or list them in `data.abnormal`. "
    "If the change is real, see that the forecast follows it."
)
_TEXTS = {
    "level": ("unusual_level", "averaged {observed} {span}, against {expected} in earlier cycles"),
    "pattern": ("unusual_pattern", "has not kept its usual pattern {span}"),
    "flat": ("flat", "has been far steadier than ever before {span}, at about {observed}"),
}


def latest_values(subject: Subject) -> Iterator[Finding]:
    """Their level, pattern and roughness, and each part's share of its parent."""
    logs = as_logarithms(subject.history)
    found = surprises(logs, subject.period, subject.widths)
    for aspect, surprise in found.items():
        for row in np.flatnonzero(surprise.scores > 1).tolist():
            yield _finding(subject, aspect, surprise, row)
    yield from _moved_parts(subject, logs)


def _finding(subject: Subject, aspect: Aspect, surprise: Surprise, row: int) -> Finding:
    (code, text), width = _TEXTS[aspect], int(surprise.widths[row])
    start, change = subject.end - width, surprise.changes[row]
    observed, expected = window_means(subject.history[row], subject.period, width)
    numbers = {"observed": rounded(observed), "expected": rounded(expected)}
    text = text.format(span=subject.span(start, subject.end), **numbers)
    severity = -np.expm1(-abs(change))
    return Finding(code, row, start, subject.end, text, ADVICE, observed, expected, severity, True)


def _moved_parts(subject: Subject, logs: FloatArray) -> Iterator[Finding]:
    """Siblings share the weather and the calendar, so a share shows what a level would hide."""
    names, parents = subject.series.hierarchy.names, subject.parents
    if len(logs) == 1:
        return
    found = surprises(logs - logs[parents], subject.period, subject.widths)["level"]
    for row in np.flatnonzero(found.scores > 1).tolist():
        width, change = int(found.widths[row]), found.changes[row]
        own, whole = (
            window_means(subject.history[each], subject.period, width)
            for each in (row, parents[row])
        )
        # When a sibling moves, this series' share changes although it has not.
        if min(*own, *whole) > 0 and np.log(own[0] / own[1]) / change > 0.3:
            start, shares = subject.end - width, np.divide(own, whole)
            text = (
                f"was {shares[0]:.1%} of {names[parents[row]]} {subject.span(start, subject.end)}, "
                f"against {shares[1]:.1%} in earlier cycles"
            )
            yield Finding(
                "moved_part", row, start, subject.end, text, ADVICE, *own, min(abs(change), 1), True
            )


def window_means(values: FloatArray, period: int, width: int) -> tuple[float, float]:
    """Of one series' last values, and of the same season in the cycles before them."""
    earlier = in_earlier_cycles(values[None], period, first=-(-width // period))[0]
    return float(defined_mean(values[-width:])), float(defined_mean(earlier[-width:]))
