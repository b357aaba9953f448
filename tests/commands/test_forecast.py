import numpy as np
import openpyxl
import pandas as pd
import pytest

import hfcast
from hfcast.report.conclusion import conclusion
from hfcast.report.figures.palette import Palette
from hfcast.report.past_accuracy import accuracy_text
from hfcast.report.standings import Standings
from tests.made_data import incoherence, numbers, run, sales

METHODS = {"models": ["mean", "theta"], "reconcile": ["bottom_up", "ols"]}


def test_the_winner_is_refitted_on_all_the_data_and_adds_up():
    frame = sales()
    results = run(frame, hfcast.forecast, **METHODS)
    selection = results.manifest["selection"]
    scores = results.table("metrics", sample="test", level="all").query("reconciliation != 'base'")
    best = scores.loc[scores["mase"].idxmin()]
    assert (selection["model"], selection["reconciliation"]) == (
        best["model"],
        best["reconciliation"],
    )
    assert "lowest MASE" in selection["reason"]
    assert (
        results.forecasts["time"].unique().tolist()
        == pd.date_range("2017", periods=4, freq="QS").tolist()
    )
    assert results.forecasts["actual"].isna().all() and incoherence(results) < 1e-9
    longer = pd.concat([frame, sales(length=52).query("date >= '2017'")])
    same = numbers(
        run(longer, **METHODS), model=best["model"], reconciliation=best["reconciliation"]
    )
    np.testing.assert_allclose(numbers(results), same)


def test_a_named_method_and_horizon_are_used():
    results = run(
        sales(),
        hfcast.forecast,
        forecast={"model": "mean", "reconciliation": "ols", "horizon": 7},
        **METHODS,
    )
    assert results.manifest["selection"]["label"] == "mean + ols"
    assert results.forecasts["time"].nunique() == 7


def test_future_regressors_come_from_the_file_and_missing_ones_are_named():
    frame = sales([("R", "a")]).assign(price=np.random.default_rng(0).uniform(1, 2, 48))
    frame["sales"] = (30 - 5 * frame["price"]).where(frame.index < 45)
    options = {
        "hierarchy": [],
        "data": {"regressors": ["price"]},
        "models": [{"type": "regression", "regressors": ["price"]}],
    }
    results = run(frame, hfcast.forecast, horizon=3, **options)
    np.testing.assert_allclose(results.forecasts["mean"], 30 - 5 * frame["price"][45:])
    longer = run(frame, hfcast.forecast, horizon=4, **options)
    np.testing.assert_allclose(longer.forecasts["mean"][:3], results.forecasts["mean"])
    assert "'price' has no value for 1 of the 4 periods" in " ".join(longer.warnings)


def test_the_workbook_holds_the_forecasts_and_keys_stay_text(tmp_path):
    frame = sales([("=1+1", "http://x.example"), ("=1+1", "007")])
    results = run(frame, hfcast.forecast, out=tmp_path, output={"figures": False}, **METHODS)
    book = openpyxl.load_workbook(results.folder / "forecasts.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert {"=1+1", "007"} <= {cell.value for cell in cells}
    sheet = pd.read_excel(results.folder / "forecasts.xlsx", "Forecasts", engine="calamine")
    np.testing.assert_allclose(sheet["mean"], results.forecasts["mean"])


def test_a_gap_experiment_hides_nothing_from_the_forecast():
    hiding = run(sales(), hfcast.forecast, evaluation={"hide": {"months": [4]}})
    np.testing.assert_array_equal(numbers(hiding), numbers(run(sales(), hfcast.forecast)))


def test_supplied_forecasts_with_no_future_are_scored_but_not_chosen():
    frame = sales().assign(plan=lambda table: table["sales"] + 0.1)
    results = run(frame, hfcast.forecast, models=["theta", {"type": "supplied", "name": "plan"}])
    assert (results.verdicts[-1]["best"], results.manifest["selection"]["model"]) == (
        "plan",
        "theta",
    )


def test_csv_files_keep_their_first_header_unless_marked_for_excel(tmp_path):
    table = sales().replace({"shop": {"a": "Łódź"}})
    for is_marked, start in ((False, b"origin"), (True, b"\xef\xbb\xbforigin")):
        output = {"figures": False, "byte_order_mark": is_marked}
        results = run(table, output=output, out=tmp_path)
        assert (results.folder / "forecasts.csv").read_bytes().startswith(start)


@pytest.mark.parametrize(("origins", "is_told"), [(3, False), (6, True)])
def test_tests_with_under_two_years_behind_them_are_told(origins, is_told):
    frame = sales(length=45, frequency="MS", period=12)
    results = run(frame, hfcast.forecast, horizon=6, evaluation={"origins": origins})
    told = [text for text in results.warnings if "may be too harsh" in text]
    assert bool(told) == is_told
    assert all("3 tests had as few as 9 periods" in text and "to 3," in text for text in told)


def test_the_median_miss_is_given_where_one_series_makes_the_average():
    frame = sales()
    is_odd = (frame["shop"] == "a") & (frame["date"] >= frame["date"].unique()[-4])
    texts = []
    for factor in (1, 0.2):
        table = frame.assign(sales=frame["sales"].mask(is_odd, frame["sales"] * factor))
        results = run(table, hfcast.forecast, evaluation={"origins": 1}, reconcile=["bottom_up"])
        texts.append(accuracy_text(Standings(results, Palette())))
    chosen = {key: results.manifest["selection"][key] for key in ("model", "reconciliation")}
    misses = results.table("series_metrics", sample="test", level="shop", **chosen)["wmape"]
    assert "half of them" not in texts[0]
    assert f"missed half of them by {misses.median():.1f}% or less" in texts[1]


def test_a_new_leaf_is_told_how_far_its_simple_forecast_was_moved():
    frame = sales(frequency="MS", period=12)
    frame = frame[(frame["shop"] != "a") | (frame["date"] == frame["date"].max())]
    frame.loc[frame["shop"] == "a", "sales"] = 5
    results = run(frame, hfcast.forecast, reconcile=["ols"], forecast={"model": "theta"})
    change = results.table("forecasts", series="North/a")["mean"].mean() / 5 - 1
    [reason] = results.table("checks", series="North/a")["reason"]
    assert abs(change) > 0.1 and f"moved by {change:+,.0%} to fit in" in reason
    [warning] = [text for text in results.warnings if "fallback" in text]
    assert "benchmark snaive on 1 series (North/a: no history to learn from, in the test" in warning


def test_an_untested_verdict_gives_settings_that_fit_the_same_periods():
    results = run(sales(), hfcast.forecast, horizon=6, evaluation={"origins": 3})
    text = conclusion(Standings(results, Palette())).text
    assert "36 quarters, also lower evaluation.horizon to 3, with forecast.horizon at 6." in text


def test_the_benchmark_is_named_for_what_it_did_in_most_tests():
    frame = sales(length=45, frequency="MS", period=12)
    results = run(frame, hfcast.forecast, horizon=6, evaluation={"origins": 6})
    assert "Repeating last year missed" in accuracy_text(Standings(results, Palette()))
