import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

import hfcast
from benchmarks.inputs import write_large_job
from hfcast.hierarchy.summing import build_hierarchy
from tests.reconcile.problems import (
    CROSSED,
    TREE,
    dense_covariances,
    dense_deviation,
    dense_map,
    made,
    normal,
    reconciled,
)

TYPES = ["ols", "wls_struct", "wls_var", "mint_cov", "mint_shrink"]
# It has more factors than negative leaves, which are then pinned without a new solver.
WIDE = build_hierarchy([["a"], ["b"]], [(a, b) for a in "abcdefg" for b in "hijklmno"])


def dense_weights(hierarchy, errors, type):
    sample, shrunk = dense_covariances(errors)
    return {
        "ols": np.eye(hierarchy.size),
        "wls_struct": np.diag(hierarchy.summing.toarray().sum(axis=1)),
        "wls_var": np.diag(np.diag(sample)),
        "mint_cov": sample,
        "mint_shrink": shrunk,
    }[type]


@pytest.mark.parametrize("hierarchy", [TREE, CROSSED])
@pytest.mark.parametrize(("type", "dates"), [*((type, 60) for type in TYPES), ("mint_shrink", 9)])
def test_means_fitted_values_and_deviations_equal_the_dense_formulas(hierarchy, type, dates):
    base, history = made(hierarchy, dates)
    errors = history - base.fitted
    mapping = dense_map(hierarchy, dense_weights(hierarchy, errors, type))
    result = reconciled(hierarchy, base, history, type)
    tolerance = 1e-5 if type == "mint_cov" else 1e-9
    np.testing.assert_allclose(result.mean, mapping @ base.mean, rtol=tolerance)
    np.testing.assert_allclose(result.fitted, mapping @ base.fitted, rtol=tolerance)
    for step in range(3):
        expected = dense_deviation(mapping, base.distribution.deviation[:, step], errors)
        np.testing.assert_allclose(result.distribution.deviation[:, step], expected, rtol=tolerance)


def test_without_correlation_the_series_count_as_independent():
    base, history = made(CROSSED)
    mapping = dense_map(CROSSED, dense_covariances(history - base.fitted)[1])
    result = reconciled(CROSSED, base, history, "mint_shrink", correlation="none")
    np.testing.assert_allclose(
        result.distribution.deviation**2, mapping**2 @ base.distribution.deviation**2, rtol=1e-9
    )


@pytest.mark.parametrize("type", [*TYPES, "auto"])
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_does_not_matter(type, scale):
    base, history = made(TREE)
    scaled = normal(base.mean * scale, base.distribution.deviation * scale, base.fitted * scale)
    plain, result = (
        reconciled(TREE, base, history, type),
        reconciled(TREE, scaled, history * scale, type),
    )
    np.testing.assert_allclose(result.mean, plain.mean * scale, rtol=1e-6)
    np.testing.assert_allclose(
        result.distribution.deviation, plain.distribution.deviation * scale, rtol=1e-5
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("type", "hierarchy"), [("ols", CROSSED), ("mint_shrink", CROSSED), ("mint_shrink", WIDE)]
)
def test_nonnegative_means_equal_a_dense_nonnegative_least_squares(type, hierarchy, seed):
    base, history = made(hierarchy, seed=seed, level=1)
    whitener = np.linalg.inv(
        np.linalg.cholesky(dense_weights(hierarchy, history - base.fitted, type))
    )
    summing = hierarchy.summing.toarray()
    expected = np.column_stack(
        [summing @ nnls(whitener @ summing, whitener @ mean)[0] for mean in base.mean.T]
    )
    result = reconciled(hierarchy, base, history, type, nonnegative=True)
    assert reconciled(hierarchy, base, history, type).mean.min() < 0
    np.testing.assert_allclose(result.mean, expected, atol=1e-8)
    assert result.distribution.interval(95)[0].min() == 0


def test_nonnegative_changes_no_mean_when_nothing_is_negative():
    base, history = made(TREE)
    free = reconciled(TREE, base, history, "mint_shrink")
    np.testing.assert_array_equal(
        reconciled(TREE, base, history, "mint_shrink", nonnegative=True).mean, free.mean
    )


def test_fixed_series_keep_their_forecast_and_the_rest_solve_the_constrained_problem():
    base, history = made(TREE)
    rows = [TREE.positions[name] for name in ("Total", "B/x/2")]
    result = reconciled(TREE, base, history, "ols", fixed=("Total", "B/x/2"))
    summing = TREE.summing.toarray()
    system = np.block([[summing.T @ summing, summing[rows].T], [summing[rows], np.zeros((2, 2))]])
    leaves = np.linalg.solve(system, np.vstack([summing.T @ base.mean, base.mean[rows]]))[:-2]
    np.testing.assert_allclose(result.mean, summing @ leaves, rtol=1e-9)
    np.testing.assert_allclose(
        result.distribution.deviation[rows], base.distribution.deviation[rows], rtol=1e-6
    )


def test_fixed_and_nonnegative_hold_together():
    base, history = made(TREE, level=1)
    base.mean[0] = 4
    result = reconciled(TREE, base, history, "mint_shrink", fixed=("Total",), nonnegative=True)
    np.testing.assert_allclose(result.mean[0], 4, rtol=1e-9)
    assert result.mean.min() == 0


def test_fixed_series_that_sum_to_another_are_refused():
    with pytest.raises(ValueError, match="add up to others"):
        reconciled(TREE, *made(TREE), "ols", fixed=("Total", "A", "B", "C"))


def test_mint_cov_says_why_it_cannot_serve_more_series_than_observations():
    with pytest.raises(
        ValueError, match=r"9 for 15, so the covariance is singular\. Use mint_shrink"
    ):
        reconciled(TREE, *made(TREE, dates=9), "mint_cov")


def test_a_series_with_no_error_does_not_move():
    base, history = made(TREE)
    fitted = base.fitted.copy()
    fitted[-3] = history[-3]
    result = reconciled(TREE, replace(base, fitted=fitted), history, "mint_shrink")
    np.testing.assert_array_equal(result.mean[-3], base.mean[-3])


def test_memory_stays_far_below_series_squared():
    hierarchy = build_hierarchy([["a", "b"]], [(f"{n // 3:05}", str(n % 3)) for n in range(15_000)])
    base, history = made(hierarchy, dates=12, steps=1)
    tracemalloc.start()
    result = reconciled(hierarchy, base, history, "mint_shrink")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(result.distribution.deviation).all()
    assert peak < hierarchy.leaves.start**2 * 8 / 4


def test_auto_keeps_honest_intervals_where_aggregates_far_outnumber_dates():
    hierarchy = build_hierarchy([["a", "b"]], [(f"{n // 3:04}", str(n % 3)) for n in range(3000)])
    base, history = made(hierarchy, dates=430, steps=1)
    errors = history - base.fitted
    past, unseen = errors[:, :30], errors[:, 30:]
    deviation = np.broadcast_to(errors.std(axis=1, keepdims=True), unseen.shape)
    forecast = normal(unseen[:, :100], deviation[:, :100], history[:, :30] - past)
    result = reconciled(hierarchy, forecast, history[:, :30], "auto", nonnegative=False)
    assert (
        0.75
        < (np.abs(result.mean) < 1.2816 * result.distribution.deviation)[hierarchy.leaves].mean()
        < 0.85
    )


@pytest.mark.parametrize(("shops", "is_overfitted"), [(200, False), (8000, True)])
def test_mint_shrink_says_when_it_has_too_few_dates(tmp_path, shops, is_overfitted):
    results = hfcast.run(write_large_job(tmp_path, shops), jobs=1, cache=False)
    assert any("`auto`, which guards" in each for each in results.warnings) == is_overfitted
