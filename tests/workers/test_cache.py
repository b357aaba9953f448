import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.workers import cache_entries
from hfcast.workers.cache import cache_file, clear_cache
from tests.made_data import numbers, run, sales, write_project


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HFCAST_CACHE", str(tmp_path))


def refitted(frame, **keywords):
    fits = run(frame, cache=True, **keywords).fits
    return set(fits[~fits["cached"]][["model", "series"]].itertuples(index=False, name=None))


def test_cached_fits_give_the_same_results_and_no_times():
    options = {
        "models": [{"type": "regression", "transform": "log"}],
        "reconcile": ["mint_shrink"],
        "cache": True,
    }
    fresh, again = run(sales(), **options), run(sales(), **options)
    np.testing.assert_array_equal(numbers(again), numbers(fresh))
    assert again.table("coefficients").equals(fresh.table("coefficients"))
    assert again.fits["cached"].all() and again.fits["seconds"].isna().all()


def test_only_what_changed_is_refitted(monkeypatch):
    frame = sales()
    assert len(refitted(frame)) == 16
    assert {
        model for model, _ in refitted(frame, models=["theta", "drift"], reconcile=["ols"])
    } == {"drift"}
    assert refitted(frame, models=[{"type": "theta", "name": "renamed"}]) == set()
    assert len(refitted(frame, models=[{"type": "theta", "transform": "log"}])) == 8
    frame.loc[0, "sales"] += 1
    assert {series for _, series in refitted(frame)} == {"Total", "North", "North/a"}
    monkeypatch.setattr(cache_entries, "_code_digest", lambda kind: b"another release")
    assert len(refitted(frame)) == 16


def priced(seed=0):
    frame = sales()
    return frame.assign(price=np.random.default_rng(seed).uniform(1, 2, len(frame)))


@pytest.mark.parametrize("model", ["regression", "pooled_ar"])
@pytest.mark.parametrize(
    "change",
    [
        {"frame": priced().assign(date=lambda rows: rows["date"] + pd.DateOffset(months=3))},
        {"data": {"regressors": ["price"], "period": 2}},
        {"seed": 1},
        {"horizon": 2, "evaluation": {"origins": 2, "refit": False}},
    ],
    ids=["times", "periods", "seed", "origins"],
)
def test_a_change_to_anything_that_a_fit_is_given_refits_it(model, change):
    options = {"frame": priced(), "data": {"regressors": ["price"]}, "models": [model]}
    assert len(refitted(**options)) == 16
    assert len(refitted(**options | change)) == 16


def test_only_the_models_that_use_a_regressor_are_refitted_when_it_changes():
    model = {"type": "regression", "regressors": ["price"]}
    options = {"data": {"regressors": ["price"]}, "models": [model]}
    refitted(priced(), **options)
    changed = refitted(priced(seed=1), **options)
    assert {name for name, _ in changed} == {"regression"} and len(changed) == 8


def test_a_fit_rolled_through_other_origins_is_not_reused():
    refitted(sales(), evaluation={"origins": 3, "step": 2, "refit": False})
    assert len(refitted(sales(), evaluation={"origins": 2, "step": 4, "refit": False})) == 16


class Ones(hfcast.Model):
    cache_version = "1"
    type: str = "level"

    def level(self):
        return 1.0

    def fit(self, history):
        mean = np.full(history.horizon, self.level())
        return hfcast.Fit(lambda _: hfcast.Prediction(mean, mean), history.values, "level")


class Fives(Ones):
    cache_version = "1"

    def level(self):
        return 5.0


def test_a_subclass_never_gets_its_parents_forecasts():
    for model in (Ones(), Fives()):
        results = run(sales(), models=[model], cache=True)
        assert (numbers(results, model="level")[:, 0] == model.level()).all()


def test_a_users_class_is_cached_only_under_a_version_of_its_own(monkeypatch):
    def own_fits(model):
        return sum(name == "level" for name, _ in refitted(sales(), models=[model]))

    class Unversioned(Ones):
        """What its parent vouches for may not be all that it uses."""

    assert [own_fits(model) for model in (Ones(), Ones(), Unversioned(), Unversioned())] == [
        8,
        0,
        8,
        8,
    ]
    monkeypatch.setattr(Ones, "cache_version", "2")
    assert own_fits(Ones()) == 8


def test_a_class_with_no_file_runs_uncached():
    typed_in = type("TypedIn", (Ones,), {"__module__": "builtins", "cache_version": "1"})
    assert len(refitted(sales(), models=[typed_in()])) == 16
    assert len(refitted(sales(), models=[typed_in()])) == 8


def test_a_damaged_entry_is_refitted():
    refitted(sales())
    with closing(sqlite3.connect(cache_file())) as store, store:
        [entry] = store.execute("SELECT entry FROM fits WHERE rowid = 1").fetchone()
        store.execute(
            "UPDATE fits SET entry = ? WHERE rowid = 1", [entry[:-1] + bytes([entry[-1] ^ 1])]
        )
    assert len(refitted(sales())) == 1


def test_a_damaged_store_is_replaced_with_a_warning():
    cache_file().write_bytes(b"not a database" * 100)
    assert "cache of fits could not be used" in " ".join(run(sales(), cache=True).warnings)
    assert refitted(sales()) == set()


def test_the_cache_is_bounded_and_can_be_cleared(monkeypatch):
    monkeypatch.setenv("HFCAST_CACHE_MB", "0.05")
    for seed in range(12):
        refitted(sales(seed=seed))
    assert cache_file().stat().st_size <= 0.06 * 1024**2
    assert refitted(sales(seed=11)) == set() and len(refitted(sales(seed=0))) == 16
    clear_cache()
    assert not cache_file().exists()


@pytest.mark.parametrize(
    ("edited", "keeps_fits"), [("reading/files/reader.py", True), ("models/simple.py", False)]
)
def test_only_an_edit_to_code_that_fits_empties_the_cache(tmp_path, edited, keeps_fits):
    config = write_project(tmp_path)
    package = shutil.copytree(Path(hfcast.__file__).parent, tmp_path / "hfcast")
    variables = os.environ | {"HFCAST_CACHE": str(tmp_path / "cache")}
    builds = []
    for _ in range(2):
        code = f"import hfcast; print(hfcast.run({str(config)!r}, jobs=1).fits['cached'].all())"
        code += "; print(hfcast.version.build())"
        cached, build = subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=variables, text=True
        ).split()
        builds.append(build)
        with (package / edited).open("a") as file:
            file.write("# edited\n")
    assert cached == str(keeps_fits) and builds[0] != builds[1]
