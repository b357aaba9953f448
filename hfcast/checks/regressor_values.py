"""Are the regressors' future values like anything that the models have learnt from?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.latest_values import window_means
from hfcast.checks.precedent import surprises
from hfcast.checks.timing_of_cycle import early_or_late, lag_of_cycle
from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.formatting import rounded

_BEYOND_RANGE = 0.1  # of the range that was seen. A new record by less is everyday
_STRICTER = 1.5  # times the usual threshold, since the weather has fronts that no past has seen
_MOST_MISFIT = 0.8  # as `lag_of_cycle` has it. A day's weather never fits the usual day well
_ADVICE = "Check its unit, its clock and its source."


def future_regressors(subject: Subject) -> Iterator[Finding]:
    """One that all series share is told once, of the total."""
    for name in subject.regressors:
        values = subject.series.panel.regressors[name].values
        leaves = subject.series.hierarchy.leaves
        rows = np.arange(leaves.start, leaves.stop) if len(values) > 1 else np.zeros(1, dtype=int)
        values = values[:, : subject.end + subject.horizon]
        if values.shape[1] > subject.end:
            yield from _beyond_range(subject, name, values, rows)
            yield from _off_the_clock(subject, name, values, rows)
            yield from _unlike_its_past(subject, name, values[:, subject.first :], rows)


def _beyond_range(
    subject: Subject, name: str, values: FloatArray, rows: IntArray
) -> Iterator[Finding]:
    (lowest, highest), (low, high) = (
        (np.fmin.reduce(part, axis=1), np.fmax.reduce(part, axis=1))
        for part in np.hsplit(values, [subject.end])
    )
    excess = np.fmax(high - highest, lowest - low)
    for place in np.flatnonzero(excess > _BEYOND_RANGE * (highest - lowest) + 1e-9 * np.abs(high)):
        ahead, record = values[place, subject.end :], (lowest[place], highest[place])
        outside = subject.end + np.flatnonzero((ahead < record[0]) | (ahead > record[1]))
        is_above = high[place] - record[1] == excess[place]
        ends = int(outside[0]), int(outside[-1]) + 1
        text = (
            f"depends on '{name}', which runs from {rounded(low[place])} to {rounded(high[place])} "
            f"in the forecast, but from {rounded(record[0])} to {rounded(record[1])} in the history"
        )
        advice = "Check its unit. If it is right, its effect that far out is a guess."
        numbers = (high[place], record[1]) if is_above else (low[place], record[0])
        yield Finding("regressor_range", int(rows[place]), *ends, text, advice, *numbers)


def _unlike_its_past(
    subject: Subject, name: str, values: FloatArray, rows: IntArray
) -> Iterator[Finding]:
    """A switch or a price may do anything that is planned, so only what is measured is judged."""
    past = values[:, : subject.end - subject.first]
    ahead = values.shape[1] - past.shape[1]
    is_measured = defined_mean(np.where(np.isnan(np.diff(past)), np.nan, np.diff(past) != 0)) > 0.5
    values, rows = values[is_measured], rows[is_measured]
    spreads = np.sqrt(defined_mean((values - defined_mean(values)[:, None]) ** 2))[:, None]
    scaled, cycle = divide(values, 4 * spreads), subject.series.panel.frequency.period
    period = min(subject.period, cycle)
    found = surprises(scaled, period, sorted({ahead, *subject.widths}))
    scores = {
        "regressor_level": ("averages {} {}, against {} in earlier cycles", found["level"].scores),
        "regressor_flat": ("hardly moves from {} {}", found["flat"].scores),
        "regressor_pattern": ("is out of step with its usual pattern {1}", found["pattern"].scores),
    }
    ends = subject.end, subject.end + ahead
    for code, (text, own) in scores.items():
        for place in np.flatnonzero(own > _STRICTER):
            mean, usual = window_means(values[place], period, ahead)
            told = text.format(rounded(mean), subject.span(*ends), rounded(usual))
            told = f"depends on '{name}', which {told}"
            yield Finding(code, int(rows[place]), *ends, told, _ADVICE, mean, usual)


def _off_the_clock(
    subject: Subject, name: str, values: FloatArray, rows: IntArray
) -> Iterator[Finding]:
    day, ahead = subject.series.panel.frequency.period, values.shape[1] - subject.end
    if subject.series.step_in_days >= 1:
        return
    days, ends = max(ahead // day, 1), (subject.end, subject.end + ahead)
    lags = lag_of_cycle(values, day, days, _MOST_MISFIT)
    # A small shift may be the weather's own.
    for place in np.flatnonzero(np.abs(lags) >= day / 8):
        text = f"depends on '{name}', which runs {early_or_late(lags[place])} {subject.span(*ends)}"
        yield Finding("regressor_clock", int(rows[place]), *ends, text, _ADVICE)
