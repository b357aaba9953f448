"""Does the forecast carry on from the history, within plausible bounds?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.latest_values import window_means
from hfcast.checks.precedent import as_logarithms, surprises
from hfcast.core.arrays import divide
from hfcast.core.formatting import rounded
from hfcast.engine.ledger import Account

_ADVICE = "Look at its chart. If the forecast is wrong, name another model or adjust it."
_WIDEST_BOUND = 10  # times the range of the history and the forecast, beyond that range
# Members disagree if they differ by this many times the most that they did at earlier origins,
# and by this share of the forecast.
_MORE_DISAGREEMENT, _LEAST_DISAGREEMENT = 4, 0.15


def continuity(subject: Subject) -> Iterator[Finding]:
    """Its first steps, and all of it, are judged as if they had been observed."""
    longest = min(subject.horizon, subject.history.shape[1] // 4)
    joined = np.hstack([subject.history, subject.forecast.mean[:, :longest]])
    logs = as_logarithms(joined)
    for width in sorted({min(longest, max(subject.period // 7, 1)), longest} - {0}):
        stop = subject.history.shape[1] + width
        found = surprises(logs[:, :stop], subject.period, [width])
        span, ends = (
            subject.span(subject.end, subject.end + width),
            (subject.end, subject.end + width),
        )
        for row in np.flatnonzero(found["level"].scores > 1).tolist():
            mean, plain = window_means(joined[row, :stop], subject.period, width)
            text = (
                f"is forecast at {rounded(mean)} {span}, against {rounded(plain)} in earlier "
                "cycles, and has never moved so far"
            )
            severity = min(abs(found["level"].changes[row]), 1)
            yield Finding("forecast_jump", row, *ends, text, _ADVICE, mean, plain, severity, True)
        for row in np.flatnonzero(found["pattern"].scores > 1).tolist():
            text = f"is forecast without its usual pattern {span}"
            severity = min(found["pattern"].changes[row], 1)
            yield Finding("season_lost", row, *ends, text, _ADVICE, np.nan, np.nan, severity, True)


def plausible_bounds(subject: Subject) -> Iterator[Finding]:
    lower, upper = subject.forecast.interval(95)
    seen = np.hstack([subject.history, subject.forecast.mean[:, :1]])
    lowest, highest = np.fmin.reduce(seen, axis=1), np.fmax.reduce(seen, axis=1)
    reach = np.fmax(upper.max(axis=1) - highest, lowest - lower.min(axis=1))
    is_wild = divide(reach, np.fmax(highest - lowest, subject.sizes)) > _WIDEST_BOUND
    for row in np.flatnonzero(is_wild).tolist():
        bounds = f"{rounded(lower[row].min())} to {rounded(upper[row].max())}"
        text = (
            f"has 95% bounds of {bounds}, though its values ran from {rounded(lowest[row])} "
            f"to {rounded(highest[row])}"
        )
        advice = "Shorten the horizon, or set `data.limits`."
        ends, numbers = (
            (subject.end, subject.end + subject.horizon),
            (upper[row].max(), highest[row]),
        )
        yield Finding("wild_bounds", row, *ends, text, advice, *numbers, is_symptom=True)


def agreement(subject: Subject) -> Iterator[Finding]:
    """Do a blend's members differ far more than they did at the ledger's earlier origins?"""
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
    for row in np.flatnonzero((gaps[-1] > limits) & ~np.isnan(gaps[-2])).tolist():
        numbers = highest[-1, row], lowest[-1, row]
        text = (
            f"is forecast at anything from {rounded(numbers[1])} to {rounded(numbers[0])} by the "
            "models of the blend, which usually agree far better"
        )
        ends, severity = (subject.end, subject.end + subject.horizon), min(gaps[-1, row], 1)
        yield Finding("members_disagree", row, *ends, text, _ADVICE, *numbers, severity, True)
