"""What a large run does in blocks, a small one does at once. Both must give the same."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import hfcast
from hfcast.core import row_blocks, series_table
from hfcast.core.progress import Listener
from hfcast.results import store, workbook
from tests.made_data import run, sales

OPTIONS = {
    "models": ["drift", {"type": "naive", "transform": "log"}],
    "reconcile": ["bottom_up"],
}


def shrink_the_blocks(monkeypatch):
    monkeypatch.setattr(row_blocks, "CELLS", 40)
    monkeypatch.setattr(series_table, "ROWS_PER_PART", 30)
    monkeypatch.setattr(store, "MOST_ROWS_HELD", 0)


def with_gaps():
    frame = sales()
    frame.loc[[5, 60, 94], "sales"] = np.nan
    return frame.drop(index=range(96, 110))


def assert_same_tables(first, second):
    assert first.manifest["tables"] == second.manifest["tables"]
    assert first.manifest["data"] == second.manifest["data"]
    assert (first.warnings, first.verdicts) == (second.warnings, second.verdicts)
    for name in set(first.table_names) - {"timings", "fits"}:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), atol=1e-9, rtol=1e-9)


@pytest.mark.parametrize("form", ["csv", "parquet"])
@pytest.mark.parametrize("command", [hfcast.run, hfcast.forecast])
def test_the_tables_are_the_same(tmp_path, monkeypatch, command, form):
    options = OPTIONS | {"output": {"format": form, "figures": False}}
    evaluation = {"origins": 3, "rank_by": "rmse"}
    at_once = run(with_gaps(), command, evaluation=evaluation, **options)
    shrink_the_blocks(monkeypatch)
    in_blocks = run(with_gaps(), command, evaluation=evaluation, out=tmp_path, **options)
    assert_same_tables(at_once, in_blocks)
    assert_same_tables(at_once, hfcast.load_results(in_blocks.folder))


@pytest.mark.parametrize(
    "among",
    [
        {"series": ["South/e", "Total"], "model": "drift"},
        {"level": "shop", "reconciliation": "base", "time": pd.Timestamp("2016-04-01")},
        {"model": "none such"},
        {"series": []},
    ],
)
def test_the_same_rows_are_chosen(monkeypatch, among):
    at_once = run(sales(), **OPTIONS).table("forecasts", **among)
    shrink_the_blocks(monkeypatch)
    results = run(sales(), **OPTIONS)
    pd.testing.assert_frame_equal(results.table("forecasts", **among), at_once)
    parts = pd.concat(results.parts("forecasts", **among), ignore_index=True)
    pd.testing.assert_frame_equal(parts, at_once)


def test_the_figures_are_the_same(tmp_path, monkeypatch):
    def worst_series(name):
        folder = run(sales(), out=tmp_path, name=name, **OPTIONS).folder
        return (folder / "figures" / "worst_series.png").read_bytes()

    at_once = worst_series("whole")
    shrink_the_blocks(monkeypatch)
    assert worst_series("parts") == at_once


def test_a_workbook_that_is_cut_keeps_whole_series_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_WORKBOOK_ROWS", 14)
    monkeypatch.setattr(workbook, "_ROWS_PER_SHEET", 10)
    results = run(sales(), hfcast.forecast, out=tmp_path, output={"figures": False})
    book = openpyxl.load_workbook(results.folder / "forecasts.xlsx")
    names = [row[0].value for sheet in book.worksheets[:2] for row in [*sheet.rows][1:]]
    assert names == ["Total"] * 4 + ["North"] * 4 + ["South"] * 4
    assert "the first 3 of 8 series" in book["About"]["A2"].value
    assert "forecasts.csv" in book["About"]["A3"].value


def test_each_long_stage_reports_how_far_it_is(tmp_path, monkeypatch):
    reported = set()
    monkeypatch.setattr(
        Listener, "chore", lambda _, task, done, total: total and reported.add(task.split()[0])
    )
    sales().to_csv(tmp_path / "sales.csv", index=False)
    run({}, hfcast.forecast, {"path": tmp_path / "sales.csv"}, out=tmp_path)
    assert reported == {"Reading", "Reconciling", "Scoring", "Writing", "Drawing"}
