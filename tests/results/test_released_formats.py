"""What an earlier release saved still opens. The fixtures are never regenerated."""

import json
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
    assert set(SURFACE[part]) - getattr(public_surface, part)() == set()


def test_a_wide_format_1_config_gives_its_columns_and_its_means():
    results = public_surface.every_kind_of_result(FORMAT_1 / "everything.yaml")
    assert set(SURFACE["result_columns"]) - public_surface.result_columns(*results) == set()
    saved = pd.read_csv(FORMAT_1 / "everything_means.csv", parse_dates=["origin"])
    labels = list(saved.columns.drop("mean"))
    both = saved.merge(results[0].forecasts.drop_duplicates(labels), on=labels)
    assert len(both) == len(saved)
    np.testing.assert_allclose(both["mean_y"], both["mean_x"], rtol=1e-6)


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
