"""Prices and promotions, whose effects are pooled over the hierarchy."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.hierarchy.pooling import pooled
from hfcast.hierarchy.summing import build_hierarchy
from tests.made_data import by_default, incoherence, run

WEEKS, AHEAD = 90, 4
DATES = pd.date_range("2021-01-04", periods=WEEKS + AHEAD, freq="W-MON")
PRICE = {"name": "price", "effect": "negative"}


def shelf(items=40, seed=0, uplift=0.0, rate=20):
    """Weekly counts in two groups, each item with a few price changes; and its elasticities."""
    random = np.random.default_rng(seed)
    shape = items, len(DATES)
    truth = np.where(np.arange(items) % 2, -1.0, -2.5) + random.normal(0, 0.2, items)
    spells = (random.random(shape) < 0.06).cumsum(axis=1)
    logs = np.take_along_axis(random.normal(0, 0.08, shape), spells, axis=1)
    promo = (random.random(shape) < 0.1) * (uplift > 0)
    logs -= promo * random.uniform(0, 0.3, shape)
    logs[:, WEEKS:], promo[:, WEEKS:] = logs[:, [WEEKS - 1]], 0
    drift = random.normal(0, 0.015, shape).cumsum(axis=1)
    sales = random.poisson(rate * np.exp(truth[:, None] * logs + drift) * (1 + uplift * promo))
    table = pd.DataFrame(
        {
            "date": np.tile(DATES, items),
            "region": np.repeat([f"g{item % 2}" for item in range(items)], len(DATES)),
            "shop": np.repeat([f"i{item:02}" for item in range(items)], len(DATES)),
            "sales": np.where(np.arange(len(DATES)) < WEEKS, sales, np.nan).ravel(),
            "price": (5 * np.exp(logs)).ravel(),
            "promo": promo.ravel().astype(int),
        }
    )
    return table, pd.Series(truth, [f"g{item % 2}/i{item:02}" for item in range(items)])


def forecast(table, *regressors, **keywords):
    keywords = {
        "models": ["additive"],
        "reconcile": ["auto"],
        "evaluation": {"origins": 1},
    } | keywords
    return run(table, hfcast.forecast, {"regressors": list(regressors)}, **keywords)


def effects(results, regressor="price"):
    return results.table("effects", level="shop", regressor=regressor).set_index("series")


def test_pooled_elasticities_have_under_half_the_error_of_separate_ones_and_honest_ranges():
    table, truth = shelf()
    found = effects(forecast(table, PRICE)).loc[truth.index]
    pooled_error, separate = ((found[name] - truth).abs().mean() for name in ("effect", "alone"))
    assert pooled_error < 0.5 * separate and pooled_error < 0.35
    assert truth.between(found["low"], found["high"]).mean() >= 0.7
    assert (found["high"] - found["low"]).mean() < 1.6


def test_a_promotion_is_told_from_the_price_cut_that_comes_with_it():
    table, truth = shelf(12, uplift=0.6, rate=200)
    results = forecast(table, PRICE, {"name": "promo", "effect": "positive"})
    assert effects(results, "promo")["effect"].mean() == pytest.approx(60, abs=8)
    assert (effects(results)["effect"] - truth).abs().mean() < 0.3
    assert set(results.table("effects")["kind"]) == {"elasticity", "uplift"}


def test_a_scenario_and_the_same_future_rows_agree_and_a_cut_never_lowers_an_item():
    """J4: one item's only cut met seven weeks of almost no sales."""
    table, _ = shelf(8)
    is_odd = table["shop"] == "i00"
    is_cut = is_odd & table["date"].isin(DATES[50:57])
    table.loc[is_odd, "price"] = np.where(is_cut[is_odd], 4.5, 5)
    table.loc[is_cut, "sales"] = 1
    keywords = {"hierarchy": ["region", "shop"], "data": {"regressors": ["price"]}}
    results = by_default(table, forecast={"scenarios": {"cut": {"price": "-10%"}}}, **keywords)
    cheaper = table["price"].where(table["sales"].notna(), 0.9 * table["price"])
    planned = by_default(table.assign(price=cheaper), **keywords).forecasts
    scenario = results.table("scenarios")
    np.testing.assert_allclose(scenario["mean"], planned["mean"], rtol=1e-9)
    assert (scenario["mean"] > results.forecasts["mean"]).all() and incoherence(results) < 1e-9
    curve = results.table("responses", series="Total", regressor="price")["effect"]
    assert curve.is_monotonic_decreasing and curve.iloc[0] > 0
    drivers = results.table("drivers", series="Total").groupby("time")["effect"].sum()
    np.testing.assert_allclose(drivers, results.table("forecasts", level="total")["mean"])


def test_a_given_elasticity_is_met_exactly_by_a_model_that_names_the_regressor():
    model = {"type": "regression", "regressors": ["price"]}
    results = forecast(
        shelf(4)[0],
        {"name": "price", "elasticity": -1.5},
        models=[model],
        forecast={"scenarios": {"cut": {"price": "-20%"}}, "model": "regression"},
    )
    ratios = results.table("scenarios")["mean"] / results.forecasts["mean"]
    np.testing.assert_allclose(ratios, 0.8**-1.5, rtol=1e-3)
    np.testing.assert_allclose(results.table("effects")[["effect", "low", "high"]], -1.5)


def test_a_wrong_sign_is_overruled_and_listed():
    table, _ = shelf(6, rate=2000)
    is_odd = table["shop"] == "i00"
    table.loc[is_odd, "price"] = 25 / table.loc[is_odd, "price"]
    results = forecast(table, PRICE)
    assert effects(results).loc["g0/i00", "effect"] == pytest.approx(-0.1, abs=0.1)
    assert results.table("checks", code="wrong_sign")["series"].tolist() == ["g0/i00"]


def test_a_sign_that_was_only_read_from_the_name_gives_way_to_the_evidence():
    table, truth = shelf(6, rate=2000)
    rival = table.assign(rival_price=25 / table["price"])
    results = by_default(rival, hierarchy=["region", "shop"], data={"regressors": ["rival_price"]})
    assert (effects(results, "rival_price")["effect"] + truth).abs().max() < 0.7
    [advice] = results.table("checks", code="wrong_sign", series="Total")["advice"]
    assert "`effect: positive`" in advice


def test_an_elasticity_needs_a_price():
    with pytest.raises(hfcast.InputError, match="'promo' is a switch"):
        forecast(shelf(2)[0], {"name": "promo", "elasticity": -1})


def test_later_prices_and_sales_change_no_earlier_forecast():
    table, _ = shelf(4)
    past = table[table["date"] < DATES[WEEKS]]
    is_late = past["date"] >= DATES[WEEKS - AHEAD]
    other = past.assign(sales=past["sales"] * (1 + is_late), price=past["price"] * (1 + is_late))
    data, evaluation = {"regressors": [PRICE]}, {"origins": 2}
    first, second = (
        run(each, data=data, models=["additive"], evaluation=evaluation).forecasts
        for each in (past, other)
    )
    is_early = first["time"] < DATES[WEEKS - AHEAD]
    assert first[is_early].equals(second[is_early]) and not first.equals(second)


def test_pooling_nears_the_exact_posterior_of_a_known_spread():
    random, count = np.random.default_rng(0), 2000
    hierarchy = build_hierarchy([["shop"]], [(f"{leaf:04}",) for leaf in range(count)])
    variances = random.uniform(0.05, 2, count)
    own = -2 + random.normal(0, 0.5, count) + random.normal(0, np.sqrt(variances))
    variances[0] = np.inf
    found, trust = pooled(own, variances, hierarchy), 0.25 / (0.25 + variances)
    assert np.abs(found.estimates - (-2 + trust * (own + 2))).mean() < 0.03
    assert np.median(found.variances[1:] / (0.25 * (1 - trust))) == pytest.approx(1, abs=0.15)
