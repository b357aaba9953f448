"""Made-up series in the form of public bug reports, through `init` and `forecast` with no edit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.commands.init import write_starter

CASES = Path(__file__).parents[1] / "fixtures" / "series"


@pytest.fixture
def case(tmp_path):
    def case(name, **keywords):
        """The results, and the total's forecasts beside what happened next."""
        config = write_starter(CASES / f"{name}.csv", tmp_path, [])
        results = hfcast.forecast(config, jobs=1, cache=False, **keywords)
        total = results.table("forecasts", level="total").set_index("time")
        if (path := CASES / f"{name}.later.csv").exists():
            later = pd.read_csv(path, parse_dates=["date"])
            total["actual"] = later.groupby("date")[later.columns[-1]].sum()
        return results, total

    return case


def test_a_shock_is_not_replayed(case):
    _, total = case("shock_replayed")
    assert total.loc["2021-04-01", "mean"] > 850
    assert (total["actual"] - total["mean"]).abs().mean() < 150


def test_a_partial_last_month_is_named_and_not_followed(case):
    results, total = case("partial_last_month")
    assert "unfinished (2023-12)" in " ".join(results.warnings)
    assert (total["mean"] > 0.8 * total["actual"]).all()


def test_three_months_reported_in_part(case):
    results, total = case("part_reported")
    assert "unfinished (2022-10 to 2022-12)" in " ".join(results.warnings)
    assert total["mean"].between(16_500, 19_500).all()


def test_a_dead_item_stays_dead(case):
    results, _ = case("discontinued")
    assert results.table("forecasts", series="Whisk")["hi_95"].sum() == 0
    assert "stopped" in results.table("checks", series="Whisk")["reason"].item()


def test_lumpy_demand_gets_its_rate(case):
    _, total = case("lumpy_benchmark_wins")
    assert total["mean"].between(20, 200).all() and total["lo_95"].min() == 0


def test_values_near_zero_do_not_explode(case):
    assert case("near_zero_explosion", forecast={"model": "auto"})[1]["mean"].max() <= 599


def test_one_refund_frees_no_other_series_to_go_negative(case):
    forecasts = case("one_refund")[0].forecasts.query("series != 'Spares'")
    assert forecasts[["mean", "lo_95"]].min().min() >= 0


def test_a_short_clean_season_is_kept(case):
    _, total = case("theta_drops_season", forecast={"model": "auto", "horizon": 12})
    assert (total["mean"] / total["actual"] - 1).abs().mean() < 0.06


def test_closed_sundays(case):
    _, total = case("closed_sundays", forecast={"horizon": 91})
    assert total.loc[total.index.day_of_week == 6, "hi_95"].max() == 0


def test_solar_nights_are_certain_and_noons_are_not(case):
    results, total = case("solar_nights", evaluation={"origins": 28})
    assert total.loc[total["actual"] == 0, "hi_95"].max() < 1
    tested = (
        results.table("backtest", model="auto").set_index("time").between_time("10:00", "14:00")
    )
    assert 0.7 <= tested["actual"].between(tested["lo_80"], tested["hi_80"]).mean() <= 0.93


def test_christmas(case):
    _, total = case("christmas_before")
    assert total.loc["2024-12-25", "mean"] < 200
    run_up = total.loc["2024-12-15":"2024-12-23"].sum(numeric_only=True)
    assert run_up["mean"] > 0.85 * run_up["actual"]


def test_a_forecast_just_after_christmas_is_not_dragged_down():
    parts = [pd.read_csv(CASES / f"christmas_before{part}.csv") for part in ("", ".later")]
    frame = pd.concat(parts).query("date <= '2025-01-09'")
    results = hfcast.run(frame, data={"time": "date", "value": "sales"}, horizon=14, jobs=1)
    sums = results.table("forecasts", model="auto")[["mean", "actual"]].sum()
    assert sums["mean"] == pytest.approx(sums["actual"], rel=0.08)


def test_the_first_of_the_month(case):
    assert case("first_of_month")[1].loc["2024-11-01", "mean"] > 1000


def test_a_weekly_peak_is_not_smeared_by_the_length_of_the_year(case):
    mean = case("week_53_drift")[1]["mean"]
    assert mean["2024-12-16"] > 1.6 * mean["2024-12-09"]


def test_a_moving_holiday(case):
    january = case("lunar_new_year", data={"holidays": "CN"})[1].iloc[0]
    assert np.abs(january["mean"] / january["actual"] - 1) < 0.1
