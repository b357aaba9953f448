"""Skewed and discrete forecasts through a reconciliation."""

import numpy as np
import pytest
from scipy import stats

import hfcast
from hfcast.core.distribution import PROBABILITIES
from tests.made_data import numbers, run, sales

LOG_ETS = [{"type": "ets", "transform": "log"}]


def skewed(seed=0):
    frame = sales(length=60)
    noise = np.random.default_rng(seed).lognormal(0, 0.8, len(frame))
    return frame.assign(sales=frame["sales"] * noise * np.where(frame["shop"] == "a", 0.1, 1))


class Poisson(hfcast.Model):
    type: str = "poisson"

    def fit(self, history):
        law, steps = stats.poisson(history.values.mean()), np.ones(history.horizon)
        ahead = hfcast.Prediction(
            law.mean() * steps, law.std() * steps, np.outer(steps, law.ppf(PROBABILITIES))
        )
        return hfcast.Fit(lambda _: ahead, np.full(len(history.values), law.mean()), "Poisson")


@pytest.mark.parametrize("method", ["normal", "bootstrap", "conformal"])
def test_bottom_up_leaves_the_leaves_as_they_were(method):
    evaluation = {"interval_method": method}
    results = run(skewed(), models=LOG_ETS, reconcile=["bottom_up"], evaluation=evaluation)
    base, summed = (
        numbers(results, model="ets", level="shop", reconciliation=name)
        for name in ("base", "bottom_up")
    )
    np.testing.assert_allclose(summed, base, rtol=1e-9)
    assert base.min() > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("type", ["mint_shrink", "auto", "top_down"])
def test_other_methods_keep_the_skew_and_positive_bounds(type, seed):
    results = run(skewed(seed), models=LOG_ETS, combine=["mean"], reconcile=[type])
    mean, _, _, lower, upper = numbers(results, reconciliation=type).T
    assert lower.min() > 0 and (upper - mean > 1.2 * (mean - lower)).all()


@pytest.mark.parametrize("shared", [0.0, 1.0])
def test_a_sum_of_lognormals_has_the_quantiles_of_a_plain_simulation(shared):
    random, frame = np.random.default_rng(0), sales(length=2000, frequency="D")

    def leaves(count):
        common, own = random.normal(size=count), random.normal(size=(5, count))
        return np.exp(0.5 * (0.9 * shared * common + np.sqrt(1 - 0.81 * shared) * own))

    frame["sales"] = leaves(2000).ravel()
    results = run(frame, models=[{"type": "mean", "transform": "log"}], reconcile=["bottom_up"])
    expected = np.quantile(leaves(200_000).sum(axis=0), [0.1, 0.9, 0.025, 0.975])
    total = numbers(results, series="Total", reconciliation="bottom_up")[0, 1:]
    # The fitted values are medians, so the residuals share a bias that passes for correlation.
    np.testing.assert_allclose(total, expected, rtol=0.07)


def test_counts_stay_whole_and_a_sum_of_poissons_is_poisson():
    frame = sales(length=400, frequency="D")
    frame["sales"] = np.random.default_rng(0).poisson(0.8, len(frame))
    results = run(frame, models=[Poisson()], reconcile=["bottom_up", "mint_shrink"])
    bounds = numbers(results, model="poisson")[:, 1:]
    assert (bounds == bounds.round()).all() and bounds.min() == 0
    mean, *total = numbers(results, series="Total", reconciliation="bottom_up")[0]
    np.testing.assert_allclose(total, stats.poisson(mean).ppf([0.1, 0.9, 0.025, 0.975]), atol=1)


class Resampled(hfcast.Model):
    type: str = "resampled"

    def fit(self, history):
        ahead = hfcast.Distribution.from_draws(np.tile(history.values, (history.horizon, 1)))
        return hfcast.Fit(lambda _: ahead, history.values * 0, "the past")


def test_a_transform_keeps_the_mean_of_a_shape_that_is_not_normal():
    frame = sales(length=204).assign(sales=np.resize([100.0, 100, 100, 1], 1020))
    results = run(frame, models=[Resampled(transform="log")])
    np.testing.assert_allclose(
        numbers(results, model="resampled", level="shop")[:, 0], 75, rtol=0.02
    )
