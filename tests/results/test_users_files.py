"""A rerun keeps every file that hfcast did not write as it stands."""

import json
import os
import shutil
from base64 import b64encode
from datetime import datetime
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest

import hfcast
from tests.made_data import run, sales

ROUNDS = Path(__file__).parent.parent / "fixtures" / "format_1_rounds"


def rerun(out, command=hfcast.forecast, figures=False):
    options = {"models": ["drift"], "evaluation": {"origins": 1}, "output": {"figures": figures}}
    return run(sales(), command, out=out, name="s", **options)


def others(results):
    """The files that the run itself did not write, with their contents."""
    folder = results.folder
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
    return {
        name: path.read_bytes()
        for name, path in files.items()
        if path.is_file() and name not in results.manifest["files"]
    }


def edit(path):
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        book.active["A2"] = "mine"
        book.save(path)
    else:  # its size stays
        path.write_bytes(path.read_bytes().replace(b"3", b"4"))
    return path.read_bytes()


def kept_warnings(results):
    return [text for text in results.warnings if "kept" in text]


@pytest.mark.parametrize("command", [hfcast.forecast, hfcast.update])
def test_edited_files_are_kept_once_and_the_run_says_where(tmp_path, command):
    folder = rerun(tmp_path).folder
    assert others(rerun(tmp_path, command)) == {}
    edited = {
        f"forecasts-yours.{end}": edit(folder / f"forecasts.{end}") for end in ("xlsx", "csv")
    }
    results = rerun(tmp_path, command)
    assert others(results) == edited and all(name in results.warnings[-1] for name in edited)
    assert hfcast.load_results(folder).manifest == json.loads(json.dumps(results.manifest))
    edited["forecasts-yours-2.xlsx"] = edit(folder / "forecasts.xlsx")
    assert others(rerun(tmp_path, command)) == edited
    last = rerun(tmp_path, command)
    assert others(last) == edited and not kept_warnings(last)


def test_an_edited_manifest_is_kept(tmp_path):
    path = rerun(tmp_path).folder / "run.json"
    path.write_text(text := json.dumps(json.loads(path.read_text("utf-8")) | {"note": "mine"}))
    assert others(rerun(tmp_path)) == {"run-yours.json": text.encode()}


def test_own_figures_and_pages_stay_until_their_names_are_needed(tmp_path):
    folder = rerun(tmp_path).folder
    (folder / "figures/drafts").mkdir(parents=True)
    own = {"report.html": b"a", "figures/my_chart.png": b"b", "figures/drafts/one.png": b"c"}
    for name, content in own.items():
        (folder / name).write_bytes(content)
    assert others(rerun(tmp_path)) == own
    own["report-yours.html"] = own.pop("report.html")
    results = rerun(tmp_path, figures=True)
    assert others(results) == own and "report-yours.html" in results.warnings[-1]
    assert others(rerun(tmp_path)) == own


def released_folder(out, with_its_times):
    """A folder that has no digests, with a page and its figure."""
    folder = shutil.copytree(ROUNDS / "results", out, copy_function=shutil.copy) / "plan-forecast"
    (folder / "figures").mkdir()
    (folder / "figures/forecast.png").write_bytes(b"drawn")
    (folder / "report.html").write_bytes(b'"data:image/png;base64,%s"' % b64encode(b"drawn"))
    created = datetime.fromisoformat(hfcast.load_results(folder).manifest["created"]).timestamp()
    for path in folder.rglob("*"):
        os.utime(path, (created + (1 if with_its_times else 9000),) * 2)
    return folder


def next_round(out):
    return hfcast.forecast(ROUNDS / "plan.yaml", out=out, jobs=1, models=["drift"])


def test_an_untouched_folder_of_an_earlier_release_leaves_no_copies(tmp_path):
    released_folder(tmp_path / "out", with_its_times=True)
    assert others(next_round(tmp_path / "out")) == {}


def test_edits_in_a_folder_of_an_earlier_release_are_kept(tmp_path):
    folder = released_folder(tmp_path / "out", with_its_times=True)
    own = {"figures/mine.png": b"mine", "forecasts-yours.xlsx": edit(folder / "forecasts.xlsx")}
    (folder / "figures/mine.png").write_bytes(b"mine")
    for name in ("metrics.csv", "report.html"):
        (folder / name).write_bytes(content := (folder / name).read_bytes() + b"\n")
        os.utime(folder / name, ((folder / "run.json").stat().st_mtime + 30,) * 2)
        own[name.replace(".", "-yours.")] = content
    assert others(next_round(tmp_path / "out")) == own


def test_files_that_cannot_be_judged_go_once_into_one_archive(tmp_path):
    folder = released_folder(tmp_path / "out", with_its_times=False)
    edited = edit(folder / "metrics.csv")
    results = next_round(tmp_path / "out")
    assert list(others(results)) == ["earlier-results.zip"]
    assert "earlier-results.zip" in results.warnings[-1]
    with ZipFile(folder / "earlier-results.zip") as archive:
        assert archive.read("metrics.csv") == edited
    assert others(results) == others(next_round(tmp_path / "out"))
