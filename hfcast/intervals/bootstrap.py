"""Intervals from a joint bootstrap of the residuals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.distribution import Distribution, join_distributions
from hfcast.core.forecasts import Forecast
from hfcast.hierarchy.summing import Hierarchy
from hfcast.intervals.dependence import FEWEST_DATES, shock_effects
from hfcast.reconcile.reconciliation import Projection, ReconciliationProblem


@dataclass(frozen=True)
class Bootstrap:
    """A residual bootstrap. All series draw the same dates, which keeps their dependence."""

    horizon: int
    paths: int
    seed: int
    widest: float = 0  # the interval, in percent, that the residuals have to support

    def apply(
        self,
        base: Distribution,
        reconciled: Forecast,
        projection: Projection,
        problem: ReconciliationProblem,
    ) -> Forecast:
        """Returns the `reconciled` forecast with the spread of bootstrapped sample paths."""
        if problem.residuals.dates < FEWEST_DATES or np.isnan(base.deviation).any():
            problem.warnings.append(
                "too few past errors to bootstrap, so the ranges follow a normal bell curve. "
                "Add history, or use `interval_method: calibrated`"
            )
            return reconciled
        needed = round(200 / (100 - self.widest))
        if needed > problem.residuals.dates:
            problem.warnings.append(
                f"a {self.widest:g}% range takes {needed:,} past errors to bootstrap, and there "
                "are fewer, so it is too narrow. Use `interval_method: calibrated`"
            )
        # Base forecasts do not add up, so their paths need not.
        hierarchy = problem.hierarchy if projection.is_coherent else None
        spreads = [
            Distribution.from_draws(
                _paths(reconciled.distribution[:, column], errors, projection, hierarchy)
            )
            for column, errors in enumerate(self._errors(base, projection, problem))
        ]
        spread = join_distributions(spreads, partial(np.stack, axis=1))
        distribution = replace(
            spread, mean=reconciled.mean, nonnegative=reconciled.distribution.nonnegative
        )
        return Forecast(distribution, reconciled.fitted, reconciled.filled)

    def _errors(
        self, base: Distribution, projection: Projection, problem: ReconciliationProblem
    ) -> Iterator[FloatArray]:
        """Yields each column's reconciled errors, as (series, path)."""
        random = np.random.default_rng(self.seed)
        shocks = _standard_shocks(problem.residuals.errors, random)
        dates = random.integers(shocks.shape[1], size=(self.horizon, self.paths))
        bias, signs = projection.bias(base.mean), np.resize([1, -1], self.paths)
        for column in range(base.mean.shape[1]):
            step = column % self.horizon
            weights = _shock_weights(base.deviation[:, column - step : column + 1])
            errors = np.zeros((len(shocks), self.paths))
            for age in np.flatnonzero(weights.any(axis=0)):
                errors += weights[:, [age]] * shocks[:, dates[step - age]]
            yield projection.errors(errors, base.mean[:, column]) + bias[:, [column]] * signs


def _paths(
    column: Distribution, errors: FloatArray, projection: Projection, hierarchy: Hierarchy | None
) -> FloatArray:
    """Returns the (series, path) draws of one forecast step, from its bootstrapped `errors`.

    A forecast that is not normal takes only the ranks of the errors.
    """
    paths = column.mean[:, None] + errors if column.quantiles is None else column.draws(errors)
    if hierarchy is None:
        return paths
    leaves = paths[hierarchy.leaves]
    if column.quantiles is None:
        bounded = np.broadcast_to(projection.nonnegative, (len(paths), 1))[hierarchy.leaves]
        leaves = np.where(
            bounded, _without_negatives(leaves, column.mean[hierarchy.leaves]), leaves
        )
    return hierarchy.sum_up(leaves)


def _without_negatives(paths: FloatArray, mean: FloatArray) -> FloatArray:
    """Clips the paths at zero, and rescales them to the mean, which clipping would raise."""
    clipped = paths.clip(0)
    return clipped * divide(mean, clipped.mean(axis=1), otherwise=0)[:, None]


def _standard_shocks(errors: FloatArray, random: np.random.Generator) -> FloatArray:
    """Returns the residuals, standardised and with none missing.

    A missing residual is drawn from the series' others. A series with too few gets normal draws
    throughout.
    """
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
    """Returns the (series, lag) weight of each shock in the last step's error.

    The weights are scaled to give that step's variance.
    """
    shares = divide(shock_effects(deviations), deviations.max(axis=1, keepdims=True), otherwise=0)
    return shares * deviations[:, -1:]
