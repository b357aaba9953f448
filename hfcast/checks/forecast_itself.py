"""Does the forecast carry on from the history, within plausible bounds?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.latest_values import window_means
from hfcast.checks.precedent import as_logarithms, surprises
from hfcast.core.arrays import divide
from hfcast.core.formatting import rounded
from hfcast.engine.ledger import Account
from hfcast.reading.cells.dates import on_change_day

_ADVICE = "Look at its chart. If the forecast is wrong, adjust it or try another model."
# These are judgements: lower ones catch more bad forecasts, and list more sound ones.
_WIDEST_BOUND = 10  # how far a 95% bound may lie beyond the history, in ranges of the history
# Members disagree if the gap between them passes both of these.
_MORE_DISAGREEMENT = 4  # times their largest gap at earlier origins
_LEAST_DISAGREEMENT = 0.15  # of the forecast


def continuity(subject: Subject) -> Iterator[Finding]:
    """Lists the series whose forecast breaks from their history, in mean or seasonal pattern.

    A break counts if the history has none so large. The first steps are judged, and then the whole
    horizon.
    """
    longest = min(subject.horizon, subject.history.shape[1] // 4)
    joined = np.hstack([subject.history, subject.forecast.mean[:, :longest]])
    logs = as_logarithms(joined)
    # A closed series is meant to fall to zero.
    is_open = subject.series.hierarchy.sum_up(1.0 * ~subject.series.idle_leaves_at(subject.end)) > 0
    for width in sorted({min(longest, max(subject.period // 7, 1)), longest} - {0}):
        stop = subject.history.shape[1] + width
        found = surprises(logs[:, :stop], subject.period, [width])
        ends = subject.end, subject.end + width
        span = subject.span(*ends)
        for row in np.flatnonzero((found["level"].scores > 1) & is_open).tolist():
            mean, plain = window_means(joined[row, :stop], subject.period, width)
            text = (
                f"is forecast at {rounded(mean)} {span}, against a usual {rounded(plain)}, "
                "which is a larger move than it has made before"
            )
            jump = Finding("forecast_jump", row, *ends, text, _ADVICE, mean, plain)
            yield jump.as_symptom(abs(found["level"].changes[row]))
        for row in np.flatnonzero((found["pattern"].scores > 1) & is_open).tolist():
            text = f"is forecast without its usual pattern {span}"
            loss = Finding("season_lost", row, *ends, text, _ADVICE)
            yield loss.as_symptom(found["pattern"].changes[row])


def clock_change(subject: Subject) -> Iterator[Finding]:
    """Lists the series that are zero every night, when the clocks change near the origin.

    Such a series may follow the sun, while the models follow the clock.
    """
    series, day = subject.series, subject.series.panel.frequency.period
    if series.step_in_days >= 1 or not series.options.time_zone or subject.end < 7 * day:
        return
    # The models take some days to follow a change.
    steps = np.arange(subject.end - 7 * day, subject.end + subject.horizon)
    times, zone = series.time_at(steps), series.options.time_zone
    changes = steps[on_change_day(times, zone, True) | on_change_day(times, zone, False)]
    if not len(changes):
        return
    week = subject.history[:, -7 * day :].reshape(-1, 7, day)
    follows_sun = (np.abs(week).max(axis=1).min(axis=1) == 0) & (week.min(axis=1).max(axis=1) > 0)
    text = (
        f"is zero every night, and the clocks change on {series.time_names(changes[0])[0][:10]}. "
        "If it follows the sun, its forecast is then an hour out"
    )
    advice = "For solar power, give the times in UTC, with `data.time_zone: UTC`."
    for row in np.flatnonzero(follows_sun).tolist():
        yield Finding("clock_change", row, changes[0], steps[-1] + 1, text, advice).as_symptom(0.25)


def plausible_bounds(subject: Subject) -> Iterator[Finding]:
    """Lists the series whose 95% bounds lie far beyond all their history."""
    lower, upper = subject.forecast.interval(95)
    seen = np.hstack([subject.history, subject.forecast.mean[:, :1]])
    lowest, highest = np.fmin.reduce(seen, axis=1), np.fmax.reduce(seen, axis=1)
    reach = np.fmax(upper.max(axis=1) - highest, lowest - lower.min(axis=1))
    is_wild = divide(reach, np.fmax(highest - lowest, subject.sizes)) > _WIDEST_BOUND
    for row in np.flatnonzero(is_wild).tolist():
        bounds = f"{rounded(lower[row].min())} to {rounded(upper[row].max())}"
        text = (
            f"has a 95% range of {bounds}, though its values only ran from "
            f"{rounded(lowest[row])} to {rounded(highest[row])}"
        )
        advice = "Do not plan on that range. Shorten the horizon, or set `data.limits`."
        numbers = upper[row].max(), highest[row]
        yield Finding("wild_bounds", row, *subject.future, text, advice, *numbers).as_symptom()


def agreement(subject: Subject) -> Iterator[Finding]:
    """Lists the series on which a blend's members differ far more than at earlier origins."""
    account = Account("weights", (subject.method.model,), subject.horizon)
    entries = subject.ledger.accounts.get(account, {})
    if len(entries) < 4 or max(entries) != subject.series.panel.times[-1]:
        return
    means = [
        np.array([each.mean.mean(axis=1) for each in own.values()]) for own in entries.values()
    ]
    lowest, highest = (np.array([end.reduce(each) for each in means]) for end in (np.fmin, np.fmax))
    gaps = divide(highest - lowest, np.fmax(np.abs(lowest), np.abs(highest)))
    limits = np.fmax(_MORE_DISAGREEMENT * np.fmax.reduce(gaps[:-1]), _LEAST_DISAGREEMENT)
    # A forecast that sides with one model has a reason, such as a holiday that the others lack.
    places = divide(subject.forecast.mean.mean(axis=1) - lowest[-1], highest[-1] - lowest[-1])
    is_undecided = np.abs(places - 0.5) < 0.3
    for row in np.flatnonzero((gaps[-1] > limits) & ~np.isnan(gaps[-2]) & is_undecided).tolist():
        numbers = highest[-1, row], lowest[-1, row]
        text = (
            f"is forecast at anything from {rounded(numbers[1])} to {rounded(numbers[0])} by the "
            "models of the blend, which usually agree far better"
        )
        found = Finding("members_disagree", row, *subject.future, text, _ADVICE, *numbers)
        yield found.as_symptom(gaps[-1, row])
