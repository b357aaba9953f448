"""Random reconciliation problems, and the textbook's dense formulas for them."""

from itertools import product

import numpy as np

from hfcast.config.registry import RECONCILIATIONS
from hfcast.core.distribution import Distribution
from hfcast.core.forecasts import Forecast
from hfcast.hierarchy.summing import build_hierarchy
from hfcast.intervals.propagation import apply_projection, project_fitted
from hfcast.reconcile.reconciliation import ReconciliationProblem
from hfcast.reconcile.residuals import Residuals

TREE = build_hierarchy(
    [["a", "b", "c"]], [tuple(key) for key in ["Ax1", "Ax2", "Ay1", "Bx1", "Bx2", "Bx3", "Cz1"]]
)
CROSSED = build_hierarchy([["a", "b"], ["c"]], list(product("AB", "xyz", "12"))[:-1])


def normal(mean, deviation, fitted):
    return Forecast(Distribution(mean, deviation), fitted)


def made(hierarchy, dates=60, steps=3, seed=0, level=50.0):
    random = np.random.default_rng(seed)
    leaves = hierarchy.summing.shape[1]
    history = hierarchy.sum_up(random.uniform(20, 80, (leaves, dates)))
    shocks = random.normal(size=(leaves, dates)) * random.uniform(
        0.5, 3, (leaves, 1)
    ) + random.normal(size=dates)
    errors = hierarchy.sum_up(shocks) + random.normal(size=history.shape)
    mean = hierarchy.sum_up(np.full((leaves, steps), level)) + 5 * random.normal(
        size=(hierarchy.size, steps)
    )
    deviation = errors.std(axis=1, keepdims=True) * random.uniform(1, 2, mean.shape)
    return normal(mean, deviation, history - errors), history


def problem_of(hierarchy, base, history):
    residuals = Residuals.of(history, base.fitted, base.distribution.deviation[:, 0])
    return ReconciliationProblem(
        hierarchy, history, residuals, np.zeros(hierarchy.size, dtype=bool), fitted=base.fitted
    )


def reconciled(hierarchy, base, history, type, **options):
    entry = RECONCILIATIONS[type](**options)
    problem = problem_of(hierarchy, base, history)
    entry.check(hierarchy, history.shape[1])
    projection = entry.projection(problem)
    forecast = apply_projection(base, projection, problem, entry.correlation)
    return Forecast(forecast.distribution, project_fitted(base.fitted, projection, problem.history))


def dense_covariances(errors):
    """The sample covariance, and the shrunk one."""
    dates = errors.shape[1]
    sample = errors @ errors.T / dates
    unit = errors / np.sqrt(np.diag(sample))[:, None]
    correlation = unit @ unit.T / dates
    noise = (unit**2 @ (unit**2).T - dates * correlation**2) / (dates * (dates - 1))
    off = ~np.eye(len(errors), dtype=bool)
    share = np.clip(noise[off].sum() / (correlation[off] ** 2).sum(), 0, 1)
    return sample, share * np.diag(np.diag(sample)) + (1 - share) * sample


def dense_map(hierarchy, weights):
    summing, precision = hierarchy.summing.toarray(), np.linalg.inv(weights)
    return summing @ np.linalg.solve(summing.T @ precision @ summing, summing.T @ precision)


def dense_deviation(mapping, deviation, errors):
    shrunk = dense_covariances(errors)[1]
    scale = deviation / np.sqrt(np.diag(shrunk))
    return np.sqrt(np.diag(mapping @ (shrunk * np.outer(scale, scale)) @ mapping.T))
