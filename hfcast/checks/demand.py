"""Do the sales show a stock-out, or an effect of the wrong sign?"""

from collections.abc import Iterator

import numpy as np

from hfcast.checks.finding import Finding, Subject
from hfcast.core.errors import counted
from hfcast.core.formatting import rounded
from hfcast.core.panel import YEAR
from hfcast.features.demand_effects import BEYOND_DOUBT, DriverEffect
from hfcast.numerics.running import true_runs

STOCK_OUT = "stock_out"
# A run of zeros must pass both. They are judgements: looser ones list more slow sellers.
_MOST_CHANCE = 0.01  # that so long a run comes by luck anywhere in the latest periods
_TIMES_LONGEST_LULL = 1.5  # its length over the longest of the two years before, as for a closure


def stock_outs(subject: Subject) -> Iterator[Finding]:
    """Lists the bottom-level series with a recent, unusually long spell of zero sales.

    If there are several series, periods in which none of them sold anything do not count.
    """
    leaves, year = subject.series.hierarchy.leaves, round(YEAR / subject.series.step_in_days)
    recent = max(subject.horizon, min(subject.series.panel.frequency.period, 12))
    history = subject.history[leaves]
    is_open = (history > 0).any(axis=0) | (len(history) == 1)
    is_lull = (history == 0) & is_open
    advice = (
        "If it was out of stock, mark those periods in a column, and name it in `data.unavailable`."
    )
    for leaf in np.flatnonzero(is_lull[:, -recent:].any(axis=1)).tolist():
        starts, stops = true_runs(is_lull[leaf])
        lengths = (stops - starts) * (stops > history.shape[1] - recent)
        start, stop = (int(each[lengths.argmax()]) for each in (starts, stops))
        before = history[leaf, max(start - 2 * year, 0) : start]
        before = before[np.logical_or.accumulate(before > 0) & ~np.isnan(before)]
        luck = recent * (((before == 0).sum() + 1) / (len(before) + 2)) ** (stop - start)
        longest = np.diff(true_runs(before == 0), axis=0).max(initial=0)
        if len(before) and luck < _MOST_CHANCE and stop - start > _TIMES_LONGEST_LULL * longest:
            ends, usual = (
                (subject.first + start, subject.first + stop),
                float(before[-year:].mean()),
            )
            text = f"was zero {subject.span(*ends)}, though it averaged {rounded(usual)} before"
            share = min((stop - start) / recent, 1)
            yield Finding(STOCK_OUT, leaves.start + leaf, *ends, text, advice, 0, usual, share)


def wrong_signs(subject: Subject) -> Iterator[Finding]:
    """Lists the prices and promotions whose effect in the history has the wrong sign."""
    for effect in subject.effects:
        yield from (
            _wrong_leaves(subject, effect) if effect.is_signed else _wrong_overall(subject, effect)
        )


def _wrong_leaves(subject: Subject, effect: DriverEffect) -> Iterator[Finding]:
    """Lists the bottom-level series where a price or promotion clearly works the wrong way."""
    driver, first = effect.driver, subject.series.hierarchy.leaves.start
    is_wrong = driver.sign * effect.own < -BEYOND_DOUBT * np.sqrt(effect.own_variances)
    advice = (
        "Look for stock-outs or clearances in those periods, and mark them in `data.unavailable`."
    )
    for leaf in np.flatnonzero(is_wrong).tolist():
        text = f"{_seen(effect)}, which the forecast does not follow"
        numbers = effect.own[leaf], effect.sizes[leaf]
        yield Finding("wrong_sign", first + leaf, *subject.future, text, advice, *numbers, 0.25)


def _wrong_overall(subject: Subject, effect: DriverEffect) -> Iterator[Finding]:
    """Lists a price or promotion whose effect across all the series has the wrong sign.

    The finding is put under the total.
    """
    driver, count = effect.driver, int((effect.driver.sign * effect.sizes < 0).sum())
    parts = counted(count, "series", "series")
    text = f"{_seen(effect)}, in {parts}, and the forecast follows that"
    seen, usual = ("positive", "negative")[:: -driver.sign]
    advice = (
        f"If that is right, give it `effect: {seen}` in `data.regressors`. "
        f"If not, give it `effect: {usual}`."
    )
    yield Finding("wrong_sign", 0, *subject.future, text, advice, effect.sizes.mean(), 0, 0.25)


def _seen(effect: DriverEffect) -> str:
    driver = effect.driver
    return f"has sold {'more' if driver.sign < 0 else 'less'} when '{driver.name}' was higher"
