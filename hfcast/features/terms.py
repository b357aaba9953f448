"""What a feature is, the plain ones, and the matrix that several make."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.panel import YEAR
from hfcast.core.training import History, KnownAtOrigin

_DAY = np.timedelta64(1, "D")
_SECONDS_IN_A_WEEK = 7 * 86_400
_MOST_KEPT_ROWS = 3_000  # longer calendar columns are not cached, to bound memory


class Term(Hashable, Protocol):
    """A group of regression columns, known both for the past and for the periods to forecast."""

    @property
    def names(self) -> list[str]: ...

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        """Returns the term's (step, column) values at consecutive positions in `history.times`."""


def feature_matrix(
    terms: Sequence[Term], history: History, start: int = 0, stop: int | None = None
) -> FloatArray:
    """Returns the terms' columns side by side, by default over the history and its horizon."""
    steps = np.arange(start, len(history.times) if stop is None else stop)
    return _side_by_side([term.columns(history, steps) for term in terms if term.names], len(steps))


def calendar_matrix(terms: Sequence[Term], times: TimeArray, start: int, stop: int) -> FloatArray:
    """Returns the columns of terms that depend on the time stamps alone, side by side.

    They are cached, so that series share the work.
    """
    before = min(start, 2)  # earlier times tell the grid's spacing, even for a single step
    span = times[start - before : stop].astype("datetime64[s]", copy=False).tobytes()
    columns = (
        _calendar_columns if stop - start <= _MOST_KEPT_ROWS else _calendar_columns.__wrapped__
    )
    return _side_by_side(
        [columns(term, span, before) for term in terms if term.names], stop - start
    )


def _side_by_side(parts: list[FloatArray], rows: int) -> FloatArray:
    return np.concatenate(parts, axis=1, dtype=float) if parts else np.empty((rows, 0))


@lru_cache(maxsize=400)
def _calendar_columns(term: Term, span: bytes, start: int) -> FloatArray:
    return feature_matrix([term], History(np.empty(0), np.frombuffer(span, "datetime64[s]")), start)


@dataclass(frozen=True)
class Polynomial:
    """An intercept, and powers of the time, which counts from 1."""

    degree: int

    @cached_property
    def names(self) -> list[str]:
        return ["intercept", "trend", "trend_squared"][: self.degree + 1]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        return (steps[:, None] + 1.0) ** np.arange(self.degree + 1)


@dataclass(frozen=True)
class Waves:
    """Sines and cosines of the clock time, so that a cycle need not be a whole number of steps."""

    days: float
    order: int

    @cached_property
    def names(self) -> list[str]:
        orders = range(1, self.order + 1)
        return [f"{self.days:g}-day {wave}{order}" for order in orders for wave in ("sin", "cos")]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        days = (history.times[steps] - np.datetime64(0, "s")) / _DAY
        # Powers of the first wave give the others, for a fraction of the cost of their sines.
        first = np.exp(2j * np.pi * (days / self.days % 1))
        waves = np.empty((self.order, len(steps)), dtype=complex)
        waves[0] = 1j * first.conj()  # sin + i cos
        for order in range(1, self.order):
            np.multiply(waves[order - 1], first.conj(), out=waves[order])
        return np.ascontiguousarray(waves.T).view(float)


@dataclass(frozen=True)
class Linear:
    """A regressor as it is, or standardised."""

    name: str
    centre: float = 0.0
    spread: float = 1.0

    @cached_property
    def names(self) -> list[str]:
        return [self.name]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        return (history.regressors[self.name][steps, None] - self.centre) / self.spread


def step_in_days(history: KnownAtOrigin) -> float:
    """Returns the average number of days from one time step to the next."""
    if history.frequency == "business_daily":
        return 7 / 5
    # Counted over a week, since the grid may hold only working days or opening hours.
    seconds = history.times.astype("datetime64[s]", copy=False).view(np.int64)
    week_later = int(seconds[0]) + _SECONDS_IN_A_WEEK
    in_a_week = int(seconds.searchsorted(week_later))
    if in_a_week < len(seconds) and seconds[in_a_week] == week_later:
        return 7 / in_a_week
    return _step_between(*seconds[:3].tolist())


@lru_cache(maxsize=1024)
def _step_between(*seconds: int) -> float:
    times = np.array(seconds, dtype="datetime64[s]")
    step = float((times[1] - times[0]) / _DAY)
    by_month = times.astype("datetime64[M]") == times
    return round(step * 12 / YEAR) * YEAR / 12 if by_month.all() else step


@dataclass(frozen=True)
class Ramps:
    """Columns for a piecewise linear trend between knots. They are zero from the last knot on."""

    knots: tuple[float, ...]

    @cached_property
    def names(self) -> list[str]:
        return [f"level until {knot:g}" for knot in self.knots[1:]]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        return ((steps[:, None] - np.array(self.knots[1:])) / np.diff(self.knots)).clip(-1, 0)


@dataclass(frozen=True)
class FadingTrend:
    """A straight line through the past, which levels off after the origin."""

    origin: int
    unit: float  # the steps over which the column rises by 1
    reach: float  # how many steps' worth of growth there is still to come

    @cached_property
    def names(self) -> list[str]:
        return ["trend"]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        ahead = steps[:, None] - self.origin
        return (ahead.clip(max=0) - self.reach * np.expm1(-ahead.clip(0) / self.reach)) / self.unit


@dataclass(frozen=True)
class Interaction:
    """Each column of one term, times each of another."""

    first: Term
    second: Term

    @cached_property
    def names(self) -> list[str]:
        return [f"{a} × {b}" for a in self.first.names for b in self.second.names]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        first, second = (term.columns(history, steps) for term in (self.first, self.second))
        return (first[:, :, None] * second[:, None, :]).reshape(len(steps), -1)
