"""What the checks are given, and what they give back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean
from hfcast.core.distribution import Distribution
from hfcast.core.names import Method
from hfcast.core.panel import WEEKLY, YEAR
from hfcast.engine.ledger import Ledger, positions_of
from hfcast.features.demand_effects import DriverEffect
from hfcast.preparing.observations import Observations

# Periods of history. They are judgements: more give more precedents, and take longer to check.
_FEWEST_LOOKED_AT, _MOST_LOOKED_AT = 240, 10_000


class Finding(NamedTuple):
    """Something that a person should check in one series. `text` follows the series' name."""

    code: str
    row: int
    start: int  # positions on the time grid, which runs on into the forecast
    stop: int
    text: str
    advice: str
    observed: float = np.nan
    expected: float = np.nan
    severity: float = 1.0  # the share of the series' forecast that is in doubt
    # A symptom may follow from a cause that another finding names, and is then left off the list.
    is_symptom: bool = False

    def as_symptom(self, severity: float = 1.0) -> "Finding":
        """Returns a copy marked as a symptom, which is dropped if another finding explains it.

        `severity` is the share of the forecast that is in doubt.
        """
        return self._replace(severity=min(severity, 1.0), is_symptom=True)


@dataclass(frozen=True)
class Subject:
    """What the checks look at: a finished forecast of the future, and what it was made from."""

    series: Observations
    method: Method
    forecast: Distribution  # (series, step), before any adjustment
    regressors: list[str]  # those that the method uses
    ledger: Ledger
    effects: Sequence[DriverEffect] = ()  # of prices and promotions
    guesses: Collection[int] = ()  # the new leaves that are forecast from others

    @property
    def end(self) -> int:
        return len(self.series.panel.times)

    @property
    def horizon(self) -> int:
        return self.forecast.mean.shape[1]

    @property
    def future(self) -> tuple[int, int]:
        """The forecast's start and stop on the time grid."""
        return self.end, self.end + self.horizon

    @cached_property
    def first(self) -> int:
        """The time position where the checked history begins: three years back, as a rule."""
        periods = round(3 * YEAR / self.series.step_in_days)
        return max(self.end - min(max(periods, _FEWEST_LOOKED_AT), _MOST_LOOKED_AT), 0)

    @cached_property
    def history(self) -> FloatArray:
        """The (series, time) actuals since `first`, with NaN in abnormal periods."""
        return self.series.known_at(self.end, self.first)

    @cached_property
    def period(self) -> int:
        """The length of the longest seasonal cycle that the history repeats enough, or 1."""
        cycles = [round(each) for each in self.series.panel.frequency.periods]
        times = 3 if self.series.step_in_days < WEEKLY else 1.5
        return max((each for each in cycles if times * each <= self.end - self.first), default=1)

    @cached_property
    def widths(self) -> list[int]:
        """The lengths of the windows of latest values that the checks try: 1, 2, 4 and so on."""
        step = self.series.step_in_days
        # The models have long followed a change that is over a year old.
        widest = min(max(4 * self.horizon, round(14 / step), 12), max(round(YEAR / step), 4))
        widest = min(widest, (self.end - self.first) // 4)
        return [2**power for power in range(max(widest, 1).bit_length())]

    @cached_property
    def sizes(self) -> FloatArray:
        """Each series' scale: the larger of its recent and its forecast mean absolute value."""
        count = max(self.horizon, self.series.panel.frequency.period)
        latest, whole = (defined_mean(np.abs(self.history[:, first:])) for first in (-count, 0))
        latest = np.where(np.isnan(latest), whole, latest)
        return np.fmax(latest, np.abs(self.forecast.mean).mean(axis=1))

    @cached_property
    def expected(self) -> FloatArray:
        """The latest saved forecast of each value of `history`, or NaN where there is none."""
        expected, name = np.full(self.history.shape, np.nan), tuple(self.method)
        own = [each for account, each in self.ledger.accounts.items() if not account.frequency]
        means = {
            origin: each[name].mean
            for entries in own
            for origin, each in entries.items()
            if name in each
        }
        for origin in sorted(means):
            start = positions_of([origin], self.series)[0] + 1 - self.first
            if start > 0:
                cells = expected[:, start : start + means[origin].shape[1]]
                cells[:] = means[origin][:, : cells.shape[1]]
        return expected

    @cached_property
    def parents(self) -> IntArray:
        """The row of each series' parent. The top series counts as its own parent."""
        parents = np.zeros(self.series.hierarchy.size, dtype=int)
        for rows, children in self.series.hierarchy.families:
            owners, members = children.nonzero()
            parents[members] = rows.start + owners
        return parents

    def span(self, start: int, stop: int) -> str:
        """Words a span of positions for a message: "at ..." or "from ... to ..."."""
        first, last = self.series.time_names(start, stop - 1)
        return f"at {first}" if first == last else f"from {first} to {last}"
