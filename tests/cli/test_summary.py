"""What a planner reads in the terminal, against figures worked out from the file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hfcast
from hfcast.cli.main import main
from hfcast.report.pages import build_page
from tests.made_data import run, sales, table_of, write_project

MONTHS = sales(length=48, frequency="MS", period=12)
DATA = {"path": "sales.csv", "time": "date", "value": "sales"}


@pytest.fixture
def forecast(tmp_path):
    """What it printed, its results, and the top series' forecasts."""

    def run(frame, *flags, horizon=12, **config):
        evaluation = {"horizon": 3, "origins": 6, "interval_method": "normal"}
        config["evaluation"] = evaluation | config.get("evaluation", {})
        config["forecast"] = {"horizon": horizon}
        words = ["forecast", write_project(tmp_path, frame, **config), "--out", tmp_path, *flags]
        done = CliRunner().invoke(main, [*map(str, words), "-j", "1"], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        results = hfcast.load_results(tmp_path / "sales-forecast")
        return done.output, results, results.table("forecasts", level="total")["mean"]

    return run


def change(new, old):
    return f"{abs(100 * new / old - 100):.1f}% {'above' if new > old else 'below'}"


def test_it_leads_with_the_sum_its_change_and_the_past_miss_and_uses_no_jargon(forecast):
    output, results, mean = forecast(MONTHS)
    last_year = MONTHS.query("date >= '2008'")["sales"].sum()
    assert f"total sales, Jan 2009 to Dec 2009: {mean.sum():,.0f} in all\n" in output
    assert f"That is {change(mean.sum(), last_year)} the same months a year earlier" in output
    used = {key: results.manifest["selection"][key] for key in ("model", "reconciliation")}
    tests = results.table("backtest", level="total", **used)
    miss = 100 * (tests["actual"] - tests["mean"]).abs().sum() / tests["actual"].sum()
    assert f"missed the total by {miss:.1f}% in a typical month" in output
    assert "looks further ahead than the tests" in output and output.count("Verdict") == 1
    assert not re.search("MASE|MAPE|snaive|bottom_up|econcil", output)


def test_only_the_first_year_of_a_longer_forecast_is_compared(forecast):
    output, _, mean = forecast(MONTHS, horizon=18)
    first, last_year = mean[:12].sum(), MONTHS.query("date >= '2008'")["sales"].sum()
    assert f"Jan 2009 to Dec 2009 it is {first:,.0f}, which is {change(first, last_year)}" in output


def test_a_gap_last_year_is_left_out_on_both_sides(forecast):
    frame = MONTHS[(MONTHS["date"] != "2008-01-01") | (MONTHS["shop"] != "a")]
    output, _, mean = forecast(frame)
    expected = change(mean[1:].sum(), frame.query("date >= '2008-02'")["sales"].sum())
    assert "the 11 months that can be compared" in output and expected in output


@pytest.mark.parametrize(("days", "lag", "words"), [(400, 364, "a year"), (60, 7, "a week")])
def test_days_are_set_against_the_same_weekdays(forecast, days, lag, words):
    frame = sales(length=days, frequency="D", period=7)
    output, _, mean = forecast(
        frame, horizon=3, models=["naive"], evaluation={"benchmark": "naive"}
    )
    before = frame.groupby("date")["sales"].sum().iloc[-lag:].head(3).sum()
    assert f"{change(mean.sum(), before)} the same days {words} earlier" in output
    assert ("too short to compare with last year" in output) == (days < 364)


def test_hours_are_averaged(forecast):
    output, _, mean = forecast(sales(length=200, frequency="h", period=24), horizon=30)
    assert f"{mean.mean():,.0f} on average" in output and "first 24 of 30" in output


def test_a_series_that_can_be_negative_changes_by_an_amount(forecast):
    frame = MONTHS.query("shop == 'a'").assign(sales=lambda rows: rows["sales"] - 110)
    output, _, mean = forecast(frame, hierarchy=[], reconcile=[])
    amount = re.search(r"That is ([\d.]+) (above|below)", output)[1]
    assert float(amount) == pytest.approx(abs(mean.sum() - frame["sales"][-12:].sum()), abs=0.1)


def test_an_average_is_called_so_and_never_summed(forecast):
    output, results, mean = forecast(MONTHS, data=DATA | {"across": "mean"}, temporal=["yearly"])
    assert f"average sales, Jan 2009 to Dec 2009: {mean.mean():,.1f} on average" in output
    assert "missed the average by" in output and "Average, yearly" in output
    assert "the total" not in (output + repr(build_page(results))).lower()
    about = pd.read_excel(results.folder / "forecasts.xlsx", "About", engine="calamine")
    assert about.iloc[:, 0].str.contains("Total is an average").any()


def test_a_folder_that_does_not_say_whether_its_values_add_up_is_not_summed():
    folder = Path(__file__).parents[1] / "fixtures/format_1/results/shops-forecast"
    assert build_page(hfcast.load_results(folder)).headline.endswith("on average")


def test_verbose_adds_the_scores_their_cautions_and_each_levels_verdict(forecast):
    frame = MONTHS.assign(sales=MONTHS["sales"].mask(MONTHS["date"].dt.month == 12, 0))
    assert "MAPE" not in forecast(frame)[0]
    output, results, _ = forecast(frame, "--verbose")
    details = ["Warning: MAPE is unsafe", "crps_skill", "95% high", "The forecasts use"]
    assert all(text in output for text in [*details, *(v["text"] for v in results.verdicts)])
    assert "MAPE is unsafe" in repr(build_page(results).sections)


def test_long_hourly_data_keeps_a_year_of_its_total_to_compare_with():
    values = np.random.default_rng(0).uniform(9, 11, (60, 9000))
    table = table_of(values, pd.date_range("2022", periods=9000, freq="h"))
    history = run(table, hierarchy=["shop"], models=["naive"]).table("history")
    lengths = history["series"].value_counts()
    assert lengths["Total"] == 9000 > lengths["s0"]
