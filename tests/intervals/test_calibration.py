"""The default intervals are rescaled to the errors seen, as far as their number supports."""

import numpy as np
import pytest
from scipy import stats

from hfcast.core.distribution import Distribution
from hfcast.core.window import Window
from hfcast.intervals.calibration import PastErrors, comparability, learn_stretch, levelled


def rescaled(scores, horizon=1, period=1, levels=None, is_demand=False):
    """A standard normal forecast, after these (series, origin × step) scores just before it."""
    series, count = scores.shape
    steps = np.arange(count) % horizon + 1
    claim = Distribution(np.zeros(scores.shape), np.ones(scores.shape))
    units = np.ones((series, count // horizon))
    past = PastErrors(scores, steps, np.arange(count), claim, scores, units)
    levels, kinds = levels or {"shop": slice(0, series)}, np.full(series, is_demand)
    stretch = learn_stretch(past, Window(0, count, horizon), levels, period, kinds)
    return claim[:, :horizon].stretched(*stretch)


def widths(scores, **keywords):
    """Of the 80% intervals, as multiples of what they were."""
    return rescaled(scores, **keywords).quantile(0.9) / stats.norm.ppf(0.9)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.parametrize(
    "truth",
    [stats.norm(0, 0.4), stats.norm(0, 2.5), stats.t(3), stats.laplace(0, 0.5)],
    ids=["narrow", "wide", "student", "laplace"],
)
def test_with_many_errors_the_bounds_are_those_of_their_law(truth):
    forecast = rescaled(truth.rvs((25, 2000), random_state=0))
    for probability in (0.025, 0.1, 0.9, 0.975):
        bound = forecast.quantile(probability).mean()
        assert bound == pytest.approx(truth.ppf(probability), rel=0.04)


def test_steps_that_were_missed_by_more_get_wider_intervals():
    truth = np.array([1, 2, 2, 3])
    found = widths(noise(25, 2000) * np.tile(truth, 500), horizon=4)
    np.testing.assert_allclose(found.mean(axis=0), truth, rtol=0.08)


def test_the_time_in_the_cycle_that_was_missed_by_more_gets_the_wider_interval():
    spreads = np.where(np.arange(2001) % 7 == 2, 3, 1)
    found = widths(noise(25, 2001) * spreads, horizon=23, period=7)
    ahead = np.where(np.arange(2001, 2024) % 7 == 2, 3, 1)
    np.testing.assert_allclose(found.mean(axis=0), ahead, rtol=0.15)


def test_series_that_were_missed_by_more_get_wider_intervals():
    truth = np.array([[0.5], [1], [2], [1]])
    np.testing.assert_allclose(widths(noise(4, 3000) * truth), truth, rtol=0.08)


def test_the_order_of_the_series_and_the_sign_of_the_errors_do_not_matter():
    scores, order = noise(4, 24) * [[0.5], [1], [2], [4]], [2, 0, 3, 1]
    shape = {"horizon": 6, "period": 4}
    np.testing.assert_allclose(widths(-scores[order], **shape), widths(scores, **shape)[order])


def test_each_level_learns_alone_and_a_new_series_follows_its_own():
    scores = noise(5, 2000) * [[0.5], [2], [2], [2], [np.nan]]
    found = widths(scores, levels={"total": slice(0, 1), "shop": slice(1, 5)})
    np.testing.assert_allclose(found[:, 0], [0.5, 2, 2, 2, 2], rtol=0.08)


def test_with_no_errors_the_spread_stays_as_it_is():
    np.testing.assert_allclose(widths(np.full((2, 8), np.nan), horizon=4), 1)


def test_few_errors_are_believed_in_part_and_sooner_if_they_widen():
    # Errors all of one size, which ask for intervals a quarter or four times as wide.
    narrower, same, wider = (
        widths(np.full((1, 3), factor * stats.norm.ppf(0.9))).item() for factor in (0.25, 1, 4)
    )
    assert narrower / same == pytest.approx(0.25 ** (3 / (3 + 5)))
    assert wider / same == pytest.approx(4 ** (3 / (3 + 1.5)))


def test_recent_errors_count_for_more_than_old_ones():
    worsening = noise(20, 40) * np.repeat([1, 3], 20)
    assert widths(worsening).mean() > 1.2 * widths(worsening[:, ::-1]).mean()


@pytest.mark.parametrize("is_demand", [False, True])
def test_one_absurd_error_does_not_blow_up_the_intervals(is_demand):
    scores = noise(4, 100)
    usual = widths(scores, is_demand=is_demand)
    scores[0, -1] = 1e6
    np.testing.assert_allclose(widths(scores, is_demand=is_demand), usual, rtol=0.25)


def test_intermittent_demand_is_matched_by_its_variance():
    sales = 6.0 * (np.random.default_rng(0).random((25, 400)) < 0.1)
    errors = sales - sales.mean()
    np.testing.assert_allclose(rescaled(errors, is_demand=True).deviation, errors.std(), rtol=0.02)


def steady_claim(means, deviations):
    return Distribution(*np.array([means, deviations], dtype=float)[..., None].repeat(2, axis=2))


def test_an_earlier_spread_counts_as_at_least_half_the_latest():
    earlier = steady_claim([100] * 3, [0.01, 6, 40])
    shares = comparability(earlier, steady_claim([100] * 3, [10] * 3))
    np.testing.assert_allclose(earlier.deviation[:, 0] / shares[:, 0], [5, 6, 40])


def test_only_a_positive_series_spread_is_made_to_follow_its_level():
    earlier, latest = (
        steady_claim([100] * 3, [10] * 3),
        steady_claim([400] * 3, [10, 10, 10 * 4**0.6]),
    )
    found = levelled(latest, earlier, 2, np.array([True, False, True]))
    np.testing.assert_allclose(found.deviation[:, 0], [10 * 4**0.6, 10, 10 * 4**0.6])
