"""New leaves, forecast from those that they are like or replace."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import incoherence, run, temporal_incoherence

MONTHS = pd.date_range("2019-01-01", periods=66, freq="MS")  # the data ends with 2023
SEASON = 1 + 0.3 * np.sin(2 * np.pi * np.arange(66) / 12)
LIKE = {"series": "North/new", "like": ["North/a", "North/b"], "start": "2024-03"}
NEXT = {"series": "North/next", "replaces": "North/a", "start": "2024-03"}


def sales(length=60, **others):
    """Each leaf has a level, or one for each month."""
    random = np.random.default_rng(0)
    levels = {"North/a": 100, "North/b": 140, "South/c": 500, "South/d": 300}
    levels |= {f"North/{name}": level for name, level in others.items()}
    tables = []
    for name, level in levels.items():
        values = level * SEASON * random.normal(1, 0.02, 66)
        region, shop = name.split("/")
        tables.append(
            pd.DataFrame({"date": MONTHS, "region": region, "shop": shop, "sales": values})[:length]
        )
    return pd.concat(tables).dropna()


def between(first, stop, level):
    return np.where((np.arange(66) >= first) & (np.arange(66) < stop), level, np.nan)


def forecast(frame, *launches, command=hfcast.forecast, **keywords):
    keywords = {
        "models": ["snaive"],
        "reconcile": ["auto"],
        "evaluation": {"origins": 1},
    } | keywords
    return run(frame, command, {"launches": list(launches)}, horizon=6, **keywords)


def own(results, name, column="mean", table="forecasts"):
    return results.table(table, series=name)[column].to_numpy()


@pytest.mark.parametrize("reconciliation", ["auto", "bottom_up", "top_down"])
def test_a_leaf_with_no_history_follows_its_likes_from_its_start_and_parents_take_it_in(
    reconciliation,
):
    launched, plain = (
        forecast(sales(), *entries, reconcile=[reconciliation])
        for entries in ([LIKE | {"scale": 0.5}], [])
    )
    new, likes = own(launched, "North/new"), (own(plain, "North/a") + own(plain, "North/b")) / 2
    np.testing.assert_allclose(new, 0.5 * likes * (np.arange(6) >= 2), rtol=1e-9)
    np.testing.assert_allclose(own(launched, "Total"), own(plain, "Total") + new, rtol=1e-9)
    np.testing.assert_allclose(own(launched, "South"), own(plain, "South"), rtol=1e-9)
    low, high = (own(launched, "North/new", name)[2:] / new[2:] for name in ("lo_80", "hi_80"))
    assert (low > 0.25).all() and (low < 0.55).all() and (high > 1.5).all() and (high < 2).all()
    assert (own(launched, "North", "hi_80") - own(plain, "North", "hi_80") > 1.2 * new)[2:].all()
    assert incoherence(launched) < 1e-9 and launched.table("checks").empty
    assert not [text for text in launched.warnings if "North/new" in text]


def test_sums_over_time_add_up_and_keep_the_doubt_about_the_level():
    summaries, options = (
        {"all": {"of": "sum"}},
        {"temporal": ["quarterly"], "output": {"paths": 200}},
    )
    results = forecast(sales(), LIKE, summaries=summaries, **options)
    zeros = sales()[lambda rows: rows["shop"] == "a"].assign(shop="new", sales=0)
    assert temporal_incoherence(results, pd.concat([sales(), zeros])) < 1e-9
    [total] = results.table("summaries", series="North/new").itertuples()
    assert total.hi_80 / total.mean > 1.5
    paths = results.table("paths", series="North/new").groupby("path")["value"].sum()
    assert paths.quantile(0.9) == pytest.approx(total.hi_80, rel=0.15)


def test_its_own_sales_take_over_and_its_interval_narrows():
    entry, widths = LIKE | {"start": "2023-01"}, []
    for length in (48, 51, 60):
        results = forecast(sales(length, new=between(48, 66, 300)), entry)
        mean = own(results, "North/new")
        widths.append((own(results, "North/new", "hi_80") / mean).mean())
        expected = (120 if length == 48 else 300) * SEASON[length : length + 6]
        np.testing.assert_allclose(mean, expected, rtol=0.1)
        assert incoherence(results) < 1e-9 and "North/new" not in set(
            results.table("checks")["series"]
        )
    assert widths[0] > 1.5 > 1.3 > widths[1] > widths[2]


def test_it_follows_the_launch_curve_of_a_leaf_that_has_since_closed():
    ramp = np.clip((np.arange(66) - 13) / 5, 0, 1)
    frame = sales(old=between(14, 40, 200 * ramp))
    results = forecast(frame, LIKE | {"like": "North/old", "start": "2024-01"})
    np.testing.assert_allclose(
        own(results, "North/new"), 200 * ramp[14:20] * SEASON[60:], rtol=0.15
    )


def test_a_successor_takes_over_within_the_horizon():
    results, plain = forecast(sales(), NEXT | {"scale": 1.2}), forecast(sales())
    is_after, old = np.arange(6) >= 2, own(plain, "North/a")
    np.testing.assert_allclose(own(results, "North/a"), old * ~is_after)
    np.testing.assert_allclose(own(results, "North/next"), 1.2 * old * is_after)
    np.testing.assert_allclose(
        own(results, "North/next", "hi_80"),
        1.2 * own(plain, "North/a", "hi_80") * is_after,
        rtol=1e-3,
    )
    assert incoherence(results) < 1e-9 and results.table("checks").empty


def test_successors_inherit_the_history_down_a_chain():
    whole = sales()
    is_a, dates = whole["shop"] == "a", whole["date"]
    split = whole.copy()
    split.loc[is_a & (dates >= "2021-01"), "shop"] = "next"
    split.loc[is_a & (dates >= "2023-11"), "shop"] = "third"
    chain = (
        NEXT | {"start": "2021-01"},
        {"series": "North/third", "replaces": "North/next", "start": "2023-11"},
    )
    results, plain = (forecast(*each, models=["theta"]) for each in ((split, *chain), (whole,)))
    for name, same in (("North/third", "North/a"), ("Total", "Total")):
        np.testing.assert_allclose(own(results, name), own(plain, same), rtol=1e-6)
    assert not own(results, "North/a").any() and not own(results, "North/next").any()
    assert results.table("checks").empty and not [
        each for each in results.warnings if "North/" in each
    ]


def test_a_backtest_uses_nothing_from_after_its_origin():
    def tests(level, *launches):
        frame = sales(new=between(56, 66, level))
        results = forecast(frame, *launches, command=hfcast.run, evaluation={"origins": 2})
        return results.table("forecasts", reconciliation="auto").set_index(["time", "series"])[
            "mean"
        ]

    entry = LIKE | {"start": "2023-09"}
    small, large, plain = tests(10, entry), tests(900, entry), tests(10)
    assert small.equals(large) and small["2023-09-01", "North/new"] > 50
    is_early = small.index.get_level_values("time") < "2023-07"
    assert small[is_early].equals(plain[is_early])


def test_the_default_carries_a_launch_through_updates(tmp_path):
    entry, keywords = LIKE | {"start": "2023-11"}, {"models": ["auto"], "out": tmp_path}
    keywords |= {"evaluation": {"interval_method": "calibrated", "origins": 1}}
    for length in (58, 60):
        frame = sales(length, new=between(58, 66, 60))
        results = forecast(frame, entry, command=hfcast.update, **keywords)
    assert not results.manifest["update"]["full"] and incoherence(results) < 1e-9
    np.testing.assert_allclose(own(results, "North/new"), 60 * SEASON[60:], rtol=0.15)
    assert "% below their forecast" in own(results, "North/new", "why", "worklist")[0]


def test_a_launch_that_is_overdue_is_listed():
    results = forecast(sales(), LIKE | {"start": "2023-10"})
    assert results.table("checks")["code"].tolist() == ["late_launch"]
    assert own(results, "North/new").all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"series": "new"}, r"launches\[0\].series: 'new' is no leaf.*region/shop"),
        (
            {"like": "North/aa"},
            r"launches\[0\].like: no series is 'North/aa'. Did you mean 'North/a'",
        ),
        ({"like": [], "replaces": "South"}, "'South' has several leaves"),
        (
            {"series": "West/x", "like": "West"},
            "nothing that 'West/x' is to be forecast from has ever sold",
        ),
        ({"replaces": "North/a"}, "give one of `like` and `replaces`"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(hfcast.InputError, match=message):
        forecast(sales(), LIKE | change)
