"""Are the regressors' future values like anything that the models have learnt from?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.latest_values import window_means
from hfcast.checks.precedent import surprises, unprecedented
from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.formatting import rounded
from hfcast.numerics.running import lagged, trailing_mean

_BEYOND_RANGE = 0.1  # of the range that was seen. A new record by less is everyday
_ADVICE = "Check its unit, its clock and its source."


def future_regressors(subject: Subject) -> Iterator[Finding]:
    """One that all series share is told once, of the total."""
    for name in subject.regressors:
        values, leaves = (
            subject.series.panel.regressors[name].values,
            subject.series.hierarchy.leaves,
        )
        rows = np.arange(leaves.start, leaves.stop) if len(values) > 1 else np.zeros(1, dtype=int)
        values = values[:, : subject.end + subject.horizon]
        if values.shape[1] > subject.end:
            yield from _beyond_range(subject, name, values, rows)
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
        "regressor_clock": (
            "is out of step with the clock {1}",
            _off_the_clock(scaled, cycle, ahead) * (subject.series.step_in_days < 1),
        ),
    }
    ends = subject.end, subject.end + ahead
    for code, (text, own) in scores.items():
        for place in np.flatnonzero(own > 1):
            mean, usual = window_means(values[place], period, ahead)
            told = text.format(rounded(mean), subject.span(*ends), rounded(usual))
            told = f"depends on '{name}', which {told}"
            yield Finding(code, int(rows[place]), *ends, told, _ADVICE, mean, usual)


def _off_the_clock(values: FloatArray, day: int, width: int) -> FloatArray:
    """The score of how far the last values' changes run against those of the usual day."""
    changes = values - lagged(values, 1)
    usual = defined_mean(
        np.array([lagged(changes, width // day * day + back * day) for back in range(1, 15)]),
        axis=0,
    )
    products, *squares = (
        trailing_mean(each, width) for each in (changes * usual, changes**2, usual**2)
    )
    scores, change = unprecedented(
        divide(products, np.sqrt((squares[0] * squares[1]).clip(0))), width, 0.3
    )
    return scores * (change < 0)
