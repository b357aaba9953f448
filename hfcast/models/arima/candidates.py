"""Estimates one candidate ARIMA model."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.arima.estimation import estimate
from hfcast.models.arima.orders import Orders
from hfcast.models.arima.sample import Sample
from hfcast.numerics.likelihood import Score, gaussian_loglik, score

_AR_BOUND = 6.0  # the artanh of a partial autocorrelation of 0.99999
_MA_BOUND = 0.9995  # at one the likelihood is always level, and the optimiser could not return
QUICK, THOROUGH = (2e-3, 60), (1e-5, 500)  # the tolerance, and the most steps


class Candidate(NamedTuple):
    orders: Orders
    parameters: FloatArray
    score: Score
    gram: FloatArray  # J'J over the mean square: the information in the parameters
    is_admissible: bool

    def blocks(self) -> list[FloatArray]:
        """The parameters of the four polynomials."""
        ends = list(accumulate(self.orders.lags, initial=0))
        return [self.parameters[ends[block] : ends[block + 1]] for block in range(4)]


def parameter_count(sample: Sample, orders: Orders) -> int:
    """The coefficients and the variance."""
    return sum(orders.lags) + len(sample.regressors) + 1


def start_from(sample: Sample, orders: Orders, neighbour: Candidate | None) -> FloatArray:
    """A neighbour's partial autocorrelations, cut or padded with zeros to these orders."""
    start = np.zeros(parameter_count(sample, orders) - 1)
    if neighbour is not None:
        first = 0
        for lags, block in zip(orders.lags, neighbour.blocks(), strict=True):
            start[first : first + min(lags, len(block))] = block[:lags]
            first += lags
    return start


def estimate_candidate(
    sample: Sample, orders: Orders, period: int, start: FloatArray, effort: tuple[float, int]
) -> Candidate:
    """Its log-likelihood is minus infinity if the start is infeasible."""
    shape = (*orders.lags, period)
    problem = (shape, sample.values, sample.regressors, sample.delta, sample.has_gaps)
    bounds = _bounds(orders.lags, len(sample.regressors))
    parameters, mean_square, gram, is_clear = estimate(problem, start, bounds, *effort)
    mean_square *= len(sample.values) / sample.count
    loglik = gaussian_loglik(mean_square, sample.count, sample.scale)
    result = score(loglik, len(parameters) + 1, sample.count)
    is_admissible = is_clear and math.isfinite(loglik)
    return Candidate(orders, parameters, result, gram / mean_square, is_admissible)


def estimate_fixed(sample: Sample, orders: Orders, period: int) -> Candidate:
    """The best of several starts, since a large model's likelihood has many peaks."""
    candidates = [
        estimate_candidate(sample, orders, period, start, QUICK)
        for start in _varied_starts(sample, orders, period)
    ]
    best = max(candidates, key=lambda candidate: candidate.score.loglik)
    return estimate_candidate(sample, orders, period, best.parameters, THOROUGH)


def _varied_starts(sample: Sample, orders: Orders, period: int) -> Iterator[FloatArray]:
    """White noise, the best pure autoregression, and the best pure moving average."""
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
