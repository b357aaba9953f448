from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hfcast.core.averaging import weighted_average
from hfcast.core.distribution import PROBABILITIES, Distribution, count_quantiles
from hfcast.core.names import best_first
from hfcast.intervals.conformal import calibrate


def like(law, shape=(1,)):
    ones = np.ones(shape)
    quantiles = ones[..., None] * law.ppf(PROBABILITIES)
    return Distribution(law.mean() * ones, law.std() * ones, quantiles)


def test_a_lognormal_moves_to_the_exact_lognormal():
    target = stats.lognorm(0.5, scale=70)
    moved = like(stats.lognorm(0.8, scale=40)).moved_to(
        *np.array([[target.mean()], [target.std()]])
    )
    np.testing.assert_allclose(moved.quantiles[0], target.ppf(PROBABILITIES), rtol=0.01)


def test_a_shape_that_spans_zero_is_shifted_and_stretched():
    moved = like(stats.t(5)).moved_to(np.array([3.0]), np.array([2 * stats.t(5).std()]))
    np.testing.assert_allclose(moved.quantile(0.975), stats.t(5, 3, 2).ppf(0.975))


def test_a_count_stays_a_count():
    moved = replace(like(stats.poisson(0.7)), discrete=True).moved_to(
        np.array([0.9]), np.array([0.95])
    )
    values = [moved.quantile(probability).item() for probability in (0.01, 0.33, 0.61, 0.987)]
    assert values == stats.poisson(0.9).ppf([0.01, 0.33, 0.61, 0.987]).tolist()


@pytest.mark.parametrize(("size", "chance"), [(0.05, 0.1), (2, 0.5), (40, 0.6)])
def test_count_quantiles_are_those_of_the_negative_binomial(size, chance):
    law = stats.nbinom(size, chance + 1e-7)
    found = count_quantiles(np.array([law.mean(), 0]), np.array([law.std(), 0]))
    np.testing.assert_array_equal(found, [law.ppf(PROBABILITIES), 0 * PROBABILITIES])


def test_a_member_with_no_weight_leaves_the_floor_alone():
    members = [Distribution(np.ones(1), np.ones(1), nonnegative=each) for each in (True, False)]
    assert weighted_average(members, np.array([1.0, 0]), np.eye(2)).quantile(0.025) == 0


def test_scores_invert_quantiles_between_the_grids_points():
    skewed, scores = like(stats.gamma(2)), np.array([-2.7, -0.3, 0.01, 1.9, 3.5])
    back = like(stats.gamma(2), (5,)).z_scores_of(skewed.at_z_scores(scores)[0])
    np.testing.assert_allclose(back, scores)
    np.testing.assert_allclose(skewed.quantile(0.31), stats.gamma(2).ppf(0.31), rtol=1e-3)


def test_draws_have_the_distribution_and_follow_the_order_given():
    order = np.random.default_rng(0).normal(size=(1, 2000))
    draws = like(stats.gamma(2)).draws(order)
    assert stats.kstest(draws[0], stats.gamma(2).cdf).statistic < 0.005
    assert stats.spearmanr(draws[0], order[0]).statistic > 0.9999


def test_an_average_of_skewed_forecasts_is_skewed():
    members = [like(stats.lognorm(0.8, scale=scale)) for scale in (30, 50)]
    mean = weighted_average(members, np.array([0.5, 0.5]), np.ones((2, 2)))
    np.testing.assert_allclose(mean.quantiles, like(stats.lognorm(0.8, scale=40)).quantiles)


def test_calibrating_a_skewed_forecast_keeps_it_positive():
    claim, truth = like(stats.lognorm(0.5), (40, 50)), stats.lognorm(0.8)
    past = truth.rvs((40, 50), random_state=0)
    lower, upper = calibrate(claim, claim.z_scores_of(past), {"leaf": slice(0, 40)})[0].interval(80)
    assert (lower[0, 0], upper[0, 0]) == pytest.approx(truth.interval(0.8), rel=0.08)


def test_the_earlier_method_wins_a_tie_that_only_rounding_breaks():
    assert best_first([np.nan, 1 + 1e-12, 1, 0.5]).tolist() == [3, 1, 2, 0]


HEAVY = Distribution(np.array([100.0]), np.array([10.0]), tails=np.array([0.2]))
KINDS = {
    "normal": Distribution(np.array([3.0]), np.array([2.0])),
    "heavy_tailed": HEAVY,
    "skewed": replace(HEAVY, skew=np.array([0.7])),
    "quantiles": like(stats.gamma(2)),
    "counts": replace(like(stats.poisson(3)), discrete=True),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_says_what_it_is_and_stays_put_when_it_is_not_moved(kind):
    own = KINDS[kind]
    same = own.moved_to(own.mean, own.deviation)
    assert own.kind == same.kind == kind
    np.testing.assert_array_equal(same.quantile_grid(), own.quantile_grid())


@pytest.mark.parametrize("kind", ["normal", "heavy_tailed", "skewed", "quantiles"])
@pytest.mark.parametrize("chance", [0.003, 0.2, 0.5, 0.99])
def test_the_cdf_inverts_the_quantile_function(kind, chance):
    assert KINDS[kind].cdf(KINDS[kind].quantile(chance)) == pytest.approx(chance)


def test_the_cdf_of_a_count_is_that_of_its_law():
    found = [KINDS["counts"].cdf(np.array([value])).item() for value in (-1, 0, 2, 2.5, 5)]
    np.testing.assert_allclose(found, stats.poisson(3).cdf([-1, 0, 2, 2.5, 5]), atol=0.02)


def test_a_few_quantiles_of_a_normal_give_that_normal_back():
    law = stats.norm(70, 3)
    found = Distribution.from_quantiles([0.9, 0.1, 0.5], law.ppf([[0.9, 0.1, 0.5]]))
    assert (found.mean, found.deviation) == pytest.approx((70, 3))
    assert found.quantile(0.99) == pytest.approx(law.ppf(0.99))


@pytest.mark.parametrize("chances", [[0.5], [0.1, 0.1], [0, 0.5], [10, 90], [0.1, 0.5, 0.9]])
def test_probabilities_that_do_not_suit_the_quantiles_are_refused(chances):
    with pytest.raises(ValueError, match="expected"):
        Distribution.from_quantiles(chances, np.ones((3, 2)))


def test_the_skewed_kind_is_the_birnbaum_saunders_law():
    law = stats.fatiguelife(0.6, scale=40)
    own = Distribution(np.array([law.mean()]), np.array([0.6 * law.mean()]), skew=np.array([0.6]))
    np.testing.assert_allclose(own.quantile_grid()[0], law.ppf(PROBABILITIES))


def test_heavier_tails_keep_the_mean_of_a_skewed_shape():
    stretched = like(stats.lognorm(0.6, scale=10)).stretched(np.array([1.3]), np.array([0.1]))
    for each in (stretched, KINDS["skewed"]):
        assert each.draws(np.zeros((1, 20_000))).mean() == pytest.approx(each.mean.item(), rel=0.02)
