"""Reconciles simulated means by MinT-shrink: reconcile_means.py TOOL LEAVES."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse

tool, leaves = sys.argv[1], int(sys.argv[2])
shops = np.arange(leaves)
owners = [shops * 0, shops // 1000, shops // 20, shops]
summing = sparse.vstack(
    [sparse.csr_array((np.ones(leaves), (rows, shops))) for rows in owners], format="csr"
)
random = np.random.default_rng(0)
history = summing @ random.uniform(50, 150, (leaves, 60))
errors = summing @ (random.normal(size=(leaves, 60)) + 0.3 * random.normal(size=60))
errors += random.normal(size=errors.shape)
# The peer centres residuals and hfcast does not, but the peer refuses sums of exactly zero.
errors += 1e-5 - errors.mean(axis=1, keepdims=True)
base = history[:, :8] + 3 * random.normal(size=(len(history), 8))


def with_hfcast() -> Callable[[], np.ndarray]:
    from hfcast.hierarchy.summing import build_hierarchy
    from hfcast.reconcile.least_squares import MintShrink
    from hfcast.reconcile.reconciliation import ReconciliationProblem
    from hfcast.reconcile.residuals import Residuals
    from hfcast.reconcile.weighted_projection import WeightedProjection  # noqa: F401 (loaded before timing)

    keys = [tuple(f"{rows[shop]:06}" for rows in owners[1:]) for shop in shops]
    hierarchy, method = build_hierarchy([["region", "town", "shop"]], keys), MintShrink()

    def reconcile() -> np.ndarray:
        residuals = Residuals.of(history, history - errors, base[:, 0])
        problem = ReconciliationProblem(
            hierarchy, history, residuals, np.zeros(len(base), dtype=bool)
        )
        return method.projection(problem).means(base)

    return reconcile


def with_peer() -> Callable[[], np.ndarray]:
    from hierarchicalforecast.methods import MinTrace

    dense, method = summing.toarray(), MinTrace("mint_shrink")
    return lambda: method.fit_predict(
        dense, base, y_insample=history, y_hat_insample=history - errors
    )["mean"]


reconcile = with_hfcast() if tool == "hfcast" else with_peer()
started = time.perf_counter()
means = reconcile()
print(
    json.dumps(
        {"seconds": time.perf_counter() - started, "changes": (means - base)[::100, 0].tolist()}
    )
)
