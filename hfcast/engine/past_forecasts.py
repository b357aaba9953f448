"""What an origin learns from: the ledger's earlier forecasts, beside what happened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.combine.blend import MemberForecasts
from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide
from hfcast.core.distribution import Distribution, join_distributions
from hfcast.core.window import Fold, Window
from hfcast.engine.ledger import (
    Account,
    Entries,
    Entry,
    Ledger,
    Name,
    positions_of,
    unknown_forecast,
)
from hfcast.intervals.calibration import PastErrors, comparability, levelled, skewed_from_zero
from hfcast.preparing.observations import Observations


@dataclass(frozen=True)
class Past:
    """Forecasts from earlier origins with their actuals. The columns go origin by origin."""

    entries: list[Entry]
    steps: IntArray  # (column,)
    targets: IntArray  # (column,)
    actual: FloatArray  # (series, column); NaN where it is unknown, or no guide to the future

    def members(self, names: Sequence[str]) -> MemberForecasts:
        """Returns the members' means beside the actuals, with NaN where one made no forecast."""
        horizon = int(self.steps[-1])
        means = np.full((len(names), *self.actual.shape), np.nan)
        for place, entry in enumerate(self.entries):
            for own, name in zip(means, names, strict=True):
                if (name,) in entry:
                    own[:, place * horizon : (place + 1) * horizon] = entry[name,].mean
        return MemberForecasts("backtest", self.actual, means, horizon)

    def errors(self, name: Name, latest: Distribution, is_positive: BoolArray) -> PastErrors:
        """Returns the past errors as normal scores, scaled to suit the forecast `latest`."""
        horizon = int(self.steps[-1])
        unknown = unknown_forecast(len(self.actual), horizon)
        forecast = join_distributions([each.get(name, unknown) for each in self.entries], np.hstack)
        following = levelled(forecast, forecast, horizon, is_positive)
        shares = comparability(forecast, latest[:, :horizon])
        scores = skewed_from_zero(following, is_positive).z_scores_of(self.actual) * shares
        units = divide(following.deviation.reshape(len(scores), -1, horizon).mean(axis=2), shares)
        return PastErrors(scores, self.steps, self.targets, forecast, self.actual, units)


class Evidence:
    """The source of the earlier forecasts from which weights and intervals are learnt.

    Those that an earlier run saved in the ledger are read as they are. Others are backtested anew
    for each origin, so that a forecast is what a run on the data up to there would give.
    """

    def __init__(
        self, series: Observations, ledger: Ledger | None, shares_fits: bool, frequency: str = ""
    ) -> None:
        """Sets up the source. With no `ledger`, forecasts are not kept after they are used."""
        self.series, self.ledger = series, ledger
        self._shares_fits, self._frequency = shares_fits, frequency

    def last_end(self, window: Window) -> int:
        """Returns the last origin to roll a validation fit to, so later windows can share it.

        It is 0 if windows do not share fits.
        """
        return len(self.series.panel.times) - window.horizon if self._shares_fits else 0

    def keeps(self, window: Window) -> bool:
        """Whether this window's forecasts go in the ledger, for a later update to learn from."""
        is_latest = window.end + window.horizon >= len(self.series.panel.times)
        return self.ledger is not None and (is_latest or bool(self.ledger.inherited))

    def lacking(self, account: Account, window: Window, folds: Sequence[Fold]) -> Sequence[Fold]:
        """Returns the validation splits to fit: all, or none if saved forecasts can serve."""
        return [] if self._inherited(account, window, folds) else folds

    def past(
        self,
        account: Account,
        window: Window,
        folds: Sequence[Fold],
        backtest: Callable[[Fold], Entry],
        is_screened: bool,
    ) -> Past | None:
        """Returns the earlier forecasts and actuals that a window learns from, or None.

        They come from the ledger, or else from calling `backtest` on each validation split. That
        call gives the forecasts from the split's origins, joined as columns.
        """
        entries = self._inherited(account, window, folds)
        for fold in () if entries else folds:
            entries |= self.by_origin(backtest(fold), fold.ends, window.horizon)
        self._replace(account, window, entries)
        if not entries:
            return None
        steps = np.tile(np.arange(1, window.horizon + 1), len(entries))
        origins = positions_of(list(entries), self.series).repeat(window.horizon)
        actual = self.series.outcomes(origins, origins + steps, window.end, is_screened)
        return Past(list(entries.values()), steps, origins + steps, actual)

    def enter(self, account: Account, window: Window, entry: Entry) -> None:
        """Saves a window's forecasts in the ledger, for later origins to learn from.

        Origins are kept a horizon apart, as a backtest's are, so that no outcome counts twice.
        """
        if self.ledger is None or window.scenario:
            return
        entries = self.ledger.accounts.setdefault(self._keyed(account), {})
        latest = positions_of(list(entries), self.series).max(initial=-window.horizon)
        for origin, own in self.by_origin(entry, window.ends, window.horizon).items():
            position = positions_of([origin], self.series)[0]
            if position >= latest + window.horizon:
                entries[origin], latest = own, position

    def by_origin(self, entry: Entry, ends: Sequence[int], horizon: int) -> Entries:
        """Splits forecasts whose columns span several origins into a dict by origin time."""
        return {
            self.series.panel.times[end - 1]: {
                name: each[:, place * horizon : (place + 1) * horizon]
                for name, each in entry.items()
            }
            for place, end in enumerate(ends)
            if entry and end
        }

    def _inherited(self, account: Account, window: Window, folds: Sequence[Fold]) -> Entries:
        """Returns, by origin, the saved forecasts that can replace these validation splits.

        It takes as many with all their actuals as the splits have origins, and any later ones whose
        actuals are partly known. It is empty if the saved forecasts cannot serve.
        """
        account = self._keyed(account)
        if not folds or self.ledger is None or account not in self.ledger.inherited:
            return {}
        entries = self.ledger.accounts[account]
        ends = dict(zip(entries, positions_of(list(entries), self.series) + 1, strict=True))
        if not folds[0].ends[0] <= max(ends.values(), default=0) <= window.end:
            return {}  # they are all older than the folds, or were kept for a later origin
        earlier = [origin for origin, end in ends.items() if 0 < end < window.end]
        arriving = sum(ends[origin] + window.horizon > window.end for origin in earlier)
        count = sum(len(fold.ends) for fold in folds) + arriving
        return {origin: entries[origin] for origin in earlier[-count:]}

    def _replace(self, account: Account, window: Window, entries: Entries) -> None:
        """Replaces the forecasts saved under a key with `entries`, so the ledger stays small.

        It does nothing under a scenario, or if forecasts from a later origin are saved there.
        """
        if self.ledger is None or window.scenario:
            return
        held = self.ledger.accounts.get(self._keyed(account), {})
        if positions_of(list(held), self.series).max(initial=-1) < window.end:
            self.ledger.accounts[self._keyed(account)] = entries

    def _keyed(self, account: Account) -> Account:
        return account._replace(frequency=self._frequency)
