"""Intervals from coherent sample paths, by a joint bootstrap of the residuals."""

from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.forecast import Forecast
from hfcast.core.quantiles import PROBABILITIES
from hfcast.hierarchy.structure import Hierarchy
from hfcast.reconcile.base import Problem, Projection

FEWEST_DATES = 8


@dataclass(frozen=True)
class Bootstrap:
    """Every series of a path draws its shocks from the same dates, which keeps their dependence."""

    horizon: int
    paths: int
    kept_paths: int
    seed: int

    def apply(
        self, base: Forecast, normal: Forecast, projection: Projection, problem: Problem
    ) -> Forecast:
        """Gives `normal`, the projection of `base`, the spread of the paths."""
        if problem.residuals.dates < FEWEST_DATES or np.isnan(base.deviation).any():
            problem.warnings.append("too few residuals to bootstrap, so the intervals are normal")
            return normal
        random = np.random.default_rng(self.seed)
        shocks = _standard_shocks(problem.residuals.errors, random)
        dates = random.integers(shocks.shape[1], size=(self.horizon, self.paths))
        quantiles = np.empty((*base.mean.shape, len(PROBABILITIES)))
        deviation = np.empty(base.mean.shape)
        kept = np.empty((*base.mean.shape, min(self.kept_paths, self.paths)))
        for column in range(base.mean.shape[1]):
            step = column % self.horizon
            weights = _shock_weights(base.deviation[:, column - step : column + 1])
            errors = np.zeros((len(shocks), self.paths))
            for age in np.flatnonzero(weights.any(axis=0)):
                errors += weights[:, [age]] * shocks[:, dates[step - age]]
            paths = projection.errors(errors, base.mean[:, column])
            paths += normal.mean[:, [column]]
            if projection.nonnegative:
                paths = _without_negatives(paths, normal.mean[:, [column]], problem.hierarchy)
            quantiles[:, column] = np.quantile(paths, PROBABILITIES, axis=1).T
            deviation[:, column] = paths.std(axis=1)
            kept[:, column] = paths[:, : kept.shape[2]]
        return replace(
            normal, deviation=deviation, quantiles=quantiles, paths=kept if kept.size else None
        )


def _without_negatives(paths: FloatArray, mean: FloatArray, hierarchy: Hierarchy) -> FloatArray:
    """Clipping lifts each leaf's mean, and the lifts would add up. So the mean is restored."""
    leaves = np.maximum(paths[hierarchy.leaves], 0)
    leaves *= divide(mean[hierarchy.leaves], leaves.mean(axis=1, keepdims=True), otherwise=0)
    return hierarchy.sum_up(leaves)


def _standard_shocks(errors: FloatArray, random: np.random.Generator) -> FloatArray:
    """Zero mean and unit variance. A missing one is redrawn from the series' own, or a normal."""
    shocks = errors.copy()
    for row in np.flatnonzero(np.isnan(errors).any(axis=1)):
        missing = np.isnan(errors[row])
        if (~missing).sum() < FEWEST_DATES:
            shocks[row] = random.standard_normal(len(missing))
        else:
            shocks[row, missing] = random.choice(errors[row, ~missing], missing.sum())
    shocks -= defined_mean(shocks)[:, None]
    return divide(shocks, shocks.std(axis=1, keepdims=True), otherwise=0)


def _shock_weights(deviations: FloatArray) -> FloatArray:
    """(series, age): the effect of a shock of each age on the error at the last step given.

    In a linear model the variance grows at each step by the square of that effect. Reading it from
    there serves every model, and gives each step the model's own variance.
    """
    variances = np.maximum.accumulate(deviations**2, axis=1)
    shares = divide(np.diff(variances, axis=1, prepend=0), variances[:, -1:], otherwise=0)
    return np.sqrt(shares) * deviations[:, -1:]
