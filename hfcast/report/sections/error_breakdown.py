"""Where the errors fall: by step, origin and calendar, their spread, and interval coverage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.formatting import metric_form
from hfcast.report.blocks import Section, TableBlock, numbers
from hfcast.report.figures.chart import Chart, Line, Mark, Rule, Style, Subplot
from hfcast.report.standings import Standings, by_method, rows_of, some_levels
from hfcast.report.wording import metric_title, time_texts

_SAMPLES = {"test": "forecasting", "fill": "filling gaps"}

_MOST_PLAIN_POINTS = 60  # with more, lines are thinner and origins are smoothed. A judgement.
_DIAGONAL = Style("#dde2e8", width=4)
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
        [
            coverage_chart(standings),
            *breakdown_charts(standings),
            _histogram_chart(standings),
            _percentage_chart(standings),
            _quarter_table(standings) if len(standings.levels) == 1 else None,
        ],
    )


def coverage_chart(standings: Standings) -> Chart | None:
    methods = standings.lines()
    levels, left_out = some_levels(standings.data["levels"])
    table = standings.table_of("coverage", methods, level=levels)
    if table.empty or table["achieved"].isna().all():
        return None
    panels = []
    for level in levels:
        marks = []
        for method in methods:
            rows = rows_of(table[table["level"] == level], method)
            x, y = rows["nominal"].to_numpy(), rows["achieved"].to_numpy()
            marks.append(Line(x, y, replace(standings.style(method), marker=""), method.label))
        marks.append(Line([0, 100], [0, 100], _DIAGONAL))
        panels.append(Subplot(marks, "Nominal (%)", "Achieved (%)", level))
    caption = (
        "An honest interval lies on the pale diagonal. Below it, intervals are too narrow; "
        f"above it, too wide.{standings.shown(methods)}{left_out}"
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
        panels = [
            _breakdown_panel(standings, part, axis, _sample_title(rows, sample))
            for sample, part in rows.groupby("sample", sort=False)
        ]
        count = rows["value"].nunique()
        if by == "origin" and _smoothing(count) > 1:
            reading += f" Each point is a running mean of {_smoothing(count)} windows."
        name, caption = f"errors_by_{by}", reading + standings.shown(methods)
        height = 2.3 if len(panels) == 1 else 1.25
        charts.append(Chart(name, f"Error by {by}", caption, panels, panel_height=height))
    return charts


def _breakdown_panel(standings: Standings, table: pd.DataFrame, axis: str, title: str) -> Subplot:
    names, is_dated = table["value"].unique().tolist(), table["by"].iloc[0] == "origin"
    lines = []
    for method in standings.lines():
        scores = rows_of(table, method).set_index("value")[standings.metric].reindex(names)
        if is_dated:
            scores = scores.rolling(_smoothing(len(names)), min_periods=1, center=True).mean()
        style = standings.style(method)
        if len(names) > _MOST_PLAIN_POINTS:
            style = replace(style, width=1.1)
        lines.append(Line(np.arange(len(names)), scores.to_numpy(), style, method.label))
    if is_dated:
        names = time_texts(names, standings.data["frequency"])
    return Subplot(lines, axis, metric_title(standings.metric), title, names)


def _smoothing(origins: int) -> int:
    """Returns how many origins the running mean takes.

    Many origins are usually days, whose weekly swings would hide all else.
    """
    return 7 if origins > _MOST_PLAIN_POINTS else 1


def _quarter_table(standings: Standings) -> TableBlock | None:
    """Tabulates one series' MAPE by quarter, to show how a low season inflates it."""
    methods = standings.rows()
    table = standings.table_of("breakdown", methods, by="quarter", sample="test")
    if table.empty or table["value"].nunique() < 2 or table["mape"].isna().all():
        return None
    columns = [standings.method_column(methods)]
    for quarter, rows in table.groupby("value"):
        columns.append(numbers(str(quarter), by_method(rows, methods)["mape"], metric_form("mape")))
    note = "A low season inflates MAPE, since each miss is divided by a small value."
    return TableBlock("MAPE by quarter (%)", columns, note + standings.shown(methods), is_half=True)


def _histogram_chart(standings: Standings) -> Chart | None:
    methods = standings.lines()
    table = standings.table_of("histograms", methods)
    if table.empty or not table["count"].any():
        return None
    panels = []
    for sample, part in table.groupby("sample", sort=False):
        marks: list[Mark] = [Rule(0, is_vertical=True)]
        for method in methods:
            if (rows := rows_of(part, method))["count"].any():
                style = Style(standings.style(method).colour, width=1.3)
                marks.append(Line(*_outline(rows), style, method.label))
        axis = "Actual minus forecast (% of the series' mean size)"
        panels.append(Subplot(marks, axis, "Share of errors (%)", _sample_title(table, sample)))
    caption = (
        "Narrow and centred on 0 is best. Right of 0, the forecast was too low. The outermost "
        f"bins take all that lies beyond them.{standings.shown(methods)}"
    )
    height = 2.3 if len(panels) == 1 else 1.25
    return Chart("error_histogram", "Histogram of errors", caption, panels, panel_height=height)


def _percentage_chart(standings: Standings) -> Chart | None:
    methods = standings.lines()
    table = standings.table_of("percentage_errors", methods)
    if table.empty or not table["count"].any():
        return None
    bands = table[["lower", "upper"]].drop_duplicates().to_numpy()
    names = [f"{low:g}+" if np.isnan(high) else f"{low:g}–{high:g}" for low, high in bands]
    panels = []
    for sample, part in table.groupby("sample", sort=False):
        marks: list[Mark] = [Rule(0)]
        for method in methods:
            if (rows := rows_of(part, method))["count"].any():
                shares, style = rows["share"].to_numpy(), standings.style(method)
                marks.append(Line(np.arange(len(rows)), shares, style, method.label))
        title = _sample_title(table, sample)
        panels.append(Subplot(marks, "Absolute error (% of actual)", "Share (%)", title, names))
    caption = (
        "The share of the errors in each band of five points, over all series. More on the left "
        f"is better. Actual values of zero are left out.{standings.shown(methods)}"
    )
    height = 2.3 if len(panels) == 1 else 1.25
    title = "Absolute percentage errors, in bands"
    return Chart("percentage_errors", title, caption, panels, panel_height=height)


def _outline(bins: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    """Returns the x and y points of a histogram's outline, with heights in percent.

    With few errors, neighbouring bins are merged, outwards from zero.
    """
    total = bins["count"].sum()
    merged = 5 if total < 100 else 3 if total < 900 else 1
    groups = np.round((np.arange(len(bins)) - len(bins) // 2) / merged)
    wide = bins.groupby(groups).agg({"lower": "min", "upper": "max", "count": "sum"}).to_numpy()
    return wide[:, :2].ravel(), 100 * wide[:, 2].repeat(2) / total


def _sample_title(table: pd.DataFrame, sample: str) -> str:
    return _SAMPLES[sample] if table["sample"].nunique() > 1 else ""
