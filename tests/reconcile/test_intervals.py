import numpy as np

from hfcast.config.registry import RECONCILIATIONS
from hfcast.core.distribution import Distribution
from hfcast.intervals.bootstrap import Bootstrap
from hfcast.intervals.conformal import calibrate
from hfcast.intervals.propagation import apply_projection
from tests.reconcile.problems import TREE, made, normal, problem_of


def bootstrapped(base, history, type, **options):
    problem = problem_of(TREE, base, history)
    projection = RECONCILIATIONS[type](**options).projection(problem)
    closed = apply_projection(base, projection, problem)
    return closed, Bootstrap(3, 4000, 4000, seed=1).apply(
        base.distribution, closed, projection, problem
    )


def test_paths_add_up_and_spread_like_the_normal_intervals_on_normal_errors():
    closed, result = bootstrapped(*made(TREE, dates=600), "mint_shrink")
    np.testing.assert_allclose(result.paths[0], result.paths[TREE.leaves].sum(axis=0), rtol=1e-9)
    np.testing.assert_allclose(
        result.distribution.deviation[:, 0], closed.distribution.deviation[:, 0], rtol=0.05
    )
    np.testing.assert_allclose(
        result.distribution.quantile(0.9), closed.distribution.quantile(0.9), rtol=0.03
    )


def test_a_random_walks_paths_keep_their_earlier_shocks():
    base, history = made(TREE, dates=600)
    walk = normal(base.mean, np.sqrt([[1.0, 2, 3]] * TREE.size), base.fitted)
    paths = bootstrapped(walk, history, "bottom_up")[1].paths[-1]
    np.testing.assert_allclose(np.cov(paths), [[1, 1, 1], [1, 2, 2], [1, 2, 3]], rtol=0.1)


def test_skewed_residuals_give_skewed_intervals():
    base, history = made(TREE, dates=600)
    skewed = history - np.random.default_rng(0).exponential(size=history.shape)
    result = bootstrapped(
        normal(base.mean, base.distribution.deviation, skewed), history, "bottom_up"
    )[1]
    lower, upper = result.distribution.interval(95)
    assert (upper - result.mean)[-1, 0] > 2 * (result.mean - lower)[-1, 0]


def test_nonnegative_paths_still_add_up():
    result = bootstrapped(*made(TREE, level=1), "ols", nonnegative=True)[1]
    paths = result.paths
    np.testing.assert_allclose(paths.mean(axis=2), result.mean, atol=1e-9)
    assert paths.min() == 0
    np.testing.assert_allclose(paths[0], paths[TREE.leaves].sum(axis=0))


def test_calibration_restores_the_coverage_of_an_overconfident_model():
    random = np.random.default_rng(0)
    claim = Distribution(np.zeros((50, 60)), np.ones((50, 60)))
    past, future = 3 * random.standard_t(4, (2, 50, 60))
    result, uncalibrated = calibrate(claim, claim, past, {"leaf": slice(0, 50)})
    assert uncalibrated == []
    for percent in (80, 95):
        lower, upper = result.interval(percent)
        assert abs(100 * ((lower <= future) & (future <= upper)).mean() - percent) < 2.5


def test_the_conformal_width_is_the_textbook_order_statistic():
    claim = Distribution(np.zeros((1, 19)), np.ones((1, 19)))
    result, _ = calibrate(claim, claim, np.arange(1.0, 20)[None], {"total": slice(0, 1)})
    np.testing.assert_allclose(result.interval(80)[1], 16)  # the ceil(0.8 * 20)th of 19
