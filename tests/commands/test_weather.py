"""Weather as it was issued, from several stations, from other years, and taken out."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import numbers, run, table_of

DAYS = pd.date_range("2019-01-01", "2023-12-31")
HOURS = pd.date_range("2024-05-01", periods=24 * 43, freq="h")


def weather(seed=0, dates=DAYS):
    spells = pd.Series(np.random.default_rng(seed).normal(size=len(dates))).ewm(alpha=0.25).mean()
    return (
        14 - 10 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25) + 10 * spells.to_numpy()
    )


def load_at(temperature, seed=0):
    """Cold and heat both raise it."""
    noise = np.random.default_rng(seed).normal(size=np.shape(temperature))
    return 1000 + 15 * (12 - temperature).clip(0) + 30 * (temperature - 20).clip(0) + 5 * noise


def forecast(frame, regressor="temp", command=hfcast.forecast, model="additive", **keywords):
    name = model if isinstance(model, str) else model["type"]
    options = {"hierarchy": ["shop"], "models": [model], "reconcile": ["bottom_up"], "horizon": 7}
    options["forecast"] = {"model": name} | keywords.pop("forecast", {})
    options["evaluation"] = {"origins": 1} | keywords.pop("evaluation", {})
    return run(frame, command, {"regressors": [regressor]}, **options | keywords)


def issued(temperature, error, days=DAYS):
    """Every noon, for the next eight days."""
    random, places = np.random.default_rng(5), np.arange(len(days) - 300, len(days))
    targets = (places[:, None] + np.arange(1, 9)).ravel()
    values = np.pad(temperature, (0, 8), "edge")[targets] + error * random.normal(size=len(targets))
    made = days[places].repeat(8) + pd.Timedelta(hours=12)
    return pd.DataFrame(
        {"made": made, "day": days[0] + pd.to_timedelta(targets, "D"), "temp": values}
    )


def with_issued(folder, table, temperature, **keywords):
    table.to_csv(folder / "issued.csv", index=False)
    regressor = {"name": "temp", "forecast": {"path": str(folder / "issued.csv"), "issued": "made"}}
    noise = 5 * np.random.default_rng(0).normal(size=(1, len(DAYS)))
    frame = table_of(1000 + 20 * temperature + noise, DAYS, temp=temperature)
    return forecast(
        frame, regressor, model={"type": "regression", "regressors": ["temp"]}, **keywords
    )


def test_each_origin_takes_the_latest_forecast_issued_before_it_and_no_later_one(tmp_path):
    temperature, origin = weather(), DAYS[-8]
    table, options = issued(temperature, 2), {"evaluation": {"interval_method": "calibrated"}}
    before = with_issued(tmp_path, table, temperature, **options)
    latest = table[table["made"] == origin + pd.Timedelta(hours=12)]["temp"][:7]
    tested = before.table("backtest", model="regression", reconciliation="base", series="Total")
    np.testing.assert_allclose(tested["mean"], 1000 + 20 * latest, atol=3)
    np.testing.assert_allclose(
        before.forecasts["mean"][:7], 1000 + 20 * table["temp"][-8:-1], atol=3
    )
    table.loc[table["made"] >= origin + pd.Timedelta(days=1), "temp"] += 10
    after = with_issued(tmp_path, table, temperature, **options)
    pd.testing.assert_frame_equal(before.table("backtest"), after.table("backtest"))
    assert not any("used the regressors' actual values" in each for each in before.warnings)


def test_the_intervals_include_the_weathers_error(tmp_path):
    temperature, options = weather(), {"evaluation": {"interval_method": "calibrated"}}
    rows = with_issued(tmp_path, issued(temperature, 2), temperature, **options).forecasts
    # Two degrees are 40 units, where the load's own noise is 5.
    assert 30 < (rows["hi_80"] - rows["lo_80"]).mean() / (2 * 1.2816) < 55


def test_an_old_issue_is_listed(tmp_path):
    table = issued(weather(), 1)
    results = with_issued(tmp_path, table[table["made"] < DAYS[-4]], weather(), horizon=3)
    assert results.table("checks")["code"].tolist() == ["regressor_stale"]


def hourly(known):
    """Two days ahead, of which the temperature is `known` at some hours."""
    temperature = weather(dates=HOURS) / 3 + 15 - 6 * np.cos(2 * np.pi * HOURS.hour.to_numpy() / 24)
    load = 1000 + 30 * temperature + np.random.default_rng(0).normal(size=len(HOURS))
    given = temperature.copy()
    given[-48:][~known], load[-48:] = np.nan, np.nan
    return table_of(load[None], HOURS, temp=given), temperature


@pytest.mark.parametrize("source", ["the same table", "a second file", "issued forecasts"])
def test_three_hourly_temperatures_are_interpolated(source, tmp_path):
    (frame, temperature), regressor = hourly(np.arange(48) % 3 == 0), {"name": "temp"}
    table = pd.DataFrame({"date": HOURS, "temp": temperature, "made": HOURS[-60]})[::3]
    table.to_csv(tmp_path / "temp.csv", index=False)
    if source == "a second file":
        regressor |= {"path": str(tmp_path / "temp.csv"), "time": "date"}
    elif source == "issued forecasts":
        regressor |= {"forecast": {"path": str(tmp_path / "temp.csv"), "issued": "made"}}
    results = forecast(
        frame, regressor, model={"type": "regression", "regressors": ["temp"]}, horizon=48
    )
    lines = np.interp(np.arange(48), np.arange(0, 48, 3), temperature[-48::3])
    # From a coarse history, the model also learns how far each hour lies off the lines.
    within = 20 if source == "a second file" else 3
    np.testing.assert_allclose(results.forecasts["mean"][:48], 1000 + 30 * lines, atol=within)
    assert results.table("checks").empty


def test_a_file_that_stops_short_is_listed():
    checks = forecast(hourly(np.arange(48) < 19)[0], horizon=48).table("checks")
    assert checks["code"].tolist() == ["regressor_stale"] and "29 of the 48" in checks["reason"][0]


@pytest.mark.parametrize("copied_days", [1, 2])
def test_weather_that_is_a_copy_of_yesterdays_is_listed(copied_days):
    frame, temperature = hourly(np.full(48, True))
    temperature = temperature.copy()
    first = len(HOURS) - 24 - 24 * copied_days
    temperature[first:] = np.resize(temperature[first - 24 : first], len(HOURS) - first)
    frame["temp"] = frame["date"].map(dict(zip(HOURS, temperature, strict=True)))
    checks = forecast(frame, horizon=48).table("checks")
    assert checks["code"][0] == "regressor_stale" and "are a copy of" in checks["reason"][0]


def test_guesses_beyond_the_tests_are_not_said_to_be_tested():
    frame = hourly(np.arange(48) < 42)[0]
    warnings = " ".join(forecast(frame, horizon=24, forecast={"horizon": 48}).warnings)
    assert "The tests do not look that far" in warnings and "do the same" not in warnings


def test_an_update_names_the_regressor_whose_future_has_gone_or_come(tmp_path):
    reasons = []
    for is_known in (True, False, True):
        frame = hourly(np.full(48, is_known))[0]
        options = {"horizon": 48, "out": tmp_path, "output": {"figures": False}}
        reasons.append(
            forecast(frame, command=hfcast.update, **options).manifest["update"]["reason"]
        )
    assert reasons[1].startswith("'temp' has no future values")
    assert reasons[2].startswith("'temp' has future values")


def stations():
    readings = np.array([0.5 * weather() + 0.5 * weather(seed) for seed in (1, 2, 3)])
    weights = np.array([[1, 0, 0], [0, 0.3, 0.7]])
    return readings, weights, load_at(weights @ readings)


def with_stations(readings, loads, combine="learnt"):
    frame = table_of(loads, DAYS, **dict(zip("abc", readings, strict=True)))
    regressor = {"name": "temp", "value": list("abc"), "combine": combine}
    return forecast(frame, regressor, hfcast.run, horizon=60)


def test_each_series_learns_its_own_stations():
    readings, weights, loads = stations()
    learnt, plain = (with_stations(readings, loads, each) for each in ("learnt", "mean"))
    found = learnt.table("station_weights", level="shop")["weight"]
    np.testing.assert_allclose(found, weights.ravel(), atol=0.05)
    errors = [
        each.table("metrics", sample="test", level="shop", model="additive")["mae"].iloc[0]
        for each in (learnt, plain)
    ]
    assert errors[0] < 0.5 * errors[1]


def test_stations_may_have_issued_forecasts_of_their_own(tmp_path):
    readings, _, loads = stations()
    table = issued(readings[0], 0).drop(columns="temp")
    table = table.assign(
        **{name: issued(own, 0)["temp"] for name, own in zip("abc", readings, strict=True)}
    )
    table.to_csv(tmp_path / "issued.csv", index=False)
    frame = table_of(loads, DAYS, **dict(zip("abc", readings, strict=True)))
    regressor = {"name": "temp", "value": list("abc"), "combine": "learnt"}
    exact = regressor | {"forecast": {"path": str(tmp_path / "issued.csv"), "issued": "made"}}
    observed, foreseen = (numbers(forecast(frame, each, hfcast.run)) for each in (regressor, exact))
    np.testing.assert_allclose(foreseen, observed)


def test_later_values_change_no_stations_weight():
    readings, _, loads = stations()
    changed = np.hstack([loads[:, :-60], loads[::-1, -60:]])
    first, second = (numbers(with_stations(readings, each)) for each in (loads, changed))
    np.testing.assert_array_equal(first, second)


def test_the_peak_of_a_year_with_no_weather_is_that_of_the_years_on_record(tmp_path):
    days = pd.date_range("2004-01-01", DAYS[-1])
    temperature = pd.Series(weather(dates=days), days, name="temp")
    temperature.rename_axis("date").to_csv(tmp_path / "temp.csv")
    frame = table_of(load_at(temperature[DAYS].to_numpy())[None], DAYS)
    results = forecast(
        frame,
        {"name": "temp", "path": str(tmp_path / "temp.csv")},
        forecast={"horizon": 365, "scenarios": {"hot": {"temp": {"year": 2006}}}},
        summaries={"peak": {"of": "max"}},
    )
    loads = pd.Series(load_at(temperature.to_numpy()), days)
    peaks, found = loads.groupby(days.year).max(), results.table("summaries").iloc[0]
    expected = [peaks.mean(), *peaks.quantile([0.1, 0.9])]
    np.testing.assert_allclose(found[["mean", "lo_80", "hi_80"]].tolist(), expected, rtol=0.03)
    assert results.forecasts["mean"].max() < 0.9 * peaks.mean()
    hot = results.table("scenarios", series="Total").set_index("time")["mean"]["2024-03":]
    assert np.abs(hot.to_numpy() - loads["2006-03":"2006-12-30"]).mean() < 10


def test_a_year_that_the_record_lacks_is_refused():
    frame = table_of(load_at(weather())[None], DAYS, temp=weather())
    with pytest.raises(hfcast.InputError, match=r"scenarios\.hot\.temp: it runs from 2019.*2006"):
        forecast(frame, forecast={"scenarios": {"hot": {"temp": {"year": 2006}}}})


def test_the_normalised_history_recovers_the_true_growth(tmp_path):
    # The years are by turns extreme and mild, which hides a growth of 2%.
    harshness = np.array([1, 1.35, 0.75, 1.3, 0.8])[DAYS.year - 2019]
    temperature = 15 + harshness * (weather() - 15)
    loads = load_at(temperature) * 1.02 ** (np.arange(len(DAYS)) / 365.25) * np.array([[1], [2]])
    frame = table_of(loads, DAYS, temp=temperature)
    results = forecast(frame, command=hfcast.run, output={"normalise": ["temp"]}, out=tmp_path)
    years = results.table("normalised_years", series="Total")[1:]
    assert (years["actual_growth"] - 2).abs().min() > 4
    np.testing.assert_allclose(years["normalised_growth"], 2, atol=0.4)
    sums = results.table("normalised").groupby("level")[["actual", "normalised"]].sum()
    np.testing.assert_allclose(sums, loads.sum(), rtol=0.005)
    assert "Normal weather" in (results.folder / "report.html").read_text("utf-8")


def test_a_series_that_cannot_be_normalised_is_named():
    temperature = weather()
    loads = np.array([load_at(temperature), np.where(DAYS[-20] < DAYS, 50, np.nan)])
    frame = table_of(loads, DAYS, temp=temperature)
    results = forecast(frame, command=hfcast.run, output={"normalise": ["temp"]})
    assert "normal weather, alone or in their totals: s1." in " ".join(results.warnings)
