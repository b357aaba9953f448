import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hfcast.combine.eigenvectors import eig1, eig2, eig3, eig4
from hfcast.combine.fixed import median, trimmed_mean, winsorized_mean
from hfcast.combine.regression_weights import cls, csr, lad, newbold_granger, ols
from hfcast.combine.weights import bates_granger, inverse_rank

REFERENCE = json.loads(Path(__file__).with_name("combination.json").read_text())
EXPECTED = REFERENCE["expected"]
ACTUAL = np.array(REFERENCE["actual"])
FITTED = np.array(REFERENCE["member_fitted"])
FORECASTS = np.array(REFERENCE["member_forecasts"])
RULES = {
    "bates_granger": bates_granger,
    "inverse_rank": inverse_rank,
    "newbold_granger": newbold_granger,
    "ols": ols,
    "lad": lad,
    "cls": cls,
    "eig1": eig1,
    "eig2": eig2,
    "eig3_top_3": partial(eig3, top=3),
    "eig4_top_3": partial(eig4, top=3),
} | {f"csr_{name}": partial(csr, criterion=name) for name in ("aic", "aicc", "bic", "hq")}
ORDER_RULES = {
    "median": median,
    "trimmed_mean_0.2": partial(trimmed_mean, trim=0.2),
    "winsorized_mean_0.2": partial(winsorized_mean, trim=0.2),
}
every_rule = pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
pytestmark = pytest.mark.filterwarnings("error")


def combined(weights, members):
    return members @ weights.values + weights.intercept


@pytest.mark.parametrize("name", sorted(RULES.keys() - {"lad"}))
def test_learnt_rules_match_forecastcomb(name):
    weights = RULES[name](ACTUAL, FITTED)
    assert_allclose(combined(weights, FORECASTS), EXPECTED[name]["forecast"], atol=1e-6, rtol=0)
    if "weights" in EXPECTED[name]:
        assert_allclose(weights.values, EXPECTED[name]["weights"], atol=1e-6)


def test_lad_reaches_forecastcombs_objective():
    theirs = FITTED @ EXPECTED["lad"]["weights"] + EXPECTED["lad"]["intercept"]
    ours = combined(lad(ACTUAL, FITTED), FITTED)
    assert np.abs(ACTUAL - ours).sum() == pytest.approx(np.abs(ACTUAL - theirs).sum(), rel=1e-6)


@pytest.mark.parametrize("name", ORDER_RULES)
def test_order_rules_match_forecastcomb_in_any_shape(name):
    result = ORDER_RULES[name](FORECASTS.T.reshape(5, 2, 4))
    assert_allclose(result, np.reshape(EXPECTED[name]["forecast"], (2, 4)), atol=1e-6, rtol=0)


@pytest.mark.parametrize("rule", ORDER_RULES.values(), ids=ORDER_RULES)
def test_order_rules_give_nothing_where_a_member_is_missing(rule):
    assert np.isnan(rule(np.array([1, 2, np.nan, 4, 5])))


def test_trimming_half_leaves_the_median():
    assert trimmed_mean(np.array([1.0, 2, 4, 100]), 0.5) == 3


@every_rule
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_weights_ignore_the_units_and_the_order_of_members(rule, scale):
    plain, scaled = rule(ACTUAL, FITTED), rule(ACTUAL * scale, FITTED[:, ::-1] * scale)
    assert_allclose(scaled.values[::-1], plain.values, atol=1e-8)
    assert scaled.intercept / scale == pytest.approx(plain.intercept, abs=1e-6)


@every_rule
@pytest.mark.parametrize("noise", [0, 1e-15])
def test_two_identical_members_forecast_as_one(rule, noise):
    jitter = 1 + noise * np.random.default_rng(0).normal(size=(len(ACTUAL), 2))
    twins, alone = rule(ACTUAL, FITTED[:, [0, 0]] * jitter), rule(ACTUAL, FITTED[:, :1])
    assert_allclose(combined(twins, FORECASTS[:, [0, 0]]), combined(alone, FORECASTS[:, :1]))
    assert np.abs(twins.values).max() < 1.1


@pytest.mark.parametrize("name", ["newbold_granger", "ols", "lad", "cls"])
def test_a_repeated_member_changes_no_regression(name):
    columns = [0, 1, 2, 3, 4, 0]
    forecast = combined(RULES[name](ACTUAL, FITTED[:, columns]), FORECASTS[:, columns])
    assert_allclose(forecast, combined(RULES[name](ACTUAL, FITTED), FORECASTS))


@pytest.mark.parametrize("name", RULES)
def test_a_perfect_member_leads(name):
    values = RULES[name](ACTUAL, np.column_stack([FITTED, ACTUAL])).values
    assert values.argmax() == 5
    if not name.startswith(("csr", "inverse_rank")):
        assert_allclose(values, [0, 0, 0, 0, 0, 1], atol=1e-8)


@every_rule
@pytest.mark.parametrize("constant", [0.0, 0.1])
def test_constant_data_gives_equal_weights(rule, constant):
    weights = rule(np.full(12, constant), np.full((12, 3), constant))
    assert_allclose([*weights.values, weights.intercept], [1 / 3, 1 / 3, 1 / 3, 0], atol=1e-12)


@every_rule
@pytest.mark.parametrize("times", [1, 2, 4])
def test_fewer_times_than_members_give_a_forecast_of_the_right_size(rule, times):
    forecast = combined(rule(ACTUAL[:times], FITTED[:times]), FORECASTS)
    assert_allclose(forecast, FORECASTS.mean(axis=1), rtol=0.25)


def test_a_wild_member_does_not_blur_the_constrained_weights():
    wild = np.column_stack([FITTED, ACTUAL + 1e6 * (FITTED[:, 3] - ACTUAL)])
    assert_allclose(cls(ACTUAL, wild).values[:5], EXPECTED["cls"]["weights"], atol=1e-6)


def test_bates_granger_takes_a_power():
    shares = ((ACTUAL[:, None] - FITTED) ** 2).mean(axis=0) ** -3.0
    assert_allclose(bates_granger(ACTUAL, FITTED, power=3).values, shares / shares.sum())
