import numpy as np
import pytest
from scipy import stats

from hfcast.core.distribution import PROBABILITIES, Distribution
from hfcast.core.forecasts import StepErrors
from hfcast.hierarchy.temporal import Runs
from hfcast.intervals.dependence import SHOCKS_PER_STEP, StepCorrelation
from hfcast.intervals.reductions import Reduction, reduce_steps

STEPS = np.arange(1, 7)
HALVES = Runs(np.array([0, 3]), np.array([3, 6]))
LEVELS = {"total": slice(0, 1)}


def halves_of(steps):
    errors = StepErrors(steps.deviation, None)
    return reduce_steps(steps, [Reduction("sum", HALVES)], errors, LEVELS, seed=0)[0]


@pytest.mark.parametrize(
    "covariance", [np.eye(6), np.minimum.outer(STEPS, STEPS)], ids=["noise", "random walk"]
)
def test_normal_sums_have_the_exact_variance(covariance):
    deviation = np.sqrt(np.diag(covariance))
    steps = Distribution(np.full((1, 6), 50.0), deviation[None])
    sums = halves_of(steps)
    assert sums.kind == "normal" and (sums.mean == 150).all()
    expected = [covariance[:3, :3].sum(), covariance[3:, 3:].sum()]
    np.testing.assert_allclose(sums.deviation[0] ** 2, expected)


@pytest.mark.parametrize(
    ("law", "of_three", "tolerance"),
    [(stats.gamma(2), stats.gamma(6), 0.3), (stats.poisson(1.5), stats.poisson(4.5), 1)],
    ids=["gamma", "poisson"],
)
def test_independent_skewed_steps_sum_to_the_known_law(law, of_three, tolerance):
    ones = np.ones((1, 6))
    grid = ones[..., None] * law.ppf(PROBABILITIES)
    is_count = law.dist.name == "poisson"
    steps = Distribution(law.mean() * ones, law.std() * ones, grid, discrete=is_count)
    sums = halves_of(steps)
    assert sums.kind == steps.kind
    for chance in (0.1, 0.5, 0.9):
        np.testing.assert_allclose(sums.quantile(chance), of_three.ppf(chance), atol=tolerance)


def test_earlier_errors_set_the_correlation_that_the_model_missed():
    truth, random = 0.7 ** np.abs(STEPS[:, None] - STEPS), np.random.default_rng(0)
    scores = random.multivariate_normal(np.zeros(6), truth, (1, 2000))
    correlation = StepCorrelation.of(np.ones((1, 6)), scores, LEVELS)
    drawn = correlation.scores(random.normal(size=(1, 20_000, SHOCKS_PER_STEP * 6)))[0]
    np.testing.assert_allclose(np.cov(drawn), truth, atol=0.05)
    closed_form = correlation.sum_deviations(np.ones((1, 6)), HALVES)
    np.testing.assert_allclose(closed_form, drawn[:3].sum(axis=0).std(), rtol=0.02)
