"""`hfcast run run.json` repeats a run."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hfcast
from hfcast.cli.main import main
from hfcast.config.load_plan import load_plan, plan_from
from tests.made_data import sales, write_project

ROOT = Path(__file__).parents[2]


def shops():
    frame, random = sales(), np.random.default_rng(0)
    promotions = random.choice(["none", "flyer", "radio"], len(frame))
    return frame.assign(price=random.uniform(1, 2, len(frame)), promo=promotions)


@pytest.fixture
def first(tmp_path):
    data = {"path": "sales.csv", "time": "date", "value": "sales", "regressors": ["price", "promo"]}
    regression = {"type": "regression", "regressors": ["price", "promo"]}
    config = write_project(
        tmp_path,
        shops(),
        data=data,
        models=["drift", regression | {"grid": {"trend": ["linear", "none"]}}],
        combine=["median"],
        evaluation={"horizon": 4, "interval_method": "bootstrap", "paths": 100},
        seed=7,
    )
    return hfcast.run(config, out=tmp_path / "results", jobs=1, cache=False)


def test_a_repeat_stands_beside_its_run_with_the_same_tables(first):
    (first.folder.parents[1] / "sales.yaml").unlink()
    record = (first.folder / "run.json").read_bytes()
    options = ["--out", str(first.folder.parent), "--no-cache", "-j", "1"]
    result = CliRunner().invoke(main, ["run", str(first.folder / "run.json"), *options])
    assert "The data and the versions are those that run.json records" in result.output
    assert (first.folder / "run.json").read_bytes() == record
    before, again = map(hfcast.load_results, (first.folder, f"{first.folder}-repeat"))
    assert (again.table_names, again.warnings) == (before.table_names, before.warnings)
    for name in before.table_names:
        tables = (
            each.table(name).drop(columns="seconds", errors="ignore") for each in (again, before)
        )
        pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        (lambda frame: frame.assign(sales=frame["sales"] + 1), "the series' values or names"),
        (lambda frame: frame.assign(price=frame["price"] + 1), "the column 'price'"),
        (
            lambda frame: frame[frame["date"] < "2016-07"],
            "last period was 2016-10-01 and is 2016-04",
        ),
    ],
)
def test_a_repeat_says_which_data_and_versions_differ(first, change, difference):
    change(shops()).to_csv(first.folder.parents[1] / "sales.csv", index=False)
    path = first.folder / "run.json"
    manifest = json.loads(path.read_text("utf-8"))
    manifest["versions"] |= {"holidays": "0.1", "scikit-learn": None}
    path.write_text(json.dumps(manifest))
    data, versions = hfcast.run(path, jobs=1).manifest["repeats"]["differences"]
    assert difference in data and "numpy" not in versions
    assert "holidays was 0.1 and is" in versions and "scikit-learn was absent" in versions


@pytest.mark.parametrize("config", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_a_recorded_config_is_the_config(config):
    plan = load_plan(config)
    again = plan_from(json.loads(json.dumps(plan.resolved())), "run.json", Path())
    assert again.resolved() == plan.resolved() and again.methods == plan.methods


@pytest.mark.parametrize(
    "folder", ["format_1/results/shops", "format_1_rounds/results/plan-forecast"]
)
def test_an_earlier_releases_record_can_be_run(folder):
    path = ROOT / "tests/fixtures" / folder / "run.json"
    data = path.parents[2] / f"{path.parent.name.removesuffix('-forecast')}.csv"
    changes = {"data": {"path": data}, "output": {"figures": False}}
    results = hfcast.run(path, jobs=1, **changes)
    assert results.name == data.stem and np.isfinite(results.forecasts["mean"]).all()
    assert not any("other data" in warning for warning in results.warnings)


def test_the_record_of_a_comparison_is_refused(first, tmp_path):
    joint = hfcast.compare(first, out=tmp_path, output={"figures": False})
    with pytest.raises(hfcast.InputError, match=r"Name the run\.json of one of the runs"):
        hfcast.run(joint.folder / "run.json")


def test_a_run_on_a_database_is_repeated_under_its_own_name(tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        sales().astype({"date": str}).to_sql("sales", database, index=False)
    query = "select date, sum(sales) as sales from sales group by date"
    config = {"data": {"path": tmp_path / "shop.db", "sql": {"query": query}}}
    options = {"horizon": 2, "models": ["drift"], "output": {"figures": False}}
    first = hfcast.run(config, name="dry-run", out=tmp_path, jobs=1, **options)
    again = hfcast.run(first.folder / "run.json", jobs=1)
    assert again.name == "dry-run" and again.manifest["repeats"]["differences"] == []
    pd.testing.assert_frame_equal(again.forecasts, first.forecasts, check_exact=True)
