"""Every config, command and snippet in the docs is run."""

import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

import hfcast
from docs.write_reference import PAGE, reference
from hfcast.cli.main import main
from hfcast.config.json_schema import json_schema
from hfcast.config.load_plan import plan_from
from hfcast.config.registry import MODELS
from hfcast.config.yaml_text import parse_yaml
from tests.made_data import sales

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"  # its blocks build on each other, so it has a test of its own
JOBS = [ROOT / "docs/tomorrows-load.md", ROOT / "docs/monthly-plan.md"]  # as do theirs
RUN_APART = [page for page in PAGES if page not in (TUTORIAL, *JOBS)]
BASE = {
    "data": {"path": "sales.csv", "time": "date", "value": "sales"},
    "hierarchy": ["region", "city"],
    "evaluation": {"horizon": 4, "interval_method": "normal"},
    "models": ["theta"],
    "output": {"figures": False},
}
PUBLISHED = {"eia_state_sales": "sales_revenue.xlsx"}
SMALLER_DEMO = ["--set", "data.filter={state: [CA, NY]}", "--jobs", "1"]  # .ci/run runs it whole
NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def save_named_blocks(page):
    """Those whose first line names a file, as a reader would."""
    for text in blocks(page, "python") + blocks(page, "yaml"):
        if named := re.match(r"# (\w+\.(?:py|yaml))\n", text):
            Path(named[1]).write_text(text)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in RUN_APART if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The files that the docs speak of."""
    monkeypatch.chdir(tmp_path)
    leaves = [("North", "Leeds"), ("South", "Bath")]
    table = sales(leaves, 228, frequency="MS", period=12).rename(columns={"shop": "city"})
    random = np.random.default_rng(0)
    marks = {"promo": random.integers(0, 2, len(table)), "sold_out": 0}
    table.assign(price=random.uniform(1, 2, len(table)), staff=3, **marks).to_csv(
        "sales.csv", index=False
    )
    wide = table.pivot(index="date", columns="region", values="sales").tail(60)
    wide.rename_axis("month").reset_index().to_excel("sales.xlsx", index=False)
    table.pivot(index=["region", "city"], columns="date", values="sales").reset_index().to_excel(
        "plan.xlsx", index=False
    )
    days = pd.date_range("2005", "2024")
    pd.DataFrame({"day": days, "tmax": 150, "tmin": random.normal(size=len(days))}).to_csv(
        "weather.csv", index=False
    )
    with closing(sqlite3.connect("shop.db")) as database:
        table.to_sql("sales", database, index=False)
        pd.read_csv("weather.csv").to_sql("weather", database, index=False)
    issues = pd.date_range("2021", "2023-12-01", freq="MS") + pd.Timedelta(days=20)
    ahead = [(made, made + pd.DateOffset(months=n, day=1)) for made in issues for n in range(1, 5)]
    pd.DataFrame(ahead, columns=["issue_time", "date"]).assign(tmax=150, tmin=0).to_csv(
        "issued.csv", index=False
    )
    shutil.copy(ROOT / "tests/fixtures/files/regions_by_sector.csv", "export.csv")
    budget = {"time": table["date"], "series": table["region"] + "/" + table["city"], "plan": 150}
    pd.DataFrame(budget).to_csv("budget.csv", index=False)
    return tmp_path


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in RUN_APART
        for number, text in enumerate(blocks(page, "yaml"))
    ],
)
def test_a_config_runs(project, real_file, text):
    for mention, file in PUBLISHED.items():
        if mention in text:
            shutil.copy(real_file(file), project)
    config = BASE | parse_yaml(text, "the docs")
    jsonschema.validate(config, json_schema())
    if "chronos" in text:  # test_chronos.py runs it, with smaller weights
        assert plan_from(config, "the docs", project).methods
        return
    assert np.isfinite(hfcast.run(config, jobs=1).forecasts["mean"]).all()


def run_line(line, *more):
    """Runs one line of a shell block, and returns what it printed."""
    program, *words = shlex.split(line.partition(" > ")[0], comments=True)
    if program == "make":
        subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)
    elif program == "hfcast" and "--scheduler" not in words:
        result = CliRunner().invoke(main, [*words, *more], catch_exceptions=False)
        assert result.exit_code == 0 and result.output, result.output
        return result.output
    else:
        assert program in ("dask", "hfcast")  # test_processes.py runs these on a free port
    return ""


@pages_with("sh")
def test_the_commands_run(project, page):
    save_named_blocks(page)
    lines = "".join(blocks(page, "sh")).splitlines()
    if not any(line.startswith("hfcast init sales") for line in lines):
        Path("sales.yaml").write_text(yaml.safe_dump(BASE | {"models": ["auto"]}))
    for line in lines:
        run_line(line, *SMALLER_DEMO * ("demo.yaml" in line))


def assert_shows(output, shown):
    """The words must match, and the figures nearly. A line of dots stands for lines left out."""
    output = " ".join(output.split())
    for part in re.split(r"^\.\.\.$", shown, flags=re.MULTILINE):
        pieces = NUMBER.split(" ".join(part.split()))
        found = re.search(NUMBER.pattern.join(map(re.escape, pieces[::2])), output)
        assert found, f"{part}\nis not in\n{output}"
        printed, written = (
            [float(text.replace(",", "")) for text in texts]
            for texts in (found.groups(), pieces[1::2])
        )
        assert printed == pytest.approx(written, rel=0.003, abs=0.11), part
        output = output[found.end() :]


def test_the_tutorial_works_in_an_empty_folder_and_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.M | re.DOTALL)
    assert {language for language, _ in steps} == {"sh", "csv", "yaml", "text"}
    for language, text in steps:
        if language == "sh":
            output = run_line(text, *["--jobs", "1"] * ("forecast" in text))
        elif language == "csv":
            assert Path("configs/electricity.csv").read_text().startswith(text)
        elif language == "yaml":
            with Path("electricity.yaml").open("a") as config:
                config.write(text)
        else:
            assert_shows(output, text)


@pytest.mark.parametrize("page", JOBS, ids=lambda page: page.name)
def test_a_job_runs_as_written_in_an_empty_folder(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    save_named_blocks(page)
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("python "):
            subprocess.run([sys.executable, *line.split()[1:]], check=True)
        else:
            run_line(
                line, *(["--jobs", "1", "--set", "output.figures=false"] if ".yaml" in line else [])
            )
    [folder] = Path("results").glob("*-forecast")
    results = hfcast.load_results(folder)
    assert results.table("checks").empty and len(results.table("track_scores"))
    assert not results.manifest["update"]["full"]


def test_the_commands_named_in_passing_exist():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for name in set(re.findall(r"`hfcast (\w+)", text)):
        run_line(f"hfcast {name} --help")
    for line in set(re.findall(r"`(make \w+)`", text)):
        run_line(line)
    for module in set(re.findall(r"python -m ([\w.]+)", text)):
        assert find_spec(module), module


def row_of(page, start):
    """The cells of the one row of a table that starts so, without the first."""
    [row] = [line for line in page.read_text("utf-8").splitlines() if line.startswith(f"| {start}")]
    return row.split("|")[2:-1]


@pytest.mark.parametrize(
    ("headline", "page", "start", "cells"),
    [
        ("Automatic ETS", "performance", "US sales, 112 quarters", [1, 2]),
        ("Automatic ARIMA", "performance", "| ARIMA | 4.0 ms", [1, 2]),
        ("A whole study", "performance", "The US study, whole process", [0, 2]),
        ("The default's", "accuracy", "Geometric mean of those ten", [1, 4, 3]),
        ("Its MAPE", "accuracy", "`usa_quarterly`, all series", [0, 1]),
        ("Its scaled CRPS", "accuracy", "Australian tourism", [0, 1]),
        ("Its CRPS skill", "accuracy", "The same: CRPS skill", [0, 1]),
    ],
)
def test_each_of_the_readmes_figures_is_the_one_measured(headline, page, start, cells):
    measured = row_of(ROOT / f"docs/{page}.md", start)
    # A cell may go on to give its sample, or its memory.
    texts = [re.sub(r"\(\d+\)|\d+ MB", "", measured[place]) for place in cells]
    assert NUMBER.findall(" ".join(row_of(PAGES[0], headline))) == NUMBER.findall(" ".join(texts))


def test_every_model_and_every_finding_is_in_its_table():
    methods, checks = (
        (ROOT / f"docs/{name}.md").read_text("utf-8") for name in ("methods", "checks")
    )
    assert [name for name in MODELS if f"`{name}`" not in methods] == []
    source = "".join(path.read_text("utf-8") for path in (ROOT / "hfcast/checks").glob("*.py"))
    codes = set(re.findall(r'Finding\(\s*"(\w+)"', source))
    assert codes and {code for code in codes if f"`{code}`" not in checks} == set()


@pages_with("python")
def test_the_python_runs(project, page):
    Path("sales.yaml").write_text(yaml.safe_dump(BASE))
    script = project / "snippets.py"
    script.write_text("".join(blocks(page, "python")))
    subprocess.run([sys.executable, script], check=True)


def test_the_config_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run `make reference`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
            ]
