"""Chooses the structure of TBATS by AICc, one change at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.tbats.candidates import (
    IN_FULL,
    Candidate,
    Held,
    best_of,
    estimate_afresh,
    estimate_from,
)
from hfcast.models.tbats.model import Tbats
from hfcast.models.tbats.structure import Structure

_MOST_ARMA_LAGS = 5
_MOST_CANDIDATES = 30


def search(options: Tbats, periods: tuple[float, ...], values: FloatArray) -> Candidate:
    """The best candidate without ARMA errors. Its AICc is infinite if the series is too short.

    Positive values must come with a geometric mean of one.
    """
    limits = [min(options.max_harmonics, int(period / 2)) for period in periods]
    may_transform = options.box_cox is None and options.transform is None and values.min() > 0
    harmonics = _harmonics_by_regression(values, periods, limits)
    trends = [options.trend] if options.trend else ["N", "A", "Ad"]
    structures = [Structure(periods, harmonics, trend, bool(options.box_cox)) for trend in trends]
    best = best_of(estimate_afresh(structure, values) for structure in structures)
    if best.aicc == math.inf:
        return best
    return _descend(best, values, partial(_neighbours, limits, trends, may_transform), IN_FULL)


def with_arma_errors(best: Candidate, values: FloatArray) -> Candidate:
    """The candidate with whatever ARMA errors improve it."""
    # ARMA terms can displace the smoothing and leave a brittle fixed trend, so the smoothing is
    # set free only once the errors have shown autocorrelation with it held still.
    corrected = _descend(best, values, _arma_neighbours, ["smoothing"])
    if corrected is best:
        return best
    released = estimate_from(corrected, corrected.structure, values, IN_FULL)
    return best_of([released, _descend(best, values, _arma_neighbours, IN_FULL)])


def _descend(
    best: Candidate,
    values: FloatArray,
    neighbours: Callable[[Structure], Iterator[Structure]],
    stages: Sequence[Held],
) -> Candidate:
    """Moves to the first better neighbour, until there is none."""
    visited = {best.structure}
    while len(visited) < _MOST_CANDIDATES:
        for structure in neighbours(best.structure):
            if structure not in visited:
                visited.add(structure)
                candidate = estimate_from(best, structure, values, stages)
                if candidate.aicc < best.aicc:
                    best = candidate
                    break
        else:
            break
    return best


def _neighbours(
    limits: list[int], trends: Sequence[str], may_transform: bool, structure: Structure
) -> Iterator[Structure]:
    if may_transform:
        yield structure._replace(box_cox=not structure.box_cox)
    harmonics = structure.harmonics
    for cycle, limit in enumerate(limits):
        for highest in (harmonics[cycle] + 1, harmonics[cycle] - 1):
            if 1 <= highest <= limit:
                changed = (*harmonics[:cycle], highest, *harmonics[cycle + 1 :])
                yield structure._replace(harmonics=changed)
    for trend in trends:
        yield structure._replace(trend=trend)


def _arma_neighbours(structure: Structure) -> Iterator[Structure]:
    """Every AR order, since a late lag often matters where the early ones do not."""
    for ar in range(_MOST_ARMA_LAGS + 1):
        yield structure._replace(ar=ar)
    yield structure._replace(ma=min(structure.ma + 1, _MOST_ARMA_LAGS))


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
