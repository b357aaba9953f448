"""What names a TBATS model, and where its parameters lie."""

import math
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.tbats.tbats_recursions import ALPHA, BETA, GAMMAS, PHI, POWER, Layout

_ARMA_BOUND = 0.99  # on each partial autocorrelation, to keep the errors stationary


class Structure(NamedTuple):
    periods: tuple[float, ...]
    harmonics: tuple[int, ...]  # the highest of each cycle
    trend: str
    box_cox: bool = False
    ar: int = 0
    ma: int = 0

    @property
    def name(self) -> str:
        """The model's name, such as TBATS(Ad, ARMA(1,0), <12,5>) for period 12 with 5 harmonics."""
        arma = [f"ARMA({self.ar},{self.ma})"] if self.ar or self.ma else []
        pairs = zip(self.periods, self.harmonics, strict=True)
        cycles = [f"<{period:g},{highest}>" for period, highest in pairs]
        return f"TBATS({', '.join([self.trend, *arma, *cycles])})"

    def frequencies(self) -> dict[float, int]:
        """Maps each harmonic's frequency to its cycle, or to the shorter of two that share it."""
        cycles: dict[float, int] = {}
        for cycle, period in enumerate(self.periods):
            for harmonic in range(1, self.harmonics[cycle] + 1):
                cycles.setdefault(round(harmonic / period, 14), cycle)
        return cycles

    def layout(self) -> Layout:
        frequencies = self.frequencies()
        angles = 2 * math.pi * np.array(list(frequencies), dtype=float)
        cycles = np.array(list(frequencies.values()), dtype=np.int64)
        ar_start = GAMMAS + 2 * len(self.periods)
        ma_start = ar_start + self.ar
        return Layout(
            np.cos(angles), np.sin(angles), cycles, ar_start, ma_start, ma_start + self.ma
        )

    def bounds(self) -> FloatArray:
        """Returns the (2, parameter) bounds. They are equal for a parameter that is not in use."""
        head = np.empty((GAMMAS, 2))
        head[POWER] = (0, 1) if self.box_cox else 1
        head[ALPHA] = 1e-4, 1.5
        head[BETA] = 0, self.trend != "N"
        head[PHI] = {"N": (0, 0), "A": (1, 1), "Ad": (0.8, 0.98)}[self.trend]
        free, zero = (-math.inf, math.inf), (0.0, 0.0)
        rest = [(0.0, 1.0), (-3.0, 3.0)] * len(self.periods)
        rest += [(-_ARMA_BOUND, _ARMA_BOUND)] * (self.ar + self.ma)
        rest += [free, zero if self.trend == "N" else free]
        for frequency in self.frequencies():
            rest += [free, zero if frequency == 0.5 else free]  # that sine is zero at every step
        return np.vstack([head, rest]).T.copy()

    def carry_over(self, other: "Structure", parameters: FloatArray) -> FloatArray:
        """Copies another structure's parameters into this layout, with zeros for the new ones."""
        theirs = other.layout()
        head, ar, ma, state = np.split(parameters, theirs[3:])
        pairs = dict(zip(other.frequencies(), state[2:].reshape(-1, 2), strict=True))
        return np.concatenate(
            [
                head,
                np.append(ar, np.zeros(self.ar))[: self.ar],
                np.append(ma, np.zeros(self.ma))[: self.ma],
                state[:2],
                *(pairs.get(frequency, np.zeros(2)) for frequency in self.frequencies()),
            ]
        )
