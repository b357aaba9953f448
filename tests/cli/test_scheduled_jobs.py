"""What a scheduler relies on: `--json`, `--check`, one run at a time, and surviving a kill."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import hfcast
from hfcast.cli.main import main
from tests.made_data import sales, write_project


@pytest.fixture
def printed(tmp_path, monkeypatch):
    """Runs a command with `--json`, and returns the document."""
    monkeypatch.chdir(tmp_path)
    write_project(tmp_path)

    def printed(*words):
        result = CliRunner().invoke(main, [*words, "--json", "-j1"], catch_exceptions=False)
        document = json.loads(result.stdout)
        assert document["status"] == result.exit_code
        return document

    return printed


def test_every_command_prints_one_document(printed):
    for words in (["run", "sales.yaml"], ["forecast", "sales.yaml"], ["compare"]):
        document = printed(*words)
        assert (document["command"], document["status"], document["error"]) == (words[0], 0, None)
        assert document["warnings"] == hfcast.load_results(document["folder"]).warnings
        assert document["method"]["model"] and document["headline"]["text"]


def test_the_headline_figures_are_those_of_the_folder(printed):
    documents = [printed("update", "sales.yaml") for _ in range(2)]
    assert [each["update"]["full"] for each in documents] == [True, False]
    headline = documents[1]["headline"]
    total = hfcast.load_results(documents[1]["folder"]).table("forecasts", series="Total")
    assert headline["amount"] == pytest.approx(total["mean"].sum())
    assert [each["hi_80"] for each in headline["periods"]] == total["hi_80"].tolist()


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["absent.yaml"], "absent.yaml"), (["sales.yaml", "--horizont"], "--horizont")],
)
def test_an_error_is_a_document_too(printed, words, cause):
    document = printed("update", *words)
    assert document["status"] == 2 and cause in document["error"]


def test_check_sets_the_status_after_writing_the_results(printed, tmp_path):
    assert printed("forecast", "sales.yaml", "--check")["status"] == 0
    frame = sales()
    frame.loc[frame.index[-1], "sales"] *= 5
    write_project(tmp_path, frame)
    document = printed("forecast", "sales.yaml", "--check")
    listed = hfcast.load_results(document["folder"]).table("checks")["series"].tolist()
    assert document["status"] == 3 and "South/e" in listed
    assert [each["series"] for each in document["checks"]] == listed
    assert printed("forecast", "sales.yaml")["status"] == 0


def test_of_two_runs_at_once_neither_round_is_lost(tmp_path):
    config = write_project(tmp_path)
    command = [sys.executable, "-m", "hfcast", "update", config, "-j1", "--out", tmp_path / "out"]
    runs = [
        subprocess.Popen([*command, "--set", f"data.end={end}"], stdout=subprocess.DEVNULL)
        for end in ("2016Q2", "2016Q3")
    ]
    assert [each.wait() for each in runs] == [0, 0]
    [folder] = (tmp_path / "out").iterdir()
    results = hfcast.load_results(folder)
    origins = {*results.forecasts["origin"], *results.table("track_record")["origin"]}
    assert origins == {pd.Timestamp("2016-04"), pd.Timestamp("2016-07")}


# Dies just before each change to the disk in turn, in a copy of the results for each.
KILLER = """
import itertools, os, shutil, sys, hfcast
config, first = sys.argv[1:]
hfcast.update(config, out=shutil.copytree(first, first + "-whole"), jobs=1, cache=False)
for moment in itertools.count():
    out = shutil.copytree(first, f"{first}-{moment}")
    if not (child := os.fork()):
        changes = itertools.count()
        def die(event, arguments):
            is_change = event in ("os.rename", "os.mkdir", "os.rmdir", "shutil.rmtree") or (
                event == "open" and str(arguments[0]).endswith(("npz", "json", "xlsx"))
            )
            if is_change and out in str(arguments[0]) and next(changes) == moment:
                os._exit(9)
        sys.addaudithook(die)
        hfcast.update(config, out=out, jobs=1, cache=False)
        os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_after_a_kill_at_any_moment_the_next_update_carries_on(tmp_path):
    config = write_project(tmp_path, models=["snaive"], evaluation={"horizon": 4, "origins": 1})
    options = {"jobs": 1, "cache": False}
    hfcast.forecast(config, out=tmp_path / "out", data={"end": "2016Q3"}, **options)
    subprocess.run(
        [sys.executable, "-c", KILLER, config, tmp_path / "out"], check=True, timeout=300
    )
    whole = hfcast.load_results(tmp_path / "out-whole/sales-forecast")
    killed = list(tmp_path.glob("out-[0-9]*"))
    assert len(killed) > 10
    for out in killed:
        # Between the two renames, the last folder is whole under its hidden name.
        folder = next(out.glob("sales-forecast"), None) or next(out.glob(".*-old-*"))
        left = hfcast.load_results(folder)
        assert all(len(left.table(name).columns) for name in left.table_names)
        results = hfcast.update(config, out=out, **options)
        assert not results.manifest["update"]["full"] and list(out.iterdir()) == [results.folder]
        for name in ("forecasts", "track_record"):
            pd.testing.assert_frame_equal(results.table(name), whole.table(name))
