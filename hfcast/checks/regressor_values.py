"""Are the regressors' future values like anything that the models have learnt from?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.latest_values import window_means
from hfcast.checks.precedent import surprises
from hfcast.checks.timing_of_cycle import early_or_late, lag_of_cycle
from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.core.formatting import rounded
from hfcast.core.panel import WEEKLY
from hfcast.preparing.regressor_futures import padded

# These are judgements: stricter ones catch more bad inputs, and list more real weather.
_BEYOND_RANGE = 0.1  # of the history's range. A new record by less is common
_LEAST_SCORE = 1.5  # times the usual threshold, since the weather has fronts that no past has seen
_MOST_MISFIT = 0.8  # the share that a shifted cycle may keep. Weather never fits the usual day well
_WEATHER_IN_DAYS = 7  # how far ahead any weather service forecasts
_MISSED_ISSUES = 2  # times the usual wait between issues, after which a forecast is stale
_FEWEST_COPIED = 5  # different values. Fewer may repeat by chance, in whole degrees
_MOST_REPEATS = 0.5  # the share of its cycles that are copies, from which it is a timetable
_REFRESH = "Fetch that regressor's latest forecast, and run again."
_ADVICE = "Check that regressor's future values: their unit, time zone and source."


def future_regressors(subject: Subject) -> Iterator[Finding]:
    """Lists the regressors whose future is stale, out of range or unlike their past.

    One that all series share is listed once, under the total.
    """
    for name in subject.regressors:
        values = subject.series.panel.regressors[name].values
        leaves = subject.series.hierarchy.leaves
        rows = np.arange(leaves.start, leaves.stop) if len(values) > 1 else np.zeros(1, dtype=int)
        values = values[:, : subject.end + subject.horizon]
        yield from _stale(subject, name)
        if values.shape[1] > subject.end:
            yield from _copied(subject, name, values, rows)
            yield from _beyond_range(subject, name, values, rows)
            yield from _shifted_cycle(subject, name, values, rows)
            yield from _unlike_its_past(subject, name, values[:, subject.first :], rows)


def _stale(subject: Subject, name: str) -> Iterator[Finding]:
    """Lists a weather regressor whose future stops within days, or was issued long ago."""
    series, end = subject.series, subject.end
    regressor, days = series.panel.regressors[name], subject.horizon * series.step_in_days
    cells = series.lacking.get(name, np.zeros((1, 1), dtype=bool))
    steps = np.flatnonzero(cells.any(axis=0))
    # With no future values at all, only a forecast of the next days is expected to have them.
    is_expected = not cells.all() or days <= _WEATHER_IN_DAYS
    is_weather = (
        series.step_in_days < WEEKLY
        and _is_measured(regressor.values[:, subject.first : end]).any()
    )
    if (
        len(steps)
        and is_expected
        and is_weather
        and steps[0] * series.step_in_days < _WEATHER_IN_DAYS
    ):
        ends = end + int(steps[0]), end + int(steps[-1]) + 1
        text = (
            f"depends on '{name}', which lacks {len(steps):,} of the {subject.horizon:,} periods "
            f"to forecast ({subject.span(*ends)}), so those are guessed"
        )
        counts = subject.horizon - len(steps), subject.horizon
        yield Finding("regressor_stale", 0, *ends, text, _REFRESH, *counts)
    elif regressor.issued:
        [now] = series.time_at(np.array([end]))
        times = regressor.issued.times[regressor.issued.times < now]
        if len(times) > 2 and now - times[-1] > _MISSED_ISSUES * np.median(np.diff(times)):
            issued = str(times[-1].astype("datetime64[m]")).replace("T", " ")
            text = f"depends on '{name}', whose latest forecast was issued as long ago as {issued}"
            yield Finding("regressor_stale", 0, *subject.future, text, _REFRESH)


def _copied(subject: Subject, name: str, values: FloatArray, rows: IntArray) -> Iterator[Finding]:
    """Lists a regressor whose future values copy its last seasonal cycle exactly.

    One that usually repeats itself, like a timetable, is not listed.
    """
    end, period = subject.end, subject.series.panel.frequency.period
    if subject.series.step_in_days >= WEEKLY or end - subject.first < 3 * period:
        return
    # (row, cycle, step), the last cycle being the first of the forecast.
    cycles = padded(values, slice(subject.first + (end - subject.first) % period, end + period))
    cycles = cycles.reshape(len(values), -1, period)[..., : values.shape[1] - end]
    is_repeat = (cycles[:, 1:] == cycles[:, :-1]).all(axis=2)
    ends = end, end + cycles.shape[2]
    for place in np.flatnonzero(is_repeat[:, -1] & (is_repeat.mean(axis=1) < _MOST_REPEATS)):
        if len(np.unique(cycles[place, -1])) >= _FEWEST_COPIED:
            text = (
                f"depends on '{name}', whose values {subject.span(*ends)} are a copy of those "
                f"{subject.span(end - period, ends[1] - period)}"
            )
            yield Finding("regressor_stale", int(rows[place]), *ends, text, _REFRESH)


def _is_measured(past: FloatArray) -> BoolArray:
    """Whether each row of a regressor changes at most steps, unlike a 0/1 flag or a price."""
    changes = [np.diff(own[~np.isnan(own)]) != 0 for own in past]
    return np.array([2 * own.sum() > len(own) for own in changes])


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
        advice = "Check that regressor's unit. If the values are right, their effect is a guess."
        numbers = (high[place], record[1]) if is_above else (low[place], record[0])
        yield Finding("regressor_range", int(rows[place]), *ends, text, advice, *numbers)


def _unlike_its_past(
    subject: Subject, name: str, values: FloatArray, rows: IntArray
) -> Iterator[Finding]:
    """Lists a regressor whose future mean or pattern is unlike anything in its history.

    Only one that changes at most steps is judged. A 0/1 flag or a price may follow any plan.
    """
    past = values[:, : subject.end - subject.first]
    ahead = values.shape[1] - past.shape[1]
    is_measured = _is_measured(past)
    values, rows = values[is_measured], rows[is_measured]
    spreads = np.sqrt(defined_mean((values - defined_mean(values)[:, None]) ** 2))[:, None]
    scaled, cycle = divide(values, 4 * spreads), subject.series.panel.frequency.period
    period = min(subject.period, cycle)
    found = surprises(scaled, period, sorted({ahead, *subject.widths}))
    scores = {
        "regressor_level": ("averages {} {}, against a usual {}", found["level"].scores),
        "regressor_flat": ("hardly moves from {} {}", found["flat"].scores),
        "regressor_pattern": ("is out of step with its usual pattern {1}", found["pattern"].scores),
    }
    ends = subject.end, subject.end + ahead
    for code, (text, own) in scores.items():
        for place in np.flatnonzero(own > _LEAST_SCORE):
            mean, usual = window_means(values[place], period, ahead)
            told = text.format(rounded(mean), subject.span(*ends), rounded(usual))
            told = f"depends on '{name}', which {told}"
            yield Finding(code, int(rows[place]), *ends, told, _ADVICE, mean, usual)


def _shifted_cycle(
    subject: Subject, name: str, values: FloatArray, rows: IntArray
) -> Iterator[Finding]:
    """Lists a regressor whose future daily cycle is early or late by three hours or more."""
    day, ahead = subject.series.panel.frequency.period, values.shape[1] - subject.end
    if subject.series.step_in_days >= 1:
        return
    days, ends = max(ahead // day, 1), (subject.end, subject.end + ahead)
    lags = lag_of_cycle(values, day, days, _MOST_MISFIT)
    # A small shift may be the weather's own.
    for place in np.flatnonzero(np.abs(lags) >= day / 8):
        text = f"depends on '{name}', which runs {early_or_late(lags[place])} {subject.span(*ends)}"
        yield Finding("regressor_clock", int(rows[place]), *ends, text, _ADVICE)
