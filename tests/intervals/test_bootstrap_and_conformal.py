import numpy as np

from hfcast.config.registry import RECONCILIATIONS
from hfcast.core.distribution import GRID_WEIGHTS, Distribution
from hfcast.intervals.bootstrap import Bootstrap
from hfcast.intervals.conformal import calibrate
from hfcast.intervals.propagation import apply_projection
from tests.reconcile.problems import TREE, made, normal, problem_of


def bootstrapped(base, history, type, **options):
    problem = problem_of(TREE, base, history)
    projection = RECONCILIATIONS[type](**options).projection(problem)
    closed = apply_projection(base, projection, problem)
    return closed, Bootstrap(3, 4000, seed=1).apply(base.distribution, closed, projection, problem)


def test_the_bootstrap_spreads_like_the_normal_intervals_on_normal_errors():
    closed, result = bootstrapped(*made(TREE, dates=600), "mint_shrink")
    np.testing.assert_allclose(
        result.distribution.deviation[:, 0], closed.distribution.deviation[:, 0], rtol=0.05
    )
    np.testing.assert_allclose(
        result.distribution.quantile(0.9), closed.distribution.quantile(0.9), rtol=0.03
    )


def test_skewed_residuals_give_skewed_intervals():
    base, history = made(TREE, dates=600)
    skewed = history - np.random.default_rng(0).exponential(size=history.shape)
    result = bootstrapped(
        normal(base.mean, base.distribution.deviation, skewed), history, "bottom_up"
    )[1]
    lower, upper = result.distribution.interval(95)
    assert (upper - result.mean)[-1, 0] > 2 * (result.mean - lower)[-1, 0]


def test_a_nonnegative_bootstrap_keeps_its_means():
    result = bootstrapped(*made(TREE, level=1), "ols", nonnegative=True)[1]
    grid = result.distribution.quantiles
    np.testing.assert_allclose(grid @ GRID_WEIGHTS, result.mean, rtol=0.02, atol=0.01)
    assert grid.min() == 0


def test_calibration_restores_the_coverage_of_an_overconfident_model():
    random = np.random.default_rng(0)
    claim = Distribution(np.zeros((50, 60)), np.ones((50, 60)))
    past, future = 3 * random.standard_t(4, (2, 50, 60))
    result, uncalibrated = calibrate(claim, past, {"leaf": slice(0, 50)})
    assert uncalibrated == []
    for percent in (80, 95):
        lower, upper = result.interval(percent)
        assert abs(100 * ((lower <= future) & (future <= upper)).mean() - percent) < 2.5


def test_the_conformal_width_is_the_textbook_order_statistic():
    claim = Distribution(np.zeros((1, 19)), np.ones((1, 19)))
    result, _ = calibrate(claim, np.arange(1.0, 20)[None], {"total": slice(0, 1)})
    np.testing.assert_allclose(result.interval(80)[1], 16)  # the ceil(0.8 * 20)th of 19
