"""Estimates candidate ARIMA models, in the stepwise search of Hyndman and Khandakar (2008)."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.arima.arima_likelihood import estimate
from hfcast.models.arima.differenced import Differenced
from hfcast.models.arima.orders import Orders
from hfcast.numerics.likelihood import Criteria, gaussian_loglik, score

_AR_BOUND = 6.0  # the artanh of a partial autocorrelation of 0.99999
_MA_BOUND = 0.9995  # at one the likelihood is always level, and the optimiser could not return
# The tolerance in log-likelihood, and the most steps. They are judgements.
QUICK, THOROUGH = (2e-3, 60), (1e-5, 500)
_FIRST_LAGS = ((0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (2, 2, 1, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_MOST_CANDIDATES = 94  # as in R's auto.arima


class ArimaCandidate(NamedTuple):
    orders: Orders
    parameters: FloatArray
    score: Criteria
    gram: FloatArray  # J'J over the mean square: the information in the parameters
    is_admissible: bool

    def blocks(self) -> list[FloatArray]:
        """The parameters of the four polynomials."""
        ends = list(accumulate(self.orders.lags, initial=0))
        return [self.parameters[ends[block] : ends[block + 1]] for block in range(4)]


def parameter_count(sample: Differenced, orders: Orders) -> int:
    """Counts the coefficients and the variance."""
    return sum(orders.lags) + len(sample.regressors) + 1


def start_from(sample: Differenced, orders: Orders, neighbour: ArimaCandidate | None) -> FloatArray:
    """Returns starting parameters for these orders: zeros, or a fitted neighbour's estimates.

    The neighbour's partial autocorrelations are cut or padded with zeros to fit.
    """
    start = np.zeros(parameter_count(sample, orders) - 1)
    if neighbour is not None:
        first = 0
        for lags, block in zip(orders.lags, neighbour.blocks(), strict=True):
            start[first : first + min(lags, len(block))] = block[:lags]
            first += lags
    return start


def estimate_candidate(
    sample: Differenced, orders: Orders, period: int, start: FloatArray, effort: tuple[float, int]
) -> ArimaCandidate:
    """Estimates one model. Its log-likelihood is minus infinity if the start is infeasible."""
    shape = (*orders.lags, period)
    problem = (shape, sample.values, sample.regressors, sample.delta, sample.has_gaps)
    bounds = _bounds(orders.lags, len(sample.regressors))
    parameters, mean_square, gram, is_clear = estimate(problem, start, bounds, *effort)
    mean_square *= len(sample.values) / sample.count
    loglik = gaussian_loglik(mean_square, sample.count, sample.scale)
    result = score(loglik, len(parameters) + 1, sample.count)
    is_admissible = is_clear and math.isfinite(loglik)
    return ArimaCandidate(orders, parameters, result, gram / mean_square, is_admissible)


def estimate_fixed(sample: Differenced, orders: Orders, period: int) -> ArimaCandidate:
    """Estimates a model of the given orders from several starting points, and returns the best.

    A large model's likelihood has many peaks.
    """
    candidates = [
        estimate_candidate(sample, orders, period, start, QUICK)
        for start in _varied_starts(sample, orders, period)
    ]
    best = max(candidates, key=lambda candidate: candidate.score.loglik)
    return estimate_candidate(sample, orders, period, best.parameters, THOROUGH)


def _varied_starts(sample: Differenced, orders: Orders, period: int) -> Iterator[FloatArray]:
    """Yields starting parameters: zeros, then for a mixed model the pure AR and pure MA fits."""
    zeros = start_from(sample, orders, None)
    yield zeros
    if orders.ar + orders.seasonal_ar and orders.ma + orders.seasonal_ma:
        for pure in (orders._replace(ma=0, seasonal_ma=0), orders._replace(ar=0, seasonal_ar=0)):
            part = estimate_candidate(sample, pure, period, start_from(sample, pure, None), QUICK)
            yield start_from(sample, orders, part)


@cache
def _bounds(lags: tuple[int, int, int, int], regressors: int) -> FloatArray:
    upper = np.repeat([_AR_BOUND, _MA_BOUND, _AR_BOUND, _MA_BOUND, np.inf], [*lags, regressors])
    return np.array([-upper, upper])


def search(
    samples: Mapping[bool, Differenced],
    limits: tuple[int, ...],
    period: int,
    criterion: Callable[[ArimaCandidate], float],
) -> list[ArimaCandidate]:
    """Runs the stepwise search over orders, and returns the admissible models that it fitted.

    `samples` maps each allowed choice of constant, true or false, to the data prepared for it.
    """
    visited: dict[Orders, ArimaCandidate] = {}
    best: ArimaCandidate | None = None

    def improves(orders: Orders, neighbour: ArimaCandidate | None) -> bool:
        nonlocal best
        if orders in visited or len(visited) >= _MOST_CANDIDATES:
            return False
        sample = samples[orders.constant]
        if any(orders.lags) and parameter_count(sample, orders) + 2 > sample.count:
            return False
        start = start_from(sample, orders, neighbour)
        candidate = visited[orders] = estimate_candidate(sample, orders, period, start, QUICK)
        if candidate.is_admissible and (best is None or criterion(candidate) < criterion(best)):
            best = candidate
        return best is candidate

    improves(Orders(0, 0, 0, 0, min(samples)), None)
    for lags in _FIRST_LAGS:
        ar, ma, seasonal_ar, seasonal_ma = map(min, lags, limits)
        improves(Orders(ar, ma, seasonal_ar, seasonal_ma, max(samples)), None)
    while best is not None:
        neighbours = _neighbours(best.orders, limits, len(samples) > 1)
        if not any(improves(orders, best) for orders in neighbours):
            break
    return [candidate for candidate in visited.values() if candidate.is_admissible]


def _neighbours(orders: Orders, limits: tuple[int, ...], toggle: bool) -> Iterator[Orders]:
    ar, ma, seasonal_ar, seasonal_ma, constant = orders
    for by_ar, by_ma in _MOVES:
        if 0 <= seasonal_ar + by_ar <= limits[2] and 0 <= seasonal_ma + by_ma <= limits[3]:
            yield Orders(ar, ma, seasonal_ar + by_ar, seasonal_ma + by_ma, constant)
    for by_ar, by_ma in _MOVES:
        if 0 <= ar + by_ar <= limits[0] and 0 <= ma + by_ma <= limits[1]:
            yield Orders(ar + by_ar, ma + by_ma, seasonal_ar, seasonal_ma, constant)
    if toggle:
        yield orders._replace(constant=not constant)
