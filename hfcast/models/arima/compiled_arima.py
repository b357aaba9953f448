"""Fits ARIMA with the compiled likelihood, and tabulates its coefficients."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.arima.arima_likelihood import arma_coefficients, predict_each
from hfcast.models.arima.differenced import Differenced, design_matrix, prepare, without_gaps
from hfcast.models.arima.orders import Differencing, Orders, specification
from hfcast.models.arima.stepwise import (
    QUICK,
    ArimaCandidate,
    estimate_candidate,
    estimate_fixed,
    parameter_count,
    search,
)
from hfcast.models.averaged_fits import pick_or_average
from hfcast.models.model import Fit, FitError
from hfcast.numerics.optimiser import EXACT

_FINALISTS = 5  # the best candidates, which are estimated again with the gaps. A judgement
_STEP = 1e-6  # of the forward differences in the delta method


def fit_orders(history: History, orders: Orders, differencing: Differencing) -> Fit:
    """A regression on all of the history's regressors, with errors of these orders."""
    sample = _sample(history, differencing, orders.constant)
    if parameter_count(sample, orders) > sample.count:
        name = specification(orders, differencing, bool(history.regressors))
        raise FitError(f"{len(history.values)} values are too few for {name}")
    candidate = estimate_fixed(sample, orders, differencing.period)
    return to_fit(history, differencing, sample, candidate)


def fit_searched(
    history: History,
    differencing: Differencing,
    limits: tuple[int, ...],
    constants: Sequence[bool],
    criterion_name: str,
    average: bool,
) -> Fit:
    period = differencing.period

    def criterion(candidate: ArimaCandidate) -> float:
        return getattr(candidate.score, criterion_name)

    complete = replace(history, values=without_gaps(history.values, period))
    samples = {constant: _sample(complete, differencing, constant) for constant in constants}
    if not (candidates := search(samples, limits, period, criterion)):
        raise FitError("no ARIMA model could be fitted")
    if complete.values is not history.values:
        # The filter that skips gaps is many times slower, so it only settles the final round.
        samples = {constant: _sample(history, differencing, constant) for constant in constants}
        finalists = [
            estimate_candidate(samples[orders.constant], orders, period, parameters, QUICK)
            for orders, parameters, *_ in sorted(candidates, key=criterion)[:_FINALISTS]
        ]
        candidates = [one for one in finalists if one.is_admissible] or finalists
    best = min(candidates, key=criterion)
    return pick_or_average(
        candidates,
        criterion,
        lambda one: to_fit(history, differencing, samples[one.orders.constant], one, one is best),
        history.values,
        average,
    )


def compile_arima() -> None:
    """Compiles the likelihood and the filter, or loads them from the cache."""
    history = History(np.arange(8.0), np.arange(8).astype("datetime64[s]"))
    fit_orders(history, Orders(1, 0, 0, 0, constant=False), Differencing(0, 0, 1))


def to_fit(
    history: History,
    differencing: Differencing,
    sample: Differenced,
    candidate: ArimaCandidate,
    tabulates: bool = True,
) -> Fit:
    """Turns a candidate into a fit, with its table of coefficients if `tabulates`.

    An average reports only its best member's coefficients, so the others skip theirs.
    """
    orders, names = candidate.orders, list(history.regressors)
    correction = sample.scale * candidate.parameters[sum(orders.lags) :] @ sample.basis
    run = _runner(names, differencing, candidate, correction + sample.least_squares)
    count, has_gaps = len(history.values), sample.has_gaps
    means, variances, filled = run(history, has_gaps)
    squares = np.nansum((history.values - means[:count]) ** 2 / variances[:count])
    freedom = max(sample.count - len(candidate.parameters), 1)
    variance = max(squares / freedom, EXACT * sample.scale**2)

    def predict(later: History) -> Distribution:
        ahead, spread = (means, variances) if later is history else run(later, False)[:2]
        origin = len(later.values)
        if np.isnan(ahead[origin:]).any():
            raise FitError("the gaps leave a position in the cycle with no value at all")
        return Distribution(ahead[origin:], np.sqrt(variance * spread[origin:]))

    constant = [differencing.constant_name] if orders.constant else []
    terms = arma_terms(orders.lags) + constant + names
    return Fit(
        predict,
        means[:count],
        specification(orders, differencing, bool(names)),
        *candidate.score,
        filled=np.where(np.isnan(history.values), filled[:count], history.values)
        if has_gaps
        else None,
        coefficients=coefficient_rows(
            terms, *estimates_and_errors(candidate, sample, differencing.period)
        )
        if tabulates
        else [],
    )


def _runner(
    names: list[str], differencing: Differencing, candidate: ArimaCandidate, regression: FloatArray
) -> Callable[[History, bool], tuple[FloatArray, FloatArray, FloatArray]]:
    """Returns a function that filters a history: its predictions, variances and filled values."""
    shape, delta = (*candidate.orders.lags, differencing.period), differencing.polynomial()
    constant = differencing if candidate.orders.constant else None

    def run(history: History, fill: bool) -> tuple[FloatArray, FloatArray, FloatArray]:
        explained = regression @ design_matrix(history, names, constant)
        rest = np.concatenate([history.values, np.full(history.horizon, np.nan)]) - explained
        means, variances, filled = predict_each(shape, candidate.parameters, delta, rest, fill)
        means[np.isinf(variances)] = np.nan
        # No variance is below the innovation's, but rounding near a unit root can put it there.
        return means + explained, np.maximum(variances, 1), filled + explained

    return run


def _sample(history: History, differencing: Differencing, constant: bool) -> Differenced:
    design = design_matrix(history, list(history.regressors), differencing if constant else None)
    return prepare(history.values, design, differencing)


def arma_terms(lags: Sequence[int]) -> list[str]:
    blocks = zip(("ar", "ma", "sar", "sma"), lags, strict=True)
    return [f"{prefix}{lag + 1}" for prefix, count in blocks for lag in range(count)]


def coefficient_rows(
    terms: Sequence[str], estimates: FloatArray, errors: FloatArray
) -> list[dict[str, str | float]]:
    """A row for each term, with a p-value by the normal approximation."""
    rows: list[dict[str, str | float]] = []
    for term, estimate, error in zip(terms, estimates.tolist(), errors.tolist(), strict=True):
        error = error or math.nan
        rows.append(
            {
                "term": term,
                "estimate": estimate,
                "standard_error": error,
                "t_statistic": estimate / error,
                "p_value": math.erfc(abs(estimate / error) / math.sqrt(2)),
            }
        )
    return rows


def estimates_and_errors(
    candidate: ArimaCandidate, sample: Differenced, period: int
) -> tuple[FloatArray, FloatArray]:
    """The ARMA and then the regression coefficients, with errors by the delta method."""
    shape, arma = (*candidate.orders.lags, period), sum(candidate.orders.lags)

    def coefficients(parameters: FloatArray) -> FloatArray:
        regression = sample.scale * parameters[arma:] @ sample.basis
        return np.concatenate([arma_coefficients(shape, parameters), regression])

    estimates, size = coefficients(candidate.parameters), len(candidate.parameters)
    moved = [coefficients(candidate.parameters + step) for step in _STEP * np.eye(size)]
    slopes = (np.reshape(moved, (size, len(estimates))) - estimates) / _STEP
    try:
        variances = (slopes * np.linalg.solve(candidate.gram, slopes)).sum(axis=0)
    except np.linalg.LinAlgError:
        variances = np.zeros(len(estimates))
    estimates[arma:] += sample.least_squares
    return estimates, np.sqrt(np.maximum(variances, 0))
