"""Chooses the structure of TBATS by AIC, one change at a time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import FitError
from hfcast.models.tbats.estimation import estimate
from hfcast.models.tbats.model import Tbats
from hfcast.models.tbats.recursions import ALPHA, BETA, GAMMAS, PHI, POWER
from hfcast.models.tbats.structure import Structure
from hfcast.numerics.likelihood import gaussian_loglik, score

_MOST_ARMA_LAGS = 5
_MOST_CANDIDATES = 40
_SPARE_VALUES = 3


class Candidate(NamedTuple):
    structure: Structure
    parameters: FloatArray
    free: int  # the parameters that were estimated, with the variance
    aic: float  # of the scaled values


def search(options: Tbats, periods: tuple[float, ...], values: FloatArray) -> Candidate:
    """The best candidate found. Positive values must come with a geometric mean of one."""
    limits = [min(options.max_harmonics, int(period / 2)) for period in periods]
    may_transform = options.box_cox is None and options.transform is None and values.min() > 0
    harmonics = _harmonics_by_regression(values, periods, limits)
    plain = Structure(periods, harmonics, options.trend or "N", bool(options.box_cox))
    trends = [options.trend] if options.trend else ["N", "A", "Ad"]
    first = [_estimate_afresh(plain._replace(trend=trend), values) for trend in trends]
    best = min(first, key=lambda candidate: candidate.aic)
    if best.aic == math.inf:
        raise FitError(f"{len(values)} values are too few for TBATS")
    visited = {candidate.structure for candidate in first}
    while len(visited) < _MOST_CANDIDATES:
        before = best
        for change in _changes(options, before.structure, limits, trends, may_transform):
            structure = best.structure._replace(**change)
            if structure not in visited:
                visited.add(structure)
                start = structure.carry_over(best.structure, best.parameters)
                best = min(best, _estimate(structure, values, start), key=lambda one: one.aic)
        if best is before:
            break
    return best


def _changes(
    options: Tbats, structure: Structure, limits: list[int], trends: list, may_transform: bool
) -> Iterator[dict]:
    if may_transform:
        yield {"box_cox": not structure.box_cox}
    for trend in trends:
        yield {"trend": trend}
    harmonics = structure.harmonics
    for cycle, limit in enumerate(limits):
        for highest in (harmonics[cycle] - 1, harmonics[cycle] + 1):
            if 1 <= highest <= limit:
                yield {"harmonics": (*harmonics[:cycle], highest, *harmonics[cycle + 1 :])}
    if options.arma_errors:
        # Every AR order is tried, since a late lag often matters where the early ones do not.
        for ar in range(_MOST_ARMA_LAGS + 1):
            yield {"ar": ar}
        yield {"ma": min(structure.ma + 1, _MOST_ARMA_LAGS)}


def _harmonics_by_regression(
    values: FloatArray, periods: tuple[float, ...], limits: list[int]
) -> tuple[int, ...]:
    """For each cycle in turn, the harmonics that explain the differences with the least BIC."""
    rest = np.diff(values)
    rest -= rest.mean()
    count, chosen = len(rest), []
    for period, limit in zip(periods, limits, strict=True):
        remainders, criteria = [], []
        for harmonic in range(1, max(min(limit, count // 6), 1) + 1):
            angles = 2 * math.pi * harmonic / period * np.arange(count)
            waves = np.array([np.cos(angles), np.sin(angles)])
            rest = rest - np.linalg.lstsq(waves.T, rest, rcond=1e-6)[0] @ waves
            remainders.append(rest)
            criteria.append(count * math.log(rest @ rest + 1e-20) + 2 * harmonic * math.log(count))
        chosen.append(int(np.argmin(criteria)) + 1)
        rest = remainders[chosen[-1] - 1]
    return tuple(chosen)


def _estimate_afresh(structure: Structure, values: FloatArray) -> Candidate:
    """First with fixed seasons, which are always stable, and then letting them move."""
    layout = structure.layout()
    start = np.zeros(layout.state_start + 2 + 2 * len(layout.cycles))
    start[[POWER, ALPHA, BETA, PHI]] = 1, 0.3, 0.05, 0.97
    start[layout.state_start] = values[0] - 1
    fixed = _estimate(structure, values, start, seasons_move=False)
    nudged = fixed.parameters.copy()
    nudged[GAMMAS : layout.ar_start : 2] = 0.1 / max(len(layout.cycles), 1)
    moving = [_estimate(structure, values, start) for start in (fixed.parameters, nudged)]
    return min(moving, key=lambda candidate: candidate.aic)


def _estimate(
    structure: Structure, values: FloatArray, start: FloatArray, seasons_move: bool = True
) -> Candidate:
    layout, (lower, upper) = structure.layout(), structure.bounds()
    free = int((lower < upper).sum()) + 1
    if free + _SPARE_VALUES > len(values):
        return Candidate(structure, start, free, math.inf)
    if not seasons_move:
        lower[GAMMAS : layout.ar_start] = upper[GAMMAS : layout.ar_start] = 0
    logarithms = np.log(values) if structure.box_cox else values
    varied = np.flatnonzero((lower < upper)[: layout.state_start])
    problem = (layout, values, logarithms, varied)
    parameters, mean_square = estimate(problem, start.clip(lower, upper), lower, upper)
    aic = score(gaussian_loglik(mean_square, len(values), 1.0), free, len(values)).aic
    return Candidate(structure, parameters, free, aic)
