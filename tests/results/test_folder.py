import csv
import errno
import json

import pandas as pd
import pytest

import hfcast
from hfcast.results import store
from tests.made_data import run, sales

KEYS = [
    "=1+1",
    "+x",
    "-x",
    "@x",
    "'=1",
    "'x",
    "a,b",
    'say "x"',
    "a;=b",
    "NA",
    "007",
    "7",
    "-5",
    "../x",
    "<b>x</b>",
    "Київ",
]


def save(folder, frame=None, format="csv", **keywords):
    return run(
        sales() if frame is None else frame,
        out=folder,
        name="run",
        output={"figures": False, "format": format},
        **keywords,
    )


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_every_table_reads_back_as_it_was_written(tmp_path, format):
    frame = sales([(key, key) for key in KEYS])
    written = save(
        tmp_path, frame, format, models=["theta", "drift"], combine=["cls"], reconcile=["ols"]
    )
    loaded = hfcast.load_results(tmp_path / "run")
    assert set(loaded.series["shop"]) == {"", *KEYS}
    for name in written.table_names:
        pd.testing.assert_frame_equal(loaded.table(name), written.table(name), check_exact=True)


def test_no_csv_cell_starts_a_formula(tmp_path):
    save(tmp_path, sales([(key, key) for key in KEYS]), models=[{"type": "theta", "name": "=cmd"}])
    cells = {
        cell
        for path in (tmp_path / "run").glob("*.csv")
        for row in csv.reader(path.read_text("utf-8").splitlines())
        for cell in row
    }
    assert "'=1+1" in cells
    for cell in cells:
        assert not cell.startswith(("=", "+", "@"))
        assert not cell.startswith("-") or float(cell) <= 0


def test_the_files_start_with_the_published_columns(tmp_path):
    save(tmp_path)
    for name, columns in {
        "forecasts": (
            "origin,time,level,series,model,reconciliation,actual,mean,lo_80,hi_80,lo_95,"
            "hi_95\n2015-10-01,2016-01-01,total,Total,"
        ),
        "metrics": (
            "sample,level,model,reconciliation,me,mae,mse,rmse,mape,smape,wmape,theil_i,cv_rmse,"
            "mase,rmsse,crps,scaled_crps,coverage_80,winkler_80"
        ),
        "series": "series,level,region,shop",
        "fits": "origin,series,model,specification,loglik,aic,aicc,bic,seconds,fallback",
        "timings": "repeat,model,reconciliation,seconds",
        "tests": "test,subject,level,a,b,statistic,p_value,p_adjusted",
    }.items():
        assert (tmp_path / "run" / f"{name}.csv").read_text().startswith(columns)


@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), hfcast.HfcastError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_while_writing_leaves_the_previous_folder_as_it_was(
    tmp_path, monkeypatch, failure, seen
):
    save(tmp_path)
    before = contents(tmp_path)

    def fail(table, path, *options):
        path.write_text("half")
        raise failure

    monkeypatch.setattr(store, "write_csv", fail)
    with pytest.raises(seen):
        save(tmp_path, horizon=2)
    assert contents(tmp_path) == before


def test_a_folder_that_hfcast_did_not_write_is_left_alone(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "run.json").write_text("{}")
    with pytest.raises(hfcast.InputError, match="hfcast did not write it"):
        save(tmp_path)
    assert list(contents(tmp_path).values()) == [b"{}"]


def test_a_rerun_keeps_added_files_and_drops_outdated_tables(tmp_path):
    save(tmp_path, combine=["mean"])
    (tmp_path / "run" / "notes.txt").write_text("mine")
    save(tmp_path)
    assert (tmp_path / "run" / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "run" / "weights.csv").exists()
    (tmp_path / "run" / "weights.csv").write_text("mine too")
    save(tmp_path, combine=["mean"])
    assert (tmp_path / "run" / "weights-yours.csv").read_text() == "mine too"


def test_an_unwritable_place_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(hfcast.InputError, match="cannot write there"):
        save(tmp_path / "file")


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    manifest = save(tmp_path).manifest | {"format_version": 99}
    (tmp_path / "run" / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(hfcast.InputError, match="Upgrade hfcast"):
        hfcast.load_results(tmp_path / "run")


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_columns_are_read_by_name(tmp_path, format):
    written, path = save(tmp_path, format=format).forecasts, tmp_path / f"run/forecasts.{format}"

    def reopened(table):
        getattr(table, f"to_{format}")(path, index=False)
        return hfcast.load_results(path.parent).forecasts

    moved = written[[*written.columns.drop("mean"), "mean"]]
    pd.testing.assert_frame_equal(reopened(moved), written)
    moved.insert(2, "my note", "see me")
    pd.testing.assert_frame_equal(reopened(moved), written)
    with pytest.raises(hfcast.InputError, match=r"forecasts\..*no column 'mean'"):
        reopened(written.rename(columns={"mean": "mine"}))
