"""Chooses the structure of TBATS by AICc, one change at a time, and forecasts with it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.model import Fit
from hfcast.models.tbats.structure import Structure
from hfcast.models.tbats.tbats_likelihood import estimate, predict_each
from hfcast.models.tbats.tbats_recursions import ALPHA, BETA, GAMMAS, PHI, POWER
from hfcast.numerics.compiling import plain
from hfcast.numerics.likelihood import gaussian_loglik, score
from hfcast.numerics.optimiser import EXACT

# The smoothing parameters that one stage of estimation holds still: none, the γs, or all.
Held = Literal["nothing", "seasons", "smoothing"]
# The optimiser stalls at the edge of stability, so it ends with the seasons' smoothing held still.
IN_FULL: tuple[Held, ...] = ("nothing", "seasons")
# These are judgements.
_SPARE_VALUES = 3  # that a candidate needs beyond its parameters
_MOST_ARMA_LAGS = 5
_MOST_CANDIDATES = 30  # in one descent


class TbatsCandidate(NamedTuple):
    structure: Structure
    parameters: FloatArray
    free: int  # the parameters that were estimated, with the variance
    aicc: float  # of the scaled values


def best_of(candidates: Iterable[TbatsCandidate]) -> TbatsCandidate:
    return min(candidates, key=lambda candidate: candidate.aicc)


def estimate_afresh(structure: Structure, values: FloatArray) -> TbatsCandidate:
    """Estimates a structure: first with fixed seasons, which are stable, then with moving ones."""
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
    neighbour: TbatsCandidate, structure: Structure, values: FloatArray, stages: Sequence[Held]
) -> TbatsCandidate:
    start = structure.carry_over(neighbour.structure, neighbour.parameters)
    return _estimate(structure, values, start, stages)


def _estimate(
    structure: Structure, values: FloatArray, start: FloatArray, stages: Sequence[Held]
) -> TbatsCandidate:
    layout, bounds = structure.layout(), structure.bounds()
    free = int((bounds[0] < bounds[1]).sum()) + 1
    if free + _SPARE_VALUES > len(values):
        return TbatsCandidate(structure, start, free, math.inf)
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
    return TbatsCandidate(structure, parameters, free, aicc)


def search(
    values: FloatArray,
    trend: str | None,
    box_cox: bool | None,
    max_harmonics: int,
    periods: tuple[float, ...],
) -> TbatsCandidate:
    """The best candidate without ARMA errors. Its AICc is infinite if the series is too short.

    Positive values must come with a geometric mean of one.
    """
    limits = [min(max_harmonics, int(period / 2)) for period in periods]
    may_transform = box_cox is None and values.min() > 0
    harmonics = _harmonics_by_regression(values, periods, limits)
    trends = [trend] if trend else ["N", "A", "Ad"]
    structures = [Structure(periods, harmonics, each, bool(box_cox)) for each in trends]
    best = best_of(estimate_afresh(structure, values) for structure in structures)
    if best.aicc == math.inf:
        return best
    return _descend(best, values, partial(_neighbours, limits, trends, may_transform), IN_FULL)


def with_arma_errors(best: TbatsCandidate, values: FloatArray) -> TbatsCandidate:
    """Returns the candidate with ARMA errors added if they lower its AICc, or else unchanged."""
    # ARMA terms can displace the smoothing and leave a brittle fixed trend, so the smoothing is
    # set free only once the errors have shown autocorrelation with it held still.
    corrected = _descend(best, values, _arma_neighbours, ["smoothing"])
    if corrected is best:
        return best
    released = estimate_from(corrected, corrected.structure, values, IN_FULL)
    return best_of([released, _descend(best, values, _arma_neighbours, IN_FULL)])


def _descend(
    best: TbatsCandidate,
    values: FloatArray,
    neighbours: Callable[[Structure], Iterator[Structure]],
    stages: Sequence[Held],
) -> TbatsCandidate:
    """Returns the best candidate of a greedy search through neighbouring structures, by AICc."""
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
    """Yields the structure with each AR order in turn, and then with one more MA lag.

    Every AR order is tried, since a late lag may matter alone.
    """
    for ar in range(_MOST_ARMA_LAGS + 1):
        yield structure._replace(ar=ar)
    yield structure._replace(ma=min(structure.ma + 1, _MOST_ARMA_LAGS))


def _harmonics_by_regression(
    values: FloatArray, periods: tuple[float, ...], limits: list[int]
) -> tuple[int, ...]:
    """Returns how many harmonics each cycle needs, by BIC, from the differenced series."""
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


def to_fit(candidate: TbatsCandidate, history: History, shift: float, scale: float) -> Fit:
    layout, count = candidate.structure.layout(), len(history.values)

    def means(values: FloatArray, horizon: int) -> FloatArray:
        scaled = np.append((plain(values) - shift) / scale, np.full(horizon, np.nan))
        return shift + scale * predict_each(layout, candidate.parameters, scaled)

    fitted = means(history.values, 0)
    mean_square = max(float(np.mean(((history.values - fitted) / scale) ** 2)), EXACT)
    variance = mean_square * count / (count - candidate.free + 1)
    at_rest = candidate.parameters.copy()
    at_rest[layout.state_start :] = 0

    def predict(later: History) -> Distribution:
        # The forecasts that follow one unit error, from a state of zeros, are that error's effects.
        effects = predict_each(layout, at_rest, np.append(1.0, np.full(later.horizon, np.nan)))
        effects[0] = 1
        deviation = scale * np.sqrt(variance * np.cumsum(effects[:-1] ** 2))
        return Distribution(means(later.values, later.horizon)[len(later.values) :], deviation)

    result = score(gaussian_loglik(mean_square, count, scale), candidate.free, count)
    return Fit(predict, fitted, candidate.structure.name, *result)
