"""Rounds of `forecast` into one folder."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hfcast
from hfcast.cli.main import main
from hfcast.core.series_table import rows_among
from hfcast.report.sections.rounds import track_summary
from hfcast.results import store
from tests.made_data import run, sales, write_project

FRAME = sales(length=66, frequency="MS", period=12)
RELEASED = Path(__file__).parent.parent / "fixtures" / "format_1"
UPLIFT = {"series": "North", "start": 2010, "change": "+30%", "reason": "=new <b>plant</b>"}


def round_of(folder, month, frame=FRAME, **keywords):
    defaults = {"models": ["drift"], "reconcile": ["bottom_up"], "output": {"figures": False}}
    return run(
        frame[frame["date"] <= f"2010-{month:02}"],
        hfcast.forecast,
        out=folder,
        name="s",
        **{"evaluation": {"origins": 1}, **defaults, **keywords},
    )


def months(results):
    return results.table("track_record")["origin"].dt.month.unique().tolist()


def test_three_rounds_from_the_command_line(tmp_path):
    config = {
        "temporal": ["quarterly"],
        "evaluation": {"horizon": 4, "origins": 1},
        "forecast": {"adjustments": [UPLIFT]},
        "models": ["drift"],
    }
    folder, forecasts = tmp_path / "sales-forecast", []
    for month in (1, 2, 3):
        frame, output = FRAME[FRAME["date"] <= f"2010-0{month}"], {"figures": month == 3}
        path = write_project(tmp_path, frame, output=output, **config)
        done = CliRunner().invoke(main, ["forecast", str(path), "--out", str(tmp_path), "-j", "1"])
        assert done.exit_code == 0, done.output
        forecasts.append(hfcast.load_results(folder).forecasts)
    assert "keeps 2 earlier forecasts" in done.output and "Total, quarterly" in done.output

    results = hfcast.load_results(folder)
    record, earlier = results.table("track_record"), pd.concat(forecasts[:2], ignore_index=True)
    assert record[earlier.columns].drop(columns="actual").equals(earlier.drop(columns="actual"))
    totals, total = frame.groupby("date")["sales"].sum(), record[record["series"] == "Total"]
    np.testing.assert_allclose(total["actual"], totals.reindex(total["time"]))
    quarters = results.table("temporal_track_record", series="Total")
    np.testing.assert_allclose(quarters["actual"].dropna(), [totals["2010"].sum()] * 2)

    first, score = total.head(2), results.table("track_scores", level="total").iloc[0]
    misses = first["mean"] - first["actual"]
    assert score["periods"] == 2
    assert score["wmape"] == pytest.approx(100 * misses.abs().sum() / first["actual"].sum())
    assert score["coverage_95"] == 100 * first["actual"].between(first.lo_95, first.hi_95).mean()
    helped = results.table("adjustment_scores")
    assert (helped["mae"] > helped["unadjusted_mae"]).tolist() == [True, True]
    change = results.table("changes", series="Total").iloc[0]
    assert change["previous"] == pytest.approx(forecasts[1]["mean"][1:4].sum())
    assert change["mean"] == pytest.approx(forecasts[2]["mean"][:3].sum())

    page = (folder / "report.html").read_text("utf-8")
    assert "<td>hurt</td>" in page and "=new &lt;b&gt;plant" in page and "<b>plant" not in page
    drawn = {path.stem for path in (folder / "figures").iterdir()}
    assert {"track_record", "forecast_quarterly", "temporal_test"} <= drawn
    sheets = pd.read_excel(folder / "forecasts.xlsx", sheet_name=None, engine="calamine")
    assert {"Quarterly", "Adjustments", "Changes", "Track record"} <= set(sheets)
    assert set(sheets["Forecasts"]["reason"].dropna()) == {UPLIFT["reason"]}


def test_a_rerun_replaces_a_draft_but_never_an_earlier_round(tmp_path):
    round_of(tmp_path, 1)
    shipped = round_of(tmp_path, 1, forecast={"adjustments": [UPLIFT]})
    assert "track_record" not in shipped.table_names
    record = round_of(tmp_path, 2).table("track_record")
    assert record["mean"].equals(shipped.forecasts["mean"])
    assert round_of(tmp_path, 2).table("track_record").equals(record)
    assert months(round_of(tmp_path, 1)) == [1, 2]
    last = round_of(tmp_path, 3, output={"format": "parquet", "figures": False})
    assert months(last) == [1, 2]
    assert last.table("track_record")["mean"][: len(record)].equals(record["mean"])


def test_a_released_folder_becomes_the_first_entry(tmp_path):
    shutil.copytree(RELEASED / "results" / "shops-forecast", tmp_path / "shops-forecast")
    old = hfcast.load_results(tmp_path / "shops-forecast").forecasts
    frame = pd.read_csv(RELEASED / "shops.csv")
    later = frame[frame["date"] == frame["date"].max()].assign(date=f"{old['time'][0]:%F}")
    frame = pd.concat([frame, later])
    results = hfcast.forecast(RELEASED / "shops.yaml", frame=frame, out=tmp_path, jobs=1)
    record = results.table("track_record")
    assert record[["series", "mean", "lo_80"]].equals(old[["series", "mean", "lo_80"]])
    assert record["actual"][0] == pytest.approx(later["sales"].sum())


def test_series_are_followed_through_a_changed_hierarchy(tmp_path):
    round_of(tmp_path, 1, hierarchy=["shop"])
    narrow = {"origins": 1, "intervals": [50]}
    results = round_of(tmp_path, 2, FRAME[FRAME["shop"] != "e"], evaluation=narrow)
    actual = results.table("track_record", time=pd.Timestamp("2010-02")).set_index("series").actual
    truth = FRAME[FRAME["date"] == "2010-02"].set_index("shop")["sales"]
    np.testing.assert_allclose(actual[list("abcde")], [*truth[:4], np.nan])
    text = " ".join(results.warnings)
    assert "no longer has 1 series of the last forecast (e)" in text and "differs by over" in text
    assert "North/a" in set(results.table("changes")["series"])
    # An actual that has arrived stays when its series goes.
    record = round_of(tmp_path, 3, FRAME[FRAME["shop"] != "a"]).table("track_record", series="a")
    assert record["actual"][0] == truth["a"]


def test_forecasts_of_another_frequency_are_kept_and_not_misjudged(tmp_path):
    round_of(tmp_path, 1)
    results = round_of(tmp_path, 6, data={"frequency": "quarterly"})
    assert results.table("track_record")["actual"].isna().all()
    assert any("was monthly and the data is now quarterly" in text for text in results.warnings)


def test_an_abnormal_period_is_shown_but_not_scored(tmp_path):
    round_of(tmp_path, 1)
    results = round_of(tmp_path, 3, data={"abnormal": [{"start": "2010-02"}]})
    assert results.table("track_record", series="Total")["actual"].count() == 2
    assert results.table("track_scores")["periods"].max() == 1


def test_a_failed_or_killed_run_loses_nothing(tmp_path, monkeypatch):
    round_of(tmp_path, 1)
    round_of(tmp_path, 2)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(store, "write_csv", lambda *_: 1 / 0)
        round_of(tmp_path, 3)
    # As if killed between its two renames, with its number since given to a living process.
    (tmp_path / "s-forecast").rename(tmp_path / f".s-forecast.hfcast-old-{os.getppid()}")
    assert months(round_of(tmp_path, 4)) == [1, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["s-forecast"]


def test_results_that_cannot_replace_their_folder_are_kept_and_join_the_record(
    tmp_path, monkeypatch
):
    first, rename = round_of(tmp_path, 1), Path.rename

    def held_open(path, to):
        if path.name == "s-forecast":
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, to)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", held_open)
        for month in (2, 3):
            with pytest.raises(hfcast.HfcastError, match=rf"are in .*s-forecast\.new-{month - 1}"):
                round_of(tmp_path, month)
    assert hfcast.load_results(first.folder).forecasts.equals(first.forecasts)
    assert months(hfcast.load_results(tmp_path / "s-forecast.new-2")) == [1, 2]
    assert months(round_of(tmp_path, 4)) == [1, 2, 3]
    assert months(round_of(tmp_path, 5)) == [1, 2, 3, 4]


def test_a_record_that_a_spreadsheet_rewrote_is_set_aside_and_not_lost(tmp_path):
    round_of(tmp_path, 1)
    path = round_of(tmp_path, 2).folder / "track_record.csv"
    pd.read_csv(path, parse_dates=[0, 1]).to_csv(path, index=False, date_format="%d/%m/%Y")
    rewritten = path.read_bytes()
    results = round_of(tmp_path, 3)
    copy = results.folder / "track_record-yours.csv"
    assert copy.read_bytes() == rewritten and months(results) == [2]
    assert any(copy.name in text for text in results.warnings)


def test_a_record_whose_columns_were_moved_keeps_its_meaning(tmp_path):
    round_of(tmp_path, 1)
    second = round_of(tmp_path, 2)
    record = second.table("track_record")
    moved = record[[*record.columns.drop("mean"), "mean"]]
    moved.to_csv(second.folder / "track_record.csv", index=False)
    assert round_of(tmp_path, 3).table("track_record")["mean"][: len(record)].equals(record["mean"])


FOUR = FRAME[FRAME["shop"] != "e"]
QUARTERS = {"temporal": ["quarterly"]}


def third_round(folder, *frames, **keywords):
    """The last of three rounds, each on its own frame."""
    rounds = enumerate(frames, start=1)
    return [round_of(folder, month, frame, **keywords) for month, frame in rounds][-1]


@pytest.mark.parametrize("across", ["sum", "mean"])
def test_a_series_that_is_added_with_its_history_changes_no_earlier_score(tmp_path, across):
    keywords = {"data": {"across": across}, **QUARTERS}
    grown = third_round(tmp_path / "grown", FOUR, FOUR, FRAME, **keywords)
    same = third_round(tmp_path / "same", FOUR, FOUR, FOUR, **keywords)
    for name in ("track_scores", "track_record", "temporal_track_record"):
        pd.testing.assert_frame_equal(grown.table(name), same.table(name))
    assert any("1 series that the last forecast lacked (South/e)" in t for t in grown.warnings)
    change = grown.table("changes", level="shop").iloc[0]
    assert change["series"] == "South/e" and np.isnan(change["previous"])
    assert "includes new series (South/e)" in track_summary(grown)
    # A round later, the old forecasts are still held to the series that they had.
    later = round_of(tmp_path / "grown", 4, **keywords)
    assert not any("lacked" in text for text in later.warnings)
    scores = round_of(tmp_path / "same", 4, FOUR, **keywords).table("track_scores", level="total")
    first = {"level": "total", "origin": pd.Timestamp("2010-01")}
    np.testing.assert_allclose(
        later.table("track_scores", **first)["bias"], rows_among(scores, first)["bias"]
    )


@pytest.mark.parametrize("change", ["dropped", "renamed"])
def test_a_series_that_goes_leaves_the_earlier_forecasts_of_its_parents_too(tmp_path, change):
    frame = FOUR if change == "dropped" else FRAME.replace({"shop": {"e": "f"}})
    shrunk = third_round(tmp_path / "shrunk", FRAME, FRAME, frame, output={"figures": True})
    same = third_round(tmp_path / "same", FOUR, FOUR, FOUR)
    columns = ["periods", "wmape", "bias"]
    np.testing.assert_allclose(
        *(each.table("track_scores", level=["total", "region"])[columns] for each in (shrunk, same))
    )
    assert shrunk.table("changes", series="South/e")["change"].item() < 0


def test_a_series_that_opens_later_counts_against_the_total(tmp_path):
    opened = FRAME[(FRAME["shop"] != "e") | (FRAME["date"] >= "2010-02")]
    round_of(tmp_path, 1, opened)
    record = round_of(tmp_path, 2, opened).table("track_record", series="Total")
    assert record["actual"][0] == pytest.approx(FRAME[FRAME["date"] == "2010-02"]["sales"].sum())


@pytest.mark.parametrize(
    "keys", [(["region"], ["region", "shop"]), (["region", "shop"], ["region"])]
)
def test_another_depth_of_hierarchy_adds_and_drops_nothing(tmp_path, keys):
    for month, hierarchy in enumerate(keys, start=1):
        frame = FRAME.groupby(["date", *hierarchy], as_index=False)["sales"].sum()
        results = round_of(tmp_path, month, frame, hierarchy=hierarchy)
    record = results.table("track_record", series="Total")
    assert record["actual"][0] == pytest.approx(FRAME[FRAME["date"] == "2010-02"]["sales"].sum())
    assert results.table("changes")[["previous", "mean"]].notna().all(axis=None)


def test_rounds_that_share_no_period_have_no_changes(tmp_path):
    round_of(tmp_path, 1)
    results = hfcast.load_results(round_of(tmp_path, 6).folder)
    assert results.table("changes").empty and "moved" not in track_summary(results)
