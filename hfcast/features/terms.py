"""What a feature is, the plain ones, and the matrix that several make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.panel import YEAR
from hfcast.core.training import History, KnownAtOrigin

_DAY = np.timedelta64(1, "D")


class Term(Protocol):
    """Some columns that are known for the past and for the periods to forecast."""

    @property
    def names(self) -> list[str]: ...

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        """(step, name), where `steps` is a run of positions in `history.times`."""


def feature_matrix(
    terms: Sequence[Term], history: History, start: int = 0, stop: int | None = None
) -> FloatArray:
    """(time, name), by default over the whole history and its horizon."""
    steps = np.arange(start, len(history.times) if stop is None else stop)
    parts = [term.columns(history, steps) for term in terms if term.names]
    return np.hstack(parts, dtype=float) if parts else np.empty((len(steps), 0))


@dataclass(frozen=True)
class Polynomial:
    """An intercept, and powers of the time, which counts from 1."""

    degree: int

    @property
    def names(self) -> list[str]:
        return ["intercept", "trend", "trend_squared"][: self.degree + 1]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        return (steps[:, None] + 1.0) ** np.arange(self.degree + 1)


@dataclass(frozen=True)
class Waves:
    """Sines and cosines of the clock time, so that a cycle need not be a whole number of steps."""

    days: float
    order: int

    @property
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

    @property
    def names(self) -> list[str]:
        return [self.name]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        return (history.regressors[self.name][steps, None] - self.centre) / self.spread


def step_in_days(history: KnownAtOrigin) -> float:
    """The grid's average spacing over the long run."""
    if history.frequency == "business_daily":
        return 7 / 5
    # Counted over a week, since the grid may hold only working days or opening hours.
    in_a_week = int(np.searchsorted(history.times, history.times[0] + 7 * _DAY))
    if in_a_week < len(history.times) and history.times[in_a_week] == history.times[0] + 7 * _DAY:
        return 7 / in_a_week
    step = float((history.times[1] - history.times[0]) / _DAY)
    by_month = history.times[:3].astype("datetime64[M]") == history.times[:3]
    return round(step * 12 / YEAR) * YEAR / 12 if by_month.all() else step


@dataclass(frozen=True)
class Ramps:
    """A level that moves in straight lines between knots. It is zero from the last knot on."""

    knots: tuple[float, ...]

    @property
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

    @property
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

    @property
    def names(self) -> list[str]:
        return [f"{a} × {b}" for a in self.first.names for b in self.second.names]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        first, second = (term.columns(history, steps) for term in (self.first, self.second))
        return (first[:, :, None] * second[:, None, :]).reshape(len(steps), -1)
