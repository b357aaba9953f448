"""The ledger: out-of-sample forecasts and their outcomes, by series name and time."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.distribution import Distribution, as_arrays, from_arrays
from hfcast.preparing.observations import Observations

Name: TypeAlias = tuple[str, ...]
Entry: TypeAlias = dict[Name, Distribution]  # the (series, step) forecasts made at one origin
Entries: TypeAlias = dict[np.datetime64, Entry]  # by origin, the oldest first
# The share by which the total's history may be revised before the ledger is void. A judgement: a
# higher one saves full forecasts, but lets revisions pass for forecast errors.
RESTATED = 0.05
_IN_DATA_UNITS = ("mean", "deviation", "quantiles")


class Account(NamedTuple):
    """The key to one set of saved forecasts, by purpose, model, horizon and frequency."""

    # "weights" keeps the members' own forecasts, "intervals" a method's before it is calibrated,
    # and "tests" every method's finished one.
    purpose: Literal["weights", "intervals", "tests"]
    owner: Name  # the blend or the method that learns from it
    horizon: int
    frequency: str = ""  # under `temporal`, a coarser one


@dataclass
class Ledger:
    """Past forecasts beside their outcomes. `forecast` saves it, and `update` carries it on."""

    names: list[str]  # of the series, in the order of every array's rows
    accounts: dict[Account, Entries] = field(default_factory=dict)
    # The latest actuals, a column for each time up to the last origin, as they were known then.
    outcomes: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The last forecast's tables as they were published, from which the track record takes it.
    published: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # what its forecasts were made under
    inherited: set[Account] = field(default_factory=set)  # those that an earlier run filled
    seconds: float | None = None  # that the fits at the last origin took, if that is known
    made: float | None = None  # the Unix time at which its last origin was first forecast from

    def take_outcomes(self, series: Observations) -> None:
        """Stores the actuals since the oldest saved origin, ignoring coarser frequencies."""
        own = [each for account, each in self.accounts.items() if not account.frequency]
        times = series.panel.times
        first = times.searchsorted(min([times[-1], *(origin for each in own for origin in each)]))
        self.outcomes = pd.DataFrame(series.actuals[:, first:], columns=times[first:])

    def revision_of_total(self, series: Observations) -> float:
        """Returns the share by which the total's history has changed, apart from rescaling."""
        then, now = (each[:1] for each in self._then_and_now(series))
        expected = then * _scales(then, now)[:, None]
        return float(np.nansum(np.abs(now - expected)) / (np.nansum(np.abs(expected)) or 1))

    def carried_to(self, series: Observations) -> "Ledger":
        """Returns the ledger with a row for each of today's series. A new one's is NaN.

        Where a series' whole history has been restated, by a new unit or a new leaf beneath it, its
        forecasts are scaled alike, or the restatement would pass for their error.
        """
        rows, scales = self._rows(series), _scales(*self._then_and_now(series))
        accounts = {
            account: {
                origin: {name: _carried(each, rows, scales) for name, each in entry.items()}
                for origin, entry in entries.items()
            }
            for account, entries in self.accounts.items()
        }
        made = self.made if self.is_at_origin_of(series) else None
        names, inherited = series.hierarchy.names, set(accounts)
        return Ledger(names, accounts, inherited=inherited, seconds=self.seconds, made=made)

    def is_at_origin_of(self, series: Observations) -> bool:
        """Whether the data ends where it did at the last forecast."""
        return bool(self.outcomes.columns[-1] == series.panel.times[-1])

    def _rows(self, series: Observations) -> IntArray:
        """Returns the ledger's row for each current series, or -1 for a new one."""
        return pd.Index(self.names).get_indexer(series.hierarchy.names)

    def _then_and_now(self, series: Observations) -> tuple[FloatArray, FloatArray]:
        """Returns the (series, time) actuals as the ledger saved them, and as they are now.

        Both are NaN wherever either is missing.
        """
        rows, places = self._rows(series), positions_of(self.outcomes.columns.to_numpy(), series)
        then = self.outcomes.to_numpy()[rows][:, places >= 0]
        now = series.actuals[:, places[places >= 0]]
        is_paired = (rows >= 0)[:, None] & ~np.isnan(then + now)
        return np.where(is_paired, then, np.nan), np.where(is_paired, now, np.nan)


def positions_of(times: TimeArray | list[np.datetime64], series: Observations) -> IntArray:
    """Returns each time's place on the data's grid, or -1."""
    grid, wanted = series.panel.times, np.asarray(times, dtype="datetime64[s]")
    places = grid.searchsorted(wanted).clip(max=len(grid) - 1)
    return np.where(grid[places] == wanted, places, -1)


def unknown_forecast(series: int, steps: int) -> Distribution:
    """Returns a forecast that is all NaN."""
    return Distribution(*np.full((2, series, steps), np.nan))


def _scales(then: FloatArray, now: FloatArray) -> FloatArray:
    """Returns each series' median ratio of now to then: 1 unless most values have changed."""
    has_changed = (np.abs(now - then) > 0).any(axis=1)
    scales = np.ones(len(then))
    for row in np.flatnonzero(has_changed):
        is_alike = then[row] * now[row] > 0
        scales[row] = np.median(now[row, is_alike] / then[row, is_alike]) if is_alike.any() else 1
    return scales


def _carried(forecast: Distribution, rows: IntArray, scales: FloatArray) -> Distribution:
    """Reorders and rescales a forecast's rows. A row of -1 becomes NaN."""
    arrays, factors = as_arrays(forecast[rows]), np.where(rows >= 0, scales, np.nan)
    for name in arrays.keys() & _IN_DATA_UNITS:
        arrays[name] = (arrays[name].T * factors).T
    if "discrete" in arrays:
        arrays["discrete"] = arrays["discrete"] & (factors == 1)[:, None]
    return from_arrays(arrays)
