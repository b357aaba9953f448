import numpy as np
import pytest

from hfcast.hierarchy.summing import build_hierarchy
from tests.made_data import run, sales
from tests.reconcile.problems import TREE, dense_deviation, made, normal, reconciled

SMALL = build_hierarchy([["a", "b"]], [("A", "1"), ("A", "2"), ("B", "1")])
HISTORY = SMALL.sum_up(np.array([[1.0, 6, 0], [1, 2, 0], [2, 8, 0]]))


def split(base, type="top_down", **options):
    mean = np.array(base, dtype=float)[:, None]
    return reconciled(
        SMALL, normal(mean, np.ones_like(mean), HISTORY + 1), HISTORY, type, **options
    ).mean[:, 0]


def test_forecast_proportions_multiply_down_the_tree():
    np.testing.assert_allclose(split([100, 30, 10, 1, 2, 7]), [100, 75, 25, 25, 50, 25])


def test_past_proportions_skip_a_date_whose_total_is_zero():
    base = [100, 30, 10, 1, 2, 7]
    np.testing.assert_allclose(
        split(base, proportions="average_proportions")[3:], [31.25, 18.75, 50]
    )
    np.testing.assert_allclose(split(base, proportions="proportion_averages")[3:], [35, 15, 50])


def test_middle_out_keeps_its_level():
    np.testing.assert_allclose(
        split([100, 30, 10, 1, 2, 7], "middle_out"), [40, 30, 10, 10, 20, 10]
    )


@pytest.mark.parametrize("children", [(0, 0), (5, -5)])
def test_children_that_sum_to_zero_share_equally(children):
    np.testing.assert_allclose(split([100, 30, 10, *children, 7])[3:5], [37.5, 37.5])


def test_bottom_up_deviations_equal_the_dense_formula():
    base, history = made(TREE)
    mapping = TREE.summing.toarray() @ np.eye(TREE.size)[TREE.leaves]
    result = reconciled(TREE, base, history, "bottom_up")
    np.testing.assert_allclose(result.mean, mapping @ base.mean)
    expected = dense_deviation(mapping, base.distribution.deviation[:, 1], history - base.fitted)
    np.testing.assert_allclose(result.distribution.deviation[:, 1], expected)


@pytest.mark.parametrize("options", [{"type": "top_down"}, {"type": "middle_out", "level": "b"}])
def test_a_splits_deviations_follow_from_its_numerical_derivative(options):
    base, history = made(TREE, steps=1)
    coherent = TREE.sum_up(base.mean[TREE.leaves])

    def result(mean):
        return reconciled(
            TREE, normal(mean, base.distribution.deviation, base.fitted), history, **options
        )

    nudges = 1e-5 * np.eye(TREE.size)[:, :, None]
    slopes = np.hstack([result(coherent + nudge).mean - coherent for nudge in nudges]) / 1e-5
    expected = dense_deviation(slopes, base.distribution.deviation[:, 0], history - base.fitted)
    np.testing.assert_allclose(result(coherent).distribution.deviation[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize("interval_method", ["normal", "bootstrap"])
@pytest.mark.parametrize("proportions", ["forecast", "average_proportions"])
def test_top_down_intervals_hold_at_every_level(proportions, interval_method):
    entry = {"type": "top_down", "proportions": proportions, "interval_method": interval_method}
    results = run(
        sales(length=160),
        models=["regression"],
        reconcile=[entry],
        evaluation={"origins": 20, "refit": False},
    )
    held = results.table("metrics", sample="test", reconciliation="top_down")["coverage_80"]
    assert held.between(70, 93).all()
