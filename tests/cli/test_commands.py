import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import hfcast
from hfcast.cli.main import main
from hfcast.core.errors import shell_word
from tests.made_data import incoherence, sales, write_project


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_spreadsheet_becomes_a_forecast_in_two_commands(command, layout):
    frame = sales()
    if layout == "wide":
        frame = frame.pivot(index="date", columns="shop", values="sales").reset_index()
    frame.to_excel("sales.xlsx", index=False)
    assert "Next: hfcast forecast sales.yaml" in command("init", "sales.xlsx").output
    assert "2017 Q1 to 2017 Q4" in command("forecast", "sales.yaml", "--jobs", 1).output
    results = hfcast.load_results("results/sales-forecast")
    assert len(results.series) == (8 if layout == "long" else 6)
    assert results.forecasts["time"].min() == pd.Timestamp("2017") and incoherence(results) < 1e-9
    assert {"report.html", "forecasts.xlsx", "figures"} <= {
        path.name for path in results.folder.iterdir()
    }


def test_init_overwrites_nothing(command):
    sales().to_csv("sales.csv", index=False)
    Path("configs").mkdir()
    mine = [Path("sales.yaml"), Path("configs/usa_generation.yaml")]
    for path in mine:
        path.write_text("mine")
    assert command("init", "sales.csv").exit_code == 2
    assert command("init").exit_code == 0
    assert Path("configs/usa_quarterly.yaml").exists()
    assert [path.read_text() for path in mine] == ["mine", "mine"]


def test_a_mistake_in_any_config_stops_all_before_any_work(command, tmp_path):
    good, bad = write_project(tmp_path), write_project(tmp_path, name="bad", models=["arma"])
    result = command("run", good, bad.name)
    assert (result.exit_code, result.stderr) == (
        2,
        "bad.yaml: models[0]: unknown type 'arma'. Did you mean 'arima'?\n",
    )
    assert not Path("results").exists()


def test_run_and_compare_end_with_a_leaderboard_and_print_markup_as_typed(command, tmp_path):
    models = [{"type": "drift", "name": "[red]x:smile:\x1b[2J"}]
    configs = [
        write_project(tmp_path, name="one", models=models),
        write_project(tmp_path, name="two"),
    ]
    output = command("run", *configs, "--jobs", 1, "--out", "elsewhere").output
    assert "[red]x:smile:\\x1b[2J + bottom_up" in output
    assert output.endswith(f"Results:  {Path('elsewhere/two')}\n")
    output = command("compare", "--out", "elsewhere", "--jobs", 1).output
    assert "one, two share their data and origins" in output and "has the lowest error" in output


def test_too_long_a_horizon_says_what_to_lower(command, tmp_path):
    result = command("run", write_project(tmp_path), "--set", "evaluation.horizon=48")
    assert result.exit_code == 2 and "Lower evaluation.horizon" in result.stderr


def test_datasets_lists_credits_and_presence(command):
    output = command("datasets").output
    assert (
        "eia_state_generation (present)" in output and "Energy Information Administration" in output
    )


def test_a_hint_is_quoted_as_windows_shells_expect(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = [r"configs\usa.yaml", "Łódź.yaml", "my sales.yaml", "R&D.yaml"]
    assert list(map(shell_word, words)) == [*words[:2], '"my sales.yaml"', '"R&D.yaml"']


def test_a_name_that_the_outputs_code_page_lacks_is_spelt_out(tmp_path):
    config = write_project(tmp_path, name="Київ", models=[{"type": "drift", "name": "Дрейф é"}])
    words = ["run", str(config), "--jobs", "1", "--out", str(tmp_path)]
    result = CliRunner(charset="cp1252").invoke(main, words, catch_exceptions=False)
    assert r"\u0414\u0440\u0435\u0439\u0444 é" in result.output
    assert "Дрейф é" in set(hfcast.load_results(tmp_path / "Київ").metrics["model"])


def test_results_are_written_when_nothing_reads_the_output(tmp_path):
    words = [sys.executable, "-m", "hfcast", "run", write_project(tmp_path), "--jobs", "1"]
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as output:
        subprocess.run(words, cwd=tmp_path, stdout=output, check=True)
    assert len(hfcast.load_results(tmp_path / "results/sales").forecasts)
