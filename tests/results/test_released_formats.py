"""What an earlier release saved still opens. The fixtures are never regenerated."""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.report.write import write_report
from hfcast.workers.pool import Pool
from tests import public_surface
from tests.made_data import numbers, run, sales

FORMAT_1 = Path(__file__).parent.parent / "fixtures" / "format_1"
SURFACE = json.loads((FORMAT_1 / "surface.json").read_text("utf-8"))
# Three rounds of the second release, and the names that it added.
ROUNDS = FORMAT_1.with_name("format_1_rounds")
ADDED = json.loads((ROUNDS / "surface.json").read_text("utf-8"))


@pytest.mark.parametrize("name", ["shops", "shops-forecast", "shops-explore", "comparison"])
def test_a_format_1_folder_opens_whole(name, tmp_path):
    results = hfcast.load_results(FORMAT_1 / "results" / name)
    for path in results.folder.glob("*.csv"):
        header, *rows = path.read_text("utf-8").splitlines()
        table = results.table(path.stem)
        assert set(header.split(",")) <= set(table) and len(table) == len(rows)
    assert any(
        "=north" in set(results.table(name).get("series", ())) for name in results.table_names
    )
    write_report(results, tmp_path, Pool().run)
    named = results.verdicts[-1]["best"] if results.verdicts else "=north"
    assert named in (tmp_path / "report.html").read_text("utf-8")


def test_a_format_1_config_gives_its_saved_results_and_compares_with_them():
    saved = hfcast.load_results(FORMAT_1 / "results" / "shops")
    fresh = hfcast.run(FORMAT_1 / "shops.yaml", jobs=1)
    # Its intervals are now calibrated. The resolved config, below, names the method that it had.
    np.testing.assert_allclose(numbers(fresh)[:, 0], numbers(saved)[:, 0], rtol=1e-6)
    for name in saved.table_names:
        assert set(saved.table(name)) <= set(fresh.table(name))
    assert len(hfcast.compare(saved, fresh).manifest["groups"]) == 1


def test_a_format_1_resolved_config_still_runs(monkeypatch):
    monkeypatch.chdir(FORMAT_1)
    saved = hfcast.load_results("results/shops")
    np.testing.assert_allclose(
        numbers(hfcast.run(saved.manifest["config"], jobs=1)), numbers(saved), rtol=1e-6
    )


@pytest.mark.parametrize("part", ["flags", "config_keys", "python_names"])
def test_every_released_name_is_still_there(part):
    assert {*SURFACE[part], *ADDED[part]} - getattr(public_surface, part)() == set()


def test_a_wide_format_1_config_gives_its_columns_and_its_means():
    results = public_surface.every_kind_of_result(FORMAT_1 / "everything.yaml")
    assert set(SURFACE["result_columns"]) - public_surface.result_columns(*results) == set()
    saved = pd.read_csv(FORMAT_1 / "everything_means.csv", parse_dates=["origin"])
    labels = list(saved.columns.drop("mean"))
    both = saved.merge(results[0].forecasts.drop_duplicates(labels), on=labels)
    assert len(both) == len(saved)
    np.testing.assert_allclose(both["mean_y"], both["mean_x"], rtol=1e-6)


def test_a_folder_with_a_track_record_opens_whole(tmp_path):
    results = hfcast.load_results(ROUNDS / "results/plan-forecast")
    for path in results.folder.glob("*.csv"):
        saved, table = pd.read_csv(path), results.table(path.stem)
        assert list(saved) == list(table) and len(saved) == len(table)
    write_report(results, tmp_path, Pool().run)
    assert "a fair" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("command", [hfcast.forecast, hfcast.update])
def test_the_next_round_keeps_every_earlier_forecast_and_every_column(tmp_path, command):
    saved, config = hfcast.load_results(ROUNDS / "results/plan-forecast"), ROUNDS / "plan.yaml"
    out = shutil.copytree(ROUNDS / "results", tmp_path / "results")
    results = command(config, out=out, jobs=1, data={"end": "2019-04"})
    assert any("has no ledger" in each for each in results.warnings) == (command is hfcast.update)
    for prefix in ("", "temporal_"):
        record, latest = f"{prefix}track_record", f"{prefix}forecasts"
        earlier = pd.concat([saved.table(record), saved.table(latest)], ignore_index=True)
        columns = ["origin", "time", "series", "mean", "lo_80", "hi_80", "unadjusted"]
        pd.testing.assert_frame_equal(results.table(record)[columns], earlier[columns])
    with_a_quarter = hfcast.forecast(config, jobs=1, data={"end": "2019-03"})
    found = public_surface.result_columns(
        results, with_a_quarter, *public_surface.every_kind_of_result(config)
    )
    assert set(ADDED["result_columns"]) - found == set()


def test_a_resolved_config_of_the_second_release_gives_much_the_same_forecast(monkeypatch):
    monkeypatch.chdir(ROUNDS)
    saved = hfcast.load_results("results/plan-forecast")
    fresh = hfcast.forecast(saved.manifest["config"], jobs=1)
    np.testing.assert_allclose(fresh.forecasts["mean"], saved.forecasts["mean"], rtol=0.05)


class Format1Model(hfcast.Model):
    """Uses every field and hook that the first release gave a model."""

    type: str = "first"
    libraries: ClassVar[tuple[str, ...]] = ("numpy",)

    def takes_gaps(self):
        return True

    def regressor_names(self):
        return ("price",)

    def fit(self, history: hfcast.History) -> hfcast.Fit:
        assert (history.periods, history.period, history.frequency) == ((4,), 4, "quarterly")
        short = replace(history, values=history.values[:8])
        assert (
            hfcast.History(short.values, short.times, (4,), "quarterly", {}, history.seed).horizon
            == 40
        )

        def predict(later):
            mean = later.regressors["price"][-later.horizon :]
            return hfcast.Prediction(
                mean=mean, deviation=mean / 9, quantiles=np.outer(mean, np.linspace(0.5, 1.5, 45))
            )

        terms = [{"term": "price", "estimate": 1.0}]
        return hfcast.Fit(
            predict, history.values - 1, "price", -1.0, 2.0, 3.0, 4.0, "", None, {"own": 5.0}, terms
        )


def test_a_model_written_for_the_first_release_runs_unchanged():
    frame = sales().assign(price=201.0)
    results = run(frame, data={"regressors": ["price"]}, models=[Format1Model()], reconcile=["ols"])
    expected = 201 * np.array([1, 0.5 + 6 / 44, 1.5 - 6 / 44, 0.5 + 3 / 44, 1.5 - 3 / 44])
    np.testing.assert_allclose(numbers(results, model="first", reconciliation="base")[0], expected)
    fit = results.table("fits", model="first").iloc[0]
    assert fit[["loglik", "bic", "own", "fallback"]].tolist() == [-1, 4, 5, ""]
