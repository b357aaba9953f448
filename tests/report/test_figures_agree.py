"""A figure is the same on the page, in the terminal, in the workbook and in `--json`."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.cli.summary import print_summary
from hfcast.cli.terminal import Terminal
from hfcast.commands.explore import explore
from hfcast.report.digest import digest
from hfcast.report.figures.palette import Palette
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.sections.exploration import summary_table
from hfcast.report.sections.forecast_charts import parts_table
from hfcast.report.sections.leaderboard import leaderboard
from hfcast.report.sections.provenance import fits_section
from hfcast.report.standings import Standings
from tests import made_data
from tests.made_data import by_default, steady, table_of
from tests.report.made_reports import publish, sales


def page_text(results):
    page = (results.folder / "report.html").read_text("utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_the_four_outputs_give_the_same_figures(plan, capsys):
    print_summary(plan, Terminal())
    terminal, page = " ".join(capsys.readouterr().out.split()), page_text(plan)
    document, sheets = (
        digest(plan),
        pd.read_excel(plan.folder / "forecasts.xlsx", None, engine="calamine"),
    )
    total = sheets["Forecasts"].query("series == 'Total'")
    for name in ("mean", "unadjusted", "lo_80", "hi_80"):
        np.testing.assert_allclose(
            total[name], [row[name] for row in document["headline"]["periods"]]
        )
    assert document["headline"]["amount"] == pytest.approx(total["mean"].sum())
    [year] = sheets["Summaries"].query("series == 'Total'")["mean"]
    assert year == pytest.approx(85000) == document["headline"]["summaries"][0]["mean"]
    figures = [
        total["mean"].sum(),
        *total[["mean", "lo_80", "hi_80"]][:12].to_numpy().ravel(),
        *(
            document["headline"][of][name]
            for of in ("range", "peak")
            for name in ("lo_80", "hi_80")
        ),
        year,
    ]
    sentences = [document["verdict"], *(each["reason"] for each in document["checks"])]
    assert sheets["To check"]["reason"].tolist() == sentences[1:] != []
    for text in [*(f"{each:,.0f}" for each in figures), *sentences]:
        assert text in terminal and text in page


def test_sums_stand_beside_sums_over_the_same_periods(plan):
    """P3."""
    page, rows = page_text(plan), plan.table("forecasts", series="North")
    before = plan.table("adjustments")["unadjusted"].sum()
    assert f"total = 85,000 {before:,.0f} 85,000 budget" in page
    assert "In all Jan 2024 to Dec 2024 On a year earlier" in page
    assert f"North {rows['mean'].sum():,.0f} {rows['mean'][:12].sum():,.0f}" in page
    assert "For Jan 2024 to Dec 2024, on the same months a year earlier" in page


def test_the_track_record_gives_the_forecast_the_actual_and_the_miss(plan):
    """P5."""
    rows = plan.table("track_record", series="Total").dropna(subset="actual")
    forecast, actual = rows["mean"].sum(), rows["actual"].sum()
    miss = f"{abs(100 * (forecast / actual - 1)):.1f}% too {'high' if forecast > actual else 'low'}"
    sums = f"at {forecast:,.0f} in all, and the actual was {actual:,.0f}"
    assert f"{sums}, so the forecast was {miss}" in page_text(plan)


def test_a_fallback_at_a_coarser_frequency_is_counted():
    """P4."""
    values, dates = steady(leaves=2)
    results = by_default(
        table_of(values, dates),
        models=[{"type": "regression", "lags": [12]}],
        temporal=["yearly"],
        horizon=22,
    )
    assert "yearly series" in " ".join(results.warnings)
    reasons = fits_section(Standings(results, Palette())).blocks[1].columns[-1].cells
    assert reasons[0].text.startswith("yearly sums: ")


def test_a_surprising_tie_or_skill_is_explained(run):
    """P6."""
    standings = Standings(run, Palette())
    assert "rank below" not in leaderboard(standings).tables[0].note
    standings.verdicts[-1] = standings.verdicts[-1] | {"tied": [standings.ranked[-1].label]}
    ranking = standings.ranking("all")
    ranking["mase_skill"] *= -1
    note = leaderboard(standings).tables[0].note
    assert "tied and yet rank below" in note and "Skill and MASE can disagree" in note


def test_a_small_series_keeps_its_decimals_beside_large_ones(tmp_path):
    """P8."""
    table = sales(scale=100)
    table.loc[table["shop"] == "Kraków", "sales"] = np.linspace(0.43, 0.7, 32)
    results = publish(tmp_path, explore, table=table, output={"figures": False})
    columns = {each.heading: each.cells[-1].text for each in summary_table(results).columns}
    assert [columns[name] for name in ("Mean", "Minimum")] == ["0.5650", "0.4300"]


def test_the_parts_are_compared_on_the_same_periods_as_their_total():
    """One shop in the north lacks its last two months."""
    frame = made_data.sales(length=48, frequency="MS", period=12)
    frame = frame[(frame["shop"] != "a") | (frame["date"] < frame["date"].unique()[-2])]
    results = made_data.run(frame, hfcast.forecast, {"ended": "gap"}, horizon=12, reconcile=["ols"])
    standings = Standings(results, Palette())
    summary = ForecastSummary(standings)
    columns = {column.heading: column for column in parts_table(standings, summary).columns}
    compared = [
        float(cell.text.replace(",", ""))
        for cell in columns["The 10 months that can be compared"].cells
    ]
    assert sum(compared) == pytest.approx(summary.change().forecast, abs=1)
