from dataclasses import replace

import numpy as np
import pytest

import hfcast
from hfcast.reconcile.erm import Erm
from tests.made_data import incoherence, run, sales
from tests.reconcile.problems import (
    CROSSED,
    TREE,
    dense_deviation,
    made,
    normal,
    problem_of,
    reconciled,
)


@pytest.mark.parametrize("hierarchy", [TREE, CROSSED])
@pytest.mark.parametrize("dates", [10, 60])
def test_it_is_a_ridge_regression_towards_bottom_up(hierarchy, dates):
    base, history = made(hierarchy, dates)
    fitted, own = base.fitted, np.eye(hierarchy.size)[hierarchy.leaves]
    penalty = 1e-4 * hierarchy.size * np.diag((fitted**2).sum(axis=1))
    learnt = own @ (history - fitted) @ fitted.T @ np.linalg.inv(fitted @ fitted.T + penalty)
    mapping = hierarchy.summing @ (own + learnt)
    result = reconciled(hierarchy, base, history, "erm", penalty=1e-4).distribution
    np.testing.assert_allclose(result.mean, mapping @ base.mean, rtol=1e-9)
    expected = dense_deviation(mapping, base.distribution.deviation[:, 0], history - fitted)
    np.testing.assert_allclose(result.deviation[:, 0], expected, rtol=1e-9)


# From hierarchicalforecast 1.5.3's ERM("closed"), which learns from as many dates as it forecasts.
@pytest.mark.parametrize(
    ("recent", "expected"),
    [
        (20, [315.594689145, 77.6680191971, 47.9374537663]),
        (5, [355.1205544444, 94.2752733279, 48.5758416447]),
    ],
)
def test_with_no_penalty_it_equals_the_peers_closed_form(recent, expected):
    result = reconciled(TREE, *made(TREE, steps=20), "erm", penalty=0, recent=recent)
    np.testing.assert_allclose(result.mean[[0, 4, -1], 0], expected, rtol=1e-9)


def test_the_default_removes_a_bias_and_does_not_chase_noise():
    base, history = made(TREE, dates=200)
    truth = TREE.sum_up(np.full((7, 3), 50.0))
    biased = normal(1.2 * truth, base.distribution.deviation, 1.2 * base.fitted)
    np.testing.assert_allclose(reconciled(TREE, biased, history, "erm").mean, truth, rtol=0.02)
    base, history = made(CROSSED, dates=12)
    summed = reconciled(CROSSED, base, history, "bottom_up").mean
    np.testing.assert_allclose(reconciled(CROSSED, base, history, "erm").mean, summed, rtol=0.05)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_does_not_matter(scale):
    base, history = made(TREE)
    base = replace(base, fitted=1.1 * base.fitted)
    scaled = normal(scale * base.mean, scale * base.distribution.deviation, scale * base.fitted)
    np.testing.assert_allclose(
        reconciled(TREE, scaled, scale * history, "erm").mean / scale,
        reconciled(TREE, base, history, "erm").mean,
        rtol=1e-7,
    )


def test_without_fitted_values_it_sums_the_leaves_and_says_so():
    base, history = made(TREE)
    problem = problem_of(TREE, replace(base, fitted=base.fitted * np.nan), history)
    means = Erm().projection(problem).means(base.mean)
    np.testing.assert_allclose(means, TREE.sum_up(base.mean[TREE.leaves]))
    assert "added up (bottom_up)" in problem.warnings[0]


def test_it_copes_with_leaves_that_open_and_close():
    frame = sales().query("~(shop == 'a' & date < '2014') & ~(shop == 'd' & date > '2010')")
    results = run(frame, reconcile=["erm"], evaluation={"interval_method": "calibrated"})
    assert incoherence(results) < 1e-9
    assert not results.table("forecasts", series="South/d", reconciliation="erm")["mean"].any()


def test_top_down_takes_its_shares_from_the_recent_window():
    base, history = made(TREE)
    latest = history[:, -12:].sum(axis=1, keepdims=True)
    result = reconciled(TREE, base, history, "top_down", recent=12)
    np.testing.assert_allclose(result.mean, latest / latest[0] * base.mean[0], rtol=1e-9)
    with pytest.raises(hfcast.InputError, match="`recent` is for past shares"):
        run(sales(), reconcile=[{"type": "top_down", "recent": 3, "proportions": "forecast"}])
