"""Are the latest values what their own past would lead one to expect?"""

import time
from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.precedent import Aspect, Surprise, as_logarithms, surprises, unprecedented
from hfcast.checks.timing_of_cycle import early_or_late, lag_of_cycle
from hfcast.core.arrays import FloatArray, defined_mean
from hfcast.core.formatting import rounded
from hfcast.core.panel import WEEKLY
from hfcast.numerics.running import in_earlier_cycles, trailing_mean
from hfcast.reading.frequencies import DAY

_ADVICE = (
    "If those values are wrong, correct them or list them in `data.abnormal`. "
    "If the change is real, check that the forecast follows it."
)
# These are judgements between missed changes and false alarms. `make gauntlet` measures both.
_FORESEEN_RATIO = 3  # A change was foreseen if it is this many times the forecasts' errors
_LEAST_ERROR_SCORE = 1.4  # times the usual threshold, since the ledger has few origins
_LEAST_MISS = 0.05  # the smallest forecast error that is listed, as a logarithm
_MOST_MISFIT = 0.5  # the share of its misfit that a cycle may keep once it is shifted
_DUE = 0.9  # of a period: February is short, and a scheduler may run a little early
_TEXTS = {
    "level": ("unusual_level", "averaged {observed} {span}, against a usual {expected}"),
    "pattern": ("unusual_pattern", "has not kept its usual pattern {span}"),
    "flat": ("flat", "has been far steadier than ever before {span}, at about {observed}"),
}


def no_new_data(subject: Subject) -> Iterator[Finding]:
    """Yields a finding if the data has not grown since it was forecast a period or more ago."""
    series, made = subject.series, subject.ledger.made
    if made and time.time() - made >= _DUE * series.step_in_days * DAY:
        text = (
            f"still ends at {series.time_names(subject.end - 1)[0]}, as it did when it was "
            f"forecast on {time.strftime('%Y-%m-%d at %H:%M', time.localtime(made))}"
        )
        advice = "Check that the data was refreshed: this forecast covers the same periods."
        yield Finding("no_new_data", 0, subject.end - 1, subject.end, text, advice)


def latest_values(subject: Subject) -> Iterator[Finding]:
    """Lists the series whose latest values are unlike anything in their history.

    It judges their mean, seasonal pattern, flatness, share of the parent and forecast errors.
    """
    logs = as_logarithms(subject.history)
    found = surprises(logs, subject.period, subject.widths)
    yield from _shifted_cycles(subject, logs)
    errors = logs - as_logarithms(subject.expected, subject.history)
    for aspect, surprise in found.items():
        for row in np.flatnonzero(surprise.scores > 1).tolist():
            # A change that was forecast, as from the weather, is not listed. A NaN miss is listed.
            miss = np.abs(errors[row, -int(surprise.widths[row]) :]).mean()
            if aspect == "flat" or not _FORESEEN_RATIO * miss < abs(surprise.changes[row]):
                yield _finding(subject, aspect, surprise, row)
    yield from _moved_parts(subject, logs)
    yield from _unexpected(subject, errors)


def _shifted_cycles(subject: Subject, logs: FloatArray) -> Iterator[Finding]:
    """Lists the series whose daily or weekly cycle has lately run early or late."""
    cycle = subject.series.panel.frequency.period
    advice = "Check the dates and the time zone of the latest rows."
    for cycles in (4, 2, 1) if subject.series.step_in_days < WEEKLY else ():
        lags, start = lag_of_cycle(logs, cycle, cycles, _MOST_MISFIT), subject.end - cycles * cycle
        for row in np.flatnonzero(lags).tolist():
            span = subject.span(start, subject.end)
            text = f"has had its usual pattern {early_or_late(lags[row])} {span}"
            yield Finding("out_of_step", row, start, subject.end, text, advice).as_symptom(0.25)


def _unexpected(subject: Subject, errors: FloatArray) -> Iterator[Finding]:
    """Lists the series that the ledger's forecasts have missed by more than ever before.

    Those forecasts knew of the weather and the holidays, so their errors show small changes too.
    """
    errors = errors[:, np.isfinite(errors).any(axis=0).argmax() :]
    for width in subject.widths[::-1]:
        scores, changes = unprecedented(trailing_mean(errors, width), width, _LEAST_MISS)
        for row in np.flatnonzero(scores > _LEAST_ERROR_SCORE).tolist():
            start = subject.end - width
            observed, expected = (
                float(defined_mean(each[row, -width:]))
                for each in (subject.history, subject.expected)
            )
            text = (
                f"averaged {rounded(observed)} {subject.span(start, subject.end)}, where "
                f"{rounded(expected)} was forecast, which is an unusually large miss"
            )
            found = Finding(
                "unexpected", row, start, subject.end, text, _ADVICE, observed, expected
            )
            yield found.as_symptom(abs(changes[row]))


def _finding(subject: Subject, aspect: Aspect, surprise: Surprise, row: int) -> Finding:
    (code, text), width = _TEXTS[aspect], int(surprise.widths[row])
    start, change = subject.end - width, surprise.changes[row]
    observed, expected = window_means(subject.history[row], subject.period, width)
    numbers = {"observed": rounded(observed), "expected": rounded(expected)}
    text = text.format(span=subject.span(start, subject.end), **numbers)
    found = Finding(code, row, start, subject.end, text, _ADVICE, observed, expected)
    return found.as_symptom(-np.expm1(-abs(change)))


def _moved_parts(subject: Subject, logs: FloatArray) -> Iterator[Finding]:
    """Lists the series whose share of their parent has lately moved.

    Siblings have the same weather and calendar, so a share shows changes that those would hide.
    """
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
        if min(*own, *whole) > 0 and np.log(own[0] / own[1]) / change > 0.5:
            start, shares = subject.end - width, np.divide(own, whole)
            text = (
                f"was {shares[0]:.1%} of {names[parents[row]]} {subject.span(start, subject.end)}, "
                f"against a usual {shares[1]:.1%}"
            )
            moved = Finding("moved_part", row, start, subject.end, text, _ADVICE, *own)
            yield moved.as_symptom(abs(change))


def window_means(values: FloatArray, period: int, width: int) -> tuple[float, float]:
    """Returns the mean of a series' last values, and of the same season in earlier cycles."""
    earlier = in_earlier_cycles(values[None], period, first=-(-width // period))[0]
    return float(defined_mean(values[-width:])), float(defined_mean(earlier[-width:]))
