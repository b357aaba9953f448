import numpy as np
import pytest

from hfcast.core.forecast import Forecast
from hfcast.hierarchy.build import build_hierarchy
from tests.reconcile.problems import TREE, dense_deviation, made, reconciled

SMALL = build_hierarchy([["a", "b"]], [("A", "1"), ("A", "2"), ("B", "1")])
HISTORY = SMALL.sum_up(np.array([[1.0, 6, 0], [1, 2, 0], [2, 8, 0]]))


def split(base, type="top_down", **options):
    mean = np.array(base, dtype=float)[:, None]
    return reconciled(
        SMALL, Forecast(mean, np.ones_like(mean), HISTORY + 1), HISTORY, type, **options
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
    expected = dense_deviation(mapping, base.deviation[:, 1], history - base.fitted)
    np.testing.assert_allclose(result.deviation[:, 1], expected)


def test_top_down_deviations_are_shares_of_the_totals():
    base, history = made(TREE)
    result = reconciled(TREE, base, history, "top_down")
    np.testing.assert_allclose(result.deviation, result.mean / result.mean[0] * base.deviation[0])


def test_middle_out_deviations_equal_the_dense_formula():
    base, history = made(TREE)
    result = reconciled(TREE, base, history, "middle_out", level="b")
    kept, summing = TREE.levels["b"], TREE.summing.toarray()
    split = np.zeros((summing.shape[1], TREE.size))
    split[:, kept] = summing[kept].T * result.mean[TREE.leaves, :1] / base.mean[kept, 0]
    expected = dense_deviation(summing @ split, base.deviation[:, 0], history - base.fitted)
    np.testing.assert_allclose(result.deviation[:, 0], expected)
