"""Where the errors fall: by step, origin and calendar, their spread, and interval coverage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.report.blocks import Section
from hfcast.report.figures.chart import Chart, Line, Mark, Panel, Rule, Style
from hfcast.report.figures.palette import FAINT
from hfcast.report.standings import Standings, rows_of
from hfcast.report.wording import metric_title, time_texts

_SAMPLES = {"test": "forecasting", "fill": "filling gaps"}
_MOST_COVERAGE_PANELS = 9
_MOST_PLAIN_POINTS = 60
# For each breakdown: its axis, and how to read it.
_BREAKDOWNS = {
    "step": ("Periods ahead", "How the error changes as the forecast looks further ahead."),
    "origin": ("Last period of training", "A sound method stays low in every test window."),
    "quarter": ("Quarter", "The quarters that are hardest to forecast."),
    "month": ("Month", "The months that are hardest to forecast."),
    "weekday": ("Day of the week", "The days that are hardest to forecast."),
    "hour": ("Hour of the day", "The hours that are hardest to forecast."),
}


def errors_section(standings: Standings) -> Section:
    return Section(
        "Intervals and errors",
        "Whether the intervals can be trusted, and when the forecasts miss most.",
        [coverage_chart(standings), *breakdown_charts(standings), _histogram_chart(standings)],
    )


def coverage_chart(standings: Standings) -> Chart | None:
    methods = standings.lines()
    levels = standings.data["levels"]
    levels = [*levels[:-1][: _MOST_COVERAGE_PANELS - 1], levels[-1]]
    table = standings.table_of("coverage", methods, level=levels)
    if table.empty or table["achieved"].isna().all():
        return None
    panels = []
    for level in levels:
        marks = [Line([0, 100], [0, 100], Style(FAINT, width=1))]
        for method in methods:
            rows = rows_of(table[table["level"] == level], method)
            x, y = rows["nominal"].to_numpy(), rows["achieved"].to_numpy()
            marks.append(Line(x, y, replace(standings.style(method), marker=""), method.label))
        panels.append(Panel(marks, "Nominal (%)", "Achieved (%)", level))
    caption = (
        "An honest interval lies on the diagonal. Below it, intervals are too narrow; above it, "
        f"too wide.{standings.shown(methods)}"
    )
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    height = 2.05 if len(panels) <= 3 else 1.25
    title = "Nominal against achieved coverage"
    return Chart("coverage", title, caption, panels, columns, panel_height=height)


def breakdown_charts(standings: Standings) -> list[Chart]:
    methods = standings.lines()
    table = standings.table_of("breakdown", methods, level=standings.levels[-1])
    charts = []
    for by, (axis, reading) in _BREAKDOWNS.items():
        rows = table[table["by"] == by] if len(table) else table
        if rows.empty or rows["value"].nunique() < 2:
            continue
        # One series' MAPE by quarter shows how a low season inflates it.
        with_mape = by == "quarter" and len(standings.levels) == 1
        panels = [
            _breakdown_panel(standings, part, metric, axis, _sample_title(rows, sample))
            for sample, part in rows.groupby("sample", sort=False)
            for metric in dict.fromkeys([standings.metric, *["mape"] * with_mape])
            if metric in part and part[metric].notna().any()
        ]
        if panels:
            name, caption = f"errors_by_{by}", reading + standings.shown(methods)
            height = 2.3 if len(panels) == 1 else 1.25
            charts.append(Chart(name, f"Error by {by}", caption, panels, panel_height=height))
    return charts


def _breakdown_panel(
    standings: Standings, table: pd.DataFrame, metric: str, axis: str, title: str
) -> Panel:
    names = table["value"].unique().tolist()
    lines = []
    for method in standings.lines():
        scores = rows_of(table, method).set_index("value")[metric].reindex(names).to_numpy()
        style = standings.style(method)
        if len(names) > _MOST_PLAIN_POINTS:
            style = replace(style, width=0.9)
        lines.append(Line(np.arange(len(names)), scores, style, method.label))
    if table["by"].iloc[0] == "origin":
        names = time_texts(names, standings.data["frequency"])
    return Panel(lines, axis, metric_title(metric), title, names)


def _histogram_chart(standings: Standings) -> Chart | None:
    methods = standings.lines()
    table = standings.table_of("histograms", methods)
    if table.empty or not table["count"].any():
        return None
    panels = []
    for sample, part in table.groupby("sample", sort=False):
        marks: list[Mark] = [Rule(0, is_vertical=True)]
        for method in methods:
            rows = rows_of(part, method)
            if total := rows["count"].sum():
                shares = 100 * rows["count"].to_numpy().repeat(2) / total
                style = replace(standings.style(method), marker="", width=1.3)
                edges = rows[["lower", "upper"]].to_numpy().ravel()
                marks.append(Line(edges, shares, style, method.label))
        axis = "Actual minus forecast (% of the series' mean size)"
        panels.append(Panel(marks, axis, "Share of errors (%)", _sample_title(table, sample)))
    caption = (
        "Narrow and centred on 0 is best. Right of 0, the forecast was too low. The outermost "
        f"bins take all that lies beyond them.{standings.shown(methods)}"
    )
    height = 2.3 if len(panels) == 1 else 1.25
    return Chart("error_histogram", "Histogram of errors", caption, panels, panel_height=height)


def _sample_title(table: pd.DataFrame, sample: str) -> str:
    return _SAMPLES[sample] if table["sample"].nunique() > 1 else ""
