"""Weather, prices and holidays in the default, whether or not their future is known."""

import numpy as np
import pandas as pd
import pytest
import yaml

import hfcast
from hfcast.core.public_holidays import holidays_of_year
from hfcast.starter.draft import starter_config
from tests.made_data import by_default, incoherence, leaf_means, numbers, run, table_of

DATES = pd.date_range("2019-01-01", "2022-01-24")
HORIZON = 14


def weather(seed=0):
    random = np.random.default_rng(seed)
    spells = np.convolve(random.normal(size=len(DATES) + 3), np.ones(4), "valid")
    temp = 10 - 9 * np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365.25) + 1.5 * spells
    load = np.array([[100], [300]]) * (1 + 0.04 * (15 - temp).clip(0))
    return load * np.exp(0.01 * random.normal(size=load.shape)), temp


def forecast(values, temp, is_known, **keywords):
    past = np.where(np.arange(len(DATES)) < len(DATES) - HORIZON, values, np.nan)
    frame = table_of(past, DATES, temp=temp)
    frame = frame if is_known else frame.dropna()
    return by_default(frame, data={"regressors": ["temp"]}, horizon=HORIZON, **keywords)


def width(results):
    bounds = numbers(results, level="total")
    return (bounds[:, 2] - bounds[:, 1]).mean()


def test_known_weather_is_used_and_unknown_weather_widens_the_intervals():
    values, temp = weather()
    known, unknown = (forecast(values, temp, is_known) for is_known in (True, False))
    np.testing.assert_allclose(leaf_means(known), values[:, -HORIZON:], rtol=0.05)
    np.testing.assert_allclose(leaf_means(unknown).sum(), values[:, -HORIZON:].sum(), rtol=0.1)
    assert width(unknown) > 4 * width(known)
    assert "from earlier years or weeks. The tests do the same" in " ".join(unknown.warnings)
    assert set(unknown.fits["observed_regressors"]) == {""}
    assert "temp" in known.table("fits", model="auto")["specification"].iloc[-1]


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize(
    "model", ["auto", "boosted_trees", {"type": "arima", "regressors": ["temp"]}]
)
def test_with_unknown_regressors_nothing_after_an_origin_shapes_its_forecast(model, refit):
    values, temp = weather()
    values, temp, dates = values[:, -500:], temp[-500:], DATES[-500:]
    evaluation = {"regressors": "unknown", "origins": 2, "refit": refit}
    options = {
        "data": {"regressors": ["temp"]},
        "models": [model],
        "evaluation": evaluation,
        "horizon": 7,
    }
    change = np.where(np.arange(500) < 493, 1, 3)
    before, after = (
        by_default(table_of(values * each, dates, temp=temp * each), hfcast.run, **options)
        for each in (1, change)
    )
    np.testing.assert_array_equal(numbers(after), numbers(before))


def test_a_price_keeps_its_last_value():
    random, dates = np.random.default_rng(0), pd.date_range("2015", periods=72, freq="MS")
    price = 10 + np.cumsum(random.normal(0, 0.3, 72))
    model = {"type": "regression", "regressors": ["price"]}
    results = run(
        table_of(50 - 2 * price[None], dates, price=price),
        hfcast.forecast,
        data={"regressors": ["price"]},
        models=[model],
    )
    np.testing.assert_allclose(results.forecasts["mean"], 50 - 2 * price[-1])
    assert "hfcast keeps the last value" in " ".join(results.warnings)


def test_a_regressor_full_of_gaps_does_not_stop_the_default():
    values, temp = weather()
    temp[np.random.default_rng(0).random(len(temp)) < 0.3] = np.nan
    results = by_default(
        table_of(values, DATES, temp=temp), data={"regressors": ["temp"]}, strict=True
    )
    assert np.isfinite(numbers(results)).all()


def test_scenarios_drivers_and_responses(tmp_path):
    values, temp = weather()
    scenarios = {"cold": {"temp": -3}, "same": {"temp": "+0%"}, "mild": {"temp": "=17"}}
    results = forecast(values, temp, True, forecast={"scenarios": scenarios}, out=tmp_path)
    usual = numbers(results, level="total")[:, 0]
    cold, same, mild = (
        results.table("scenarios", scenario=name, level="total")["mean"] for name in scenarios
    )
    np.testing.assert_allclose(same, usual)
    assert (cold - usual).mean() == pytest.approx(400 * 0.04 * 3, rel=0.2)
    assert mild[3:].mean() == pytest.approx(400, rel=0.08) and incoherence(results) < 1e-9
    drivers = results.table("drivers", series="Total").groupby("time")["effect"].sum()
    np.testing.assert_allclose(drivers, usual)
    curve = results.table("responses", series="Total", regressor="temp")
    at_0, at_10, at_17, at_21 = np.interp([0, 10, 17, 21], curve["value"], curve["effect"])
    assert at_0 - at_10 == pytest.approx(160, rel=0.25) and abs(at_21 - at_17) < 12
    assert {"drivers", "responses", "scenarios"} <= {
        path.stem for path in results.folder.glob("figures/*")
    }


def promoted():
    """Monthly sales that double in a promotion, the promotions and the dates."""
    random, dates = np.random.default_rng(0), pd.date_range("2015", periods=66, freq="MS")
    promo = 1.0 * (random.random(66) < 0.2)
    promo[60:] = [0, 1, 0, 0, 0, 0]
    return 100 * (1 + promo) * random.normal(1, 0.04, (3, 66)), promo, dates


def test_a_scenario_has_its_whole_effect_though_some_members_take_no_regressors():
    values, promo, dates = promoted()
    results = by_default(
        table_of(values[:, :60], dates[:60], promo=promo[:60]),
        data={"regressors": ["promo"]},
        forecast={"scenarios": {"on": {"promo": "=1"}, "off": {"promo": "=0"}}},
    )
    totals = results.table("scenarios", level="total").groupby("scenario")["mean"].sum()
    assert totals["on"] / totals["off"] == pytest.approx(2, rel=0.08)


def test_in_a_column_of_ones_and_blanks_a_blank_is_no_promotion():
    values, promo, dates = promoted()
    frame = table_of(
        np.where(np.arange(66) < 60, values, np.nan), dates, promo=np.where(promo, 1, np.nan)
    )
    results = by_default(frame, data={"regressors": ["promo"]}, horizon=6)
    np.testing.assert_allclose(leaf_means(results).mean(axis=0), 100 * (1 + promo[60:]), rtol=0.12)
    assert "has no value" not in " ".join(results.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tmep": 1}, "'tmep' is not in data.regressors. Did you mean 'temp'"),
        ({"temp": "10%"}, "'10%' is not a change"),
    ],
)
def test_a_mistaken_scenario_is_named(change, message):
    with pytest.raises(hfcast.InputError, match=f"forecast.scenarios.cold.*{message}"):
        forecast(*weather(), True, forecast={"scenarios": {"cold": change}})


def with_days_off(country):
    values, _ = weather()
    off = DATES.isin(
        [
            pd.Timestamp(day)
            for year in range(2019, 2023)
            for day, _ in holidays_of_year(country, year)
        ]
    )
    return (
        100
        * np.exp(0.02 * np.random.default_rng(0).normal(size=values.shape))
        * np.where(off, 0.6, 1)
    )


@pytest.mark.parametrize(
    "model", ["auto", "additive", "boosted_trees", "arima", "regression", "prophet"]
)
def test_the_datas_holidays_and_events_reach_every_model_that_takes_them(model):
    fairs = pd.to_datetime(
        [
            "2019-06-04",
            "2020-02-12",
            "2020-09-17",
            "2021-03-09",
            "2021-07-21",
            "2021-10-13",
            "2021-11-16",
        ]
    )
    values = (with_days_off("PL") * np.where(DATES.isin(fairs), 1.5, 1))[:, :1052]
    data = {"holidays": "PL", "events": [{"name": "fair", "dates": list(fairs.date)}]}
    results = run(table_of(values, DATES[:1052]), data=data, horizon=8, models=[model])
    mean = results.table("forecasts", model=model, series="R/s0").set_index("time")["mean"]
    assert mean["2021-11-11"] < 72 and mean["2021-11-16"] > 120 and 94 < mean["2021-11-15"] < 106


@pytest.mark.parametrize("country", ["PL", "JP", None])
def test_init_proposes_the_causes_and_the_calendar_that_the_file_suggests(country, tmp_path):
    values, temp = weather()
    frame = table_of(with_days_off(country) if country else values, DATES, temp=temp)
    frame.assign(profit=frame["sales"] / 9).to_csv(tmp_path / "load.csv", index=False)
    data = yaml.safe_load(starter_config(tmp_path / "load.csv", tmp_path))["data"]
    assert (data["regressors"], data.get("holidays")) == (["temp"], country)


@pytest.mark.parametrize("lacking", [np.s_[1:, -14:], np.s_[:, -7:]], ids=["regions", "days"])
def test_the_tests_lack_the_cells_that_the_future_lacks(lacking):
    random, dates = np.random.default_rng(0), pd.date_range("2022-01-01", periods=700)
    heat = random.normal(15, 5, (3, 700))
    values = 500 + 15 * heat + random.normal(0, 5, (3, 700))
    values[:, -14:], heat[lacking] = np.nan, np.nan
    options = {"horizon": 14, "models": ["additive"], "evaluation": {"origins": 3}}
    results = by_default(
        table_of(values, dates, temp=heat), data={"regressors": ["temp"]}, **options
    )
    rows = results.table("backtest", level="shop", model="additive", reconciliation="base")
    misses = (rows["mean"] - rows["actual"]).abs().to_numpy().reshape(3, 3, 14).mean(axis=1)
    is_guessed = np.isnan(heat[:, -14:])
    assert misses[is_guessed].mean() > 40 and misses[~is_guessed].mean() < 10
    [warning] = [each for each in results.warnings if "periods to forecast" in each]
    assert ("in s1, s2" in warning) == (not is_guessed[0].any())


def test_working_days_add_to_some_months_and_take_from_others():
    dates = pd.date_range("2010", periods=133, freq="MS").to_numpy("M8[D]")
    days = np.busday_count(dates[:-1], dates[1:])
    values = 10 * days[:120] * np.random.default_rng(0).normal(1, 0.002, (3, 120))
    results = by_default(
        table_of(values, dates[:120]), hfcast.forecast, horizon=12, models=["additive"]
    )
    parts = results.table("drivers", series="Total").pivot(index="time", columns="driver")["effect"]
    assert parts["trend"].mean() == pytest.approx(30 * days.mean(), rel=0.01)
    assert abs(parts["working days"].mean()) < 0.01 * 30 * days.mean()
    assert np.corrcoef(parts["working days"], days[120:])[0, 1] > 0.9
