"""Pooled weights minimise the documented loss, and keep to the members' priors."""

import numpy as np
import pytest
from scipy.optimize import minimize

from hfcast.combine.blend import MemberForecasts
from hfcast.combine.pooled import pooled_weights
from tests.made_data import run, steady, table_of

LEVELS = np.array(["total", "region", "region", "shop", "shop", "shop", "shop"])
PRIOR = np.tile([0.5, 0.3, 0.2], (len(LEVELS), 1))


def made_errors():
    """(member, series, origin, step). Which member is best varies by series and by origin."""
    random = np.random.default_rng(0)
    shape = 3, len(LEVELS), 8, 5
    sizes = np.array([100, 60, 40, 50, 10, 39, 1])[:, None, None]
    skill = np.exp(random.normal(0, 0.25, (*shape[:2], 1, 1)) + random.normal(0, 0.4, (3, 1, 8, 1)))
    return sizes * skill * (random.normal(size=shape) + 0.5 * random.normal(size=shape[1:]))


def by_scipy(errors, prior, levels):
    """The formula of docs/methods/auto.md, for series that share one prior."""

    def rmse(weights, rows):
        return np.sqrt(np.nanmean(np.tensordot(weights, errors[:, rows], 1) ** 2, axis=2))

    def solved(rows, start, firmness):
        sizes = rmse(prior, rows)
        ages = np.arange(sizes.shape[1])[::-1] / sizes.shape[1]
        shares = 0.25**ages / np.sqrt(sizes.mean(axis=1, keepdims=True))
        trust = 2 * sizes.size / np.sqrt(len(rows)) / firmness
        return minimize(
            lambda w: trust * np.log((shares * rmse(w, rows)).sum()) + ((w - start) ** 2).sum(),
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            tol=1e-10,
        ).x

    overall = solved(np.arange(len(levels)), prior, 50)
    by_level = {each: solved(np.flatnonzero(levels == each), overall, 50) for each in set(levels)}
    return np.array([solved([row], by_level[each], 25) for row, each in enumerate(levels)])


@pytest.mark.parametrize("has_gaps", [False, True])
def test_they_are_close_to_the_minimum_that_scipy_finds(has_gaps):
    errors = made_errors()
    if has_gaps:  # the latest outcomes have yet to arrive, and one member missed some periods
        errors[:, :, -1, 1:] = errors[1, 3, :, 2] = np.nan
    gaps = np.abs(pooled_weights(errors, PRIOR, LEVELS) - by_scipy(errors, PRIOR[0], LEVELS))
    # The search takes only a few rounds. Weights with further to go than these can stop 0.05 short.
    assert gaps.max() < 0.005


@pytest.mark.parametrize("unit", [1e-6, -1, 1e9])
def test_the_unit_and_the_sign_of_the_errors_do_not_matter(unit):
    errors = made_errors()
    np.testing.assert_allclose(
        pooled_weights(unit * errors, PRIOR, LEVELS), pooled_weights(errors, PRIOR, LEVELS)
    )


def test_the_order_of_the_series_and_of_the_members_does_not_matter():
    errors, rows, members = made_errors(), [4, 2, 6, 0, 3, 1, 5], [2, 0, 1]
    found = pooled_weights(errors[members][:, rows], PRIOR[:, members], LEVELS[rows])
    np.testing.assert_allclose(found, pooled_weights(errors, PRIOR, LEVELS)[rows][:, members])


def test_a_member_that_only_exaggerates_the_others_errors_gets_zero_and_no_less():
    errors = made_errors()
    errors[2, -1] = 20 * errors[0, -1] + 20 * errors[1, -1]
    weights = pooled_weights(errors, PRIOR, LEVELS)
    assert weights.min() == 0 and weights[-1, 2] == 0
    np.testing.assert_allclose(weights.sum(axis=1), 1)


@pytest.mark.parametrize("its_errors", [0, np.nan], ids=["perfect", "unknown"])
def test_a_member_with_no_prior_for_a_series_is_as_if_it_were_not_there(its_errors):
    errors, prior = made_errors(), PRIOR.copy()
    errors[2, -2:], prior[-2:] = its_errors, [0.6, 0.4, 0]
    weights = pooled_weights(errors, prior, LEVELS)
    without = pooled_weights(errors[:2, -2:], prior[-2:, :2], LEVELS[-2:])
    np.testing.assert_allclose(weights[-2:], np.c_[without, [0, 0]])


@pytest.mark.parametrize("error", [0, np.nan])
def test_with_nothing_to_tell_the_members_apart_the_priors_stand(error):
    np.testing.assert_allclose(pooled_weights(np.full((3, 7, 4, 5), error), PRIOR, LEVELS), PRIOR)


def test_a_new_series_takes_the_weights_of_its_level():
    errors = made_errors()
    errors[0, LEVELS == "shop"] *= 5
    errors[1, LEVELS != "shop"] *= 5
    errors[:, [2, -1]] = np.nan
    weights = pooled_weights(errors, PRIOR, LEVELS)
    assert weights[-1, 0] < weights[2, 0] - 0.05 and weights[-1, 1] > weights[2, 1] + 0.05


def test_the_member_that_was_better_of_late_outweighs_the_one_that_was_better_before():
    misses = np.array([[3.0, 3, 1, 1], [1, 1, 3, 3]])[:, :, None] * [
        [[1, 1, 1, 1]],
        [[1, -1, 1, -1]],
    ]
    forecasts = MemberForecasts("backtest", np.zeros((1, 16)), misses.reshape(2, 1, 16), 4)
    [[lately, before]] = forecasts.pooled_weights(np.full((1, 2), 0.5), LEVELS[:1])
    assert lately > before + 0.03


def test_forecasts_that_stand_side_by_side_are_judged_origin_by_origin():
    errors = made_errors()
    actual = np.full((len(LEVELS), errors[0, 0].size), 500.0)
    members = actual - np.concatenate(list(errors.transpose(2, 0, 1, 3)), axis=2)
    found = MemberForecasts("backtest", actual, members, horizon=5).pooled_weights(PRIOR, LEVELS)
    np.testing.assert_allclose(found, pooled_weights(errors, PRIOR, LEVELS))


def ensemble_weights(*members):
    frame = table_of(*steady("MS", leaves=2))
    results = run(frame, hierarchy=["shop"], models=[{"type": "ensemble", "members": members}])
    return results.table("weights").groupby("member")["weight"].mean()


def test_twins_in_an_ensemble_keep_the_priors_that_they_were_given():
    weights = ensemble_weights(
        {"type": "snaive", "prior": 3}, {"type": "snaive", "name": "twin", "prior": 1}
    )
    np.testing.assert_allclose(weights[["snaive", "twin"]], [0.75, 0.25])


def test_a_member_too_new_to_have_been_tried_does_not_stop_the_others_being_judged():
    weights = ensemble_weights("snaive", "mean", {"type": "drift", "min_values": 68})
    assert weights["snaive"] > weights["mean"] + 0.15 and weights["drift"] > 0.2


def test_each_series_starts_from_its_own_prior():
    """A trending shop and a regular total have the same members, in other shares."""
    prior = np.array([[0.35, 0.65], [0.85, 0.15], [0.35, 0.65]])
    no_evidence = np.full((2, 3, 4, 3), np.nan)
    weights = pooled_weights(no_evidence, prior, np.array(["total", "shop", "shop"]))
    np.testing.assert_allclose(weights, prior)
