"""The parts of `hfcast compare`: runs side by side, and each group's joint ranking."""

from dataclasses import replace

import numpy as np

from hfcast.core.formatting import metric_form
from hfcast.core.names import metric_name
from hfcast.report.blocks import (
    MOST_ROWS,
    Block,
    Notes,
    Section,
    TableBlock,
    cut_note,
    numbers,
    texts,
)
from hfcast.report.figures.chart import Chart, Rule, Spans, Subplot
from hfcast.report.figures.palette import MUTED
from hfcast.report.sections.accuracy import rank_charts, skill_charts
from hfcast.report.sections.error_breakdown import breakdown_charts, coverage_chart
from hfcast.report.sections.headline import backtest_summary, trust_notes, verdict_notes
from hfcast.report.sections.leaderboard import leaderboard
from hfcast.report.sections.provenance import data_entries
from hfcast.report.sections.significance import accuracy_tests
from hfcast.report.standings import Standings
from hfcast.report.wording import metric_meaning, metric_title
from hfcast.results.store import Results

_SKILLS = ("mase_skill", "crps_skill")
_MOST_BARS = 30
_MOST_ROWS, _MOST_ROWS_IN_BRIEF = 500, 20  # over all the tabs of a leaderboard


def runs_table(results: Results) -> TableBlock:
    table = results.table("runs")
    rows = table.head(MOST_ROWS)
    columns = [
        texts("Run", rows["run"]),
        texts("Best method", rows["best"]),
        *(
            numbers(metric_title(name), rows[name], metric_form(name), metric_meaning(name))
            for name in _SKILLS
        ),
        texts("Benchmark", rows["benchmark"].replace("", "none")),
        texts("Data", rows["source"]),
        numbers("Series", rows["series"], ",.0f"),
        numbers("Horizon", rows["horizon"], ",.0f"),
        numbers("Test windows", rows["origins"], ",.0f"),
    ]
    note = "Skill is how much lower the best method's error is than that of the run's benchmark."
    return TableBlock("The runs side by side", columns, note + cut_note(len(table), "runs"))


def runs_chart(results: Results) -> Chart | None:
    table = results.table("runs")
    rows = table.dropna(subset=list(_SKILLS), how="all").head(_MOST_BARS)
    if len(rows) < 2:
        return None
    colours = [MUTED] * len(rows)
    panels = [
        Subplot(
            [Spans(np.zeros(len(rows)), rows[name].to_numpy(), colours, 9), Rule(0, True)],
            "Skill (%)",
            title=metric_name(name.removesuffix("_skill")),
        )
        for name in _SKILLS
    ]
    caption = "Each run against its own benchmark. Some data leave more room for skill than others."
    if len(rows) < len(table):
        caption += f" Shown: {len(rows)} of {len(table)} runs."
    title = "Skill of each run's best method"
    return Chart("runs", title, caption, panels, 2, rows["run"].tolist())


def group_section(standings: Standings, name: str, number: int, in_full: bool) -> Section:
    """Returns the section for one group of runs, with figures and tests only if `in_full`.

    A run that stands alone has its figures in its own report.
    """
    blocks: list[Block | None] = [
        trust_notes(standings),
        leaderboard(standings, _MOST_ROWS if in_full else _MOST_ROWS_IN_BRIEF),
    ]
    if in_full:
        blocks += _group_charts(standings, number)
        blocks += [verdict_notes(standings), accuracy_tests(standings)]
    blocks.append(Notes("The data", data_entries(standings.data)))
    return Section(name, backtest_summary(standings), blocks)


def _group_charts(standings: Standings, number: int) -> list[Chart]:
    charts = [
        *skill_charts(standings),
        *rank_charts(standings),
        coverage_chart(standings),
        *breakdown_charts(standings),
    ]
    return [replace(chart, name=f"group_{number}_{chart.name}") for chart in charts if chart]
