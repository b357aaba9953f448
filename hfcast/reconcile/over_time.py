"""Reconciles across the hierarchy and over time at once, with the solver that serves the first."""

from collections.abc import Callable

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.hierarchy.temporal import CrossTemporal
from hfcast.reconcile.least_squares import (
    LeastSquares,
    MintShrink,
    Ols,
    StructuralWls,
    VarianceWls,
)
from hfcast.reconcile.reconciliation import Reconciliation, ReconciliationProblem
from hfcast.reconcile.residuals import Residuals
from hfcast.reconcile.weighted_projection import WeightedProjection

# Under `auto` the variances are those of the forecasts, and not of the residuals.
_WEIGHTS: dict[str, Callable[[], LeastSquares]] = {
    "ols": Ols,
    "wls_struct": StructuralWls,
    "wls_var": VarianceWls,
    "mint_shrink": MintShrink,
    "auto": VarianceWls,
}


def reconcile_over_time(
    entry: Reconciliation,
    across: ReconciliationProblem,
    nodes: CrossTemporal,
    means: FloatArray,
    residuals: Residuals,
) -> FloatArray:
    """Returns (series, step) means, reconciled across the hierarchy and over time at once.

    `means` has a base forecast for each row of `nodes`: every series at every step and coarser
    period. `across` is the problem for the hierarchy alone.
    """
    idle, bounded = across.idle[:, None], entry.forbids_negatives(across)[:, None]
    problem = ReconciliationProblem(
        nodes, np.empty((nodes.size, 0)), residuals, nodes.stack(idle, idle), across.warnings
    )
    # A fixed series keeps its steps, and its periods follow them.
    is_fixed = np.zeros_like(idle)
    if isinstance(entry, LeastSquares):
        is_fixed[[across.hierarchy.positions[name] for name in entry.fixed]] = True
    fixed = np.flatnonzero(nodes.stack(np.zeros_like(idle), is_fixed)).tolist()
    diagonal, factors = _WEIGHTS[entry.method_over_time]().weights(problem)
    projection = WeightedProjection(
        problem, diagonal, factors, fixed, nodes.stack(bounded, bounded)
    )
    return nodes.steps_of(projection.means(means[:, None]))
