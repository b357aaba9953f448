"""Estimates one candidate structure of TBATS."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.tbats.estimation import estimate
from hfcast.models.tbats.recursions import ALPHA, BETA, GAMMAS, PHI, POWER
from hfcast.models.tbats.structure import Structure
from hfcast.numerics.likelihood import gaussian_loglik, score

Held = Literal["nothing", "seasons", "smoothing"]
"""The smoothing parameters that one stage of estimation holds still: none, the γs, or all."""

# The optimiser stalls at the edge of stability, so it ends with the seasons' smoothing held still.
IN_FULL: tuple[Held, ...] = ("nothing", "seasons")
_SPARE_VALUES = 3


class Candidate(NamedTuple):
    structure: Structure
    parameters: FloatArray
    free: int  # the parameters that were estimated, with the variance
    aicc: float  # of the scaled values


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.aicc)


def estimate_afresh(structure: Structure, values: FloatArray) -> Candidate:
    """First with fixed seasons, which are always stable, and then letting them move."""
    layout = structure.layout()
    start = np.zeros(layout.state_start + 2 + 2 * len(layout.cycles))
    start[[POWER, ALPHA, BETA, PHI]] = 1, 0.3, 0.05, 0.97
    start[layout.state_start] = values[0] - 1
    fixed = _estimate(structure, values, start, ["seasons"])
    if not structure.periods:
        return fixed
    nudged = fixed.parameters.copy()
    nudged[GAMMAS : layout.ar_start : 2] = 0.1 / len(layout.cycles)
    starts = (fixed.parameters, nudged)
    return best_of(_estimate(structure, values, start, IN_FULL) for start in starts)


def estimate_from(
    neighbour: Candidate, structure: Structure, values: FloatArray, stages: Sequence[Held]
) -> Candidate:
    start = structure.carry_over(neighbour.structure, neighbour.parameters)
    return _estimate(structure, values, start, stages)


def _estimate(
    structure: Structure, values: FloatArray, start: FloatArray, stages: Sequence[Held]
) -> Candidate:
    layout, bounds = structure.layout(), structure.bounds()
    free = int((bounds[0] < bounds[1]).sum()) + 1
    if free + _SPARE_VALUES > len(values):
        return Candidate(structure, start, free, math.inf)
    logarithms = np.log(values) if structure.box_cox else values
    parameters = start.clip(*bounds)
    first_held = {"nothing": layout.ar_start, "seasons": GAMMAS, "smoothing": ALPHA}
    for stage in stages:
        (lower, upper), held = bounds.copy(), slice(first_held[stage], layout.ar_start)
        lower[held] = upper[held] = parameters[held]
        varied = np.flatnonzero((lower < upper)[: layout.state_start])
        problem = (layout, values, logarithms, varied)
        parameters, mean_square = estimate(problem, parameters, lower, upper)
    aicc = score(gaussian_loglik(mean_square, len(values), 1.0), free, len(values)).aicc
    return Candidate(structure, parameters, free, aicc)
