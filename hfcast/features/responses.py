"""A regressor as columns that let it act non-linearly and with a delay."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.training import History, KnownAtOrigin
from hfcast.numerics.filling import fill_gaps
from hfcast.numerics.running import delayed, true_runs

Known = TypeVar("Known", bound=KnownAtOrigin)

# The quantiles at which a regressor's curve may bend. A judgement: the last is for the peaks.
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.97)


def with_complete_regressors(known: Known) -> Known:
    """Fills the regressors' gaps by straight lines. One with no value at all becomes zero."""
    regressors = dict(known.regressors)
    for name, values in regressors.items():
        if np.isnan(values).any():
            rows = [
                row * 0 if np.isnan(row).all() else fill_gaps(row, "linear")
                for row in np.atleast_2d(values)
            ]
            regressors[name] = np.nan_to_num(rows).reshape(values.shape)
    return replace(known, regressors=regressors)


@dataclass(frozen=True)
class Response:
    """A regressor as one standardised column, or as hinge columns that let its effect curve."""

    name: str
    delay: float
    centre: float
    spread: float
    knots: tuple[float, ...] = ()

    @classmethod
    def line(cls, name: str, seen: FloatArray, delay: float = 0) -> "Response":
        # A switch is measured from its usual position, where it then has no effect.
        centre, spread = (
            (np.median(seen), np.ptp(seen)) if is_indicator(seen) else (seen.mean(), seen.std())
        )
        return cls(name, delay, float(centre), float(spread))

    @classmethod
    def bends(cls, name: str, seen: FloatArray, delay: float = 0) -> "Response":
        knots = np.unique(np.quantile(delayed(seen, delay), _KNOTS))
        return replace(cls.line(name, seen, delay), knots=tuple(knots))

    @cached_property
    def names(self) -> list[str]:
        return [f"{self.name} past {knot:g}" for knot in self.knots] or [self.name]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        values = delayed(history.regressors[self.name][: steps[-1] + 1], self.delay)[steps]
        return self.at(values)

    def at(self, values: FloatArray) -> FloatArray:
        values = values[:, None]
        if not self.knots:
            return (values - self.centre) / self.spread
        # Each bend opens away from the centre, so that it is zero for ordinary values.
        sides = np.where(np.array(self.knots) < self.centre, -1, 1)
        return (sides * (values - self.knots)).clip(0) / self.spread


@dataclass(frozen=True)
class Neighbours:
    """Two columns for an on/off regressor: its lag and its lead, by `distance` steps."""

    name: str
    distance: int
    usual: float
    spread: float

    @cached_property
    def names(self) -> list[str]:
        return [f"after {self.name}", f"before {self.name}"]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        padded = np.pad((history.regressors[self.name] - self.usual) / self.spread, self.distance)
        return np.column_stack([padded[steps], padded[steps + 2 * self.distance]])


@dataclass(frozen=True)
class Novelty:
    """Columns for an on/off regressor that are 1 when it turns on, and decay while it stays on."""

    name: str
    usual: float
    lifetimes: tuple[float, ...]  # in steps

    @classmethod
    def of(cls, name: str, seen: FloatArray, shortest: int) -> "Novelty":
        """Builds the term from the regressor's past values `seen`.

        It has no columns unless the regressor was on at least twice, for a median of `shortest`
        steps or more.
        """
        usual = float(np.median(seen))
        starts, stops = true_runs(seen != usual)
        length = float(np.median(stops - starts))
        has_runs = len(starts) > 1 and length >= shortest
        return cls(name, usual, (length / 12, length / 4) if has_runs else ())

    @cached_property
    def names(self) -> list[str]:
        return [f"{self.name} fading over {each:g}" for each in self.lifetimes]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        is_on = history.regressors[self.name][: steps[-1] + 1] != self.usual
        places = np.arange(len(is_on))
        ages = places - np.maximum.accumulate(np.where(is_on, 0, places + 1))
        return is_on[steps, None] * np.exp(-ages[steps, None].clip(0) / np.array(self.lifetimes))


def is_indicator(values: FloatArray) -> bool:
    return bool(((values == values.min()) | (values == values.max())).all())
