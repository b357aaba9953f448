"""Forecasts beside the history: fan charts, the test window, and each model's worst series."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.forecast_columns import quantile_columns
from hfcast.core.formatting import metric_form
from hfcast.core.long_tables import methods_of
from hfcast.core.names import BASE, Method
from hfcast.report.blocks import (
    MOST_ROWS,
    Cell,
    TableBlock,
    TableColumn,
    cut_note,
    in_order,
    numbers,
    texts,
)
from hfcast.report.figures.chart import Band, Chart, Line, Mark, Style, Subplot
from hfcast.report.figures.palette import INK, MUTED
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.plain_names import capitalised, period_name, top_name
from hfcast.report.sections.to_check import screened_marks
from hfcast.report.standings import Standings, rows_of
from hfcast.report.viewer import backtest_table, context_length, largest_first
from hfcast.report.wording import metric_title, span_text, time_texts
from hfcast.results.store import MOST_WORKBOOK_ROWS

_MOST_FANS = 6  # panels in the chart of the largest series
_MOST_WORST = 3  # models whose worst series is charted
_MOST_PARTS = 12  # rows in the table of the level beneath the top


def total_fan_chart(standings: Standings) -> Chart:
    rows = standings.table("forecasts", level="total")
    panel = forecast_panel(standings, rows, [standings.chosen], standings.evaluation["intervals"])
    title = f"Forecast of {top_name(standings.data)}"
    return Chart("forecast_total", title, _fan_caption(panel), [panel])


def largest_fan_chart(standings: Standings) -> Chart | None:
    names = largest_first(standings.results)[1 : _MOST_FANS + 1]
    if not names:
        return None
    table, intervals = standings.table("forecasts", series=names), standings.evaluation["intervals"]
    panels = [
        forecast_panel(
            standings, table[table["series"] == name], [standings.chosen], intervals, name
        )
        for name in names
    ]
    title = "Forecasts of the largest series"
    return Chart("forecast_largest", title, _fan_caption(panels[0]), panels, 2, panel_height=1.15)


def total_table(standings: Standings, summary: ForecastSummary) -> TableBlock:
    data = standings.data
    table = summary.rows.assign(year_earlier=summary.year_earlier().to_numpy())
    is_whole = data["series"] * len(table) <= MOST_WORKBOOK_ROWS
    form = "xlsx" if is_whole else standings.results.manifest["table_format"]
    note = f"Every series is in forecasts.{form}, beside this page."
    if top_name(data) == "the average":
        note += " The tables call this average Total."
    title = f"{capitalised(top_name(data))}: {data['value']}"
    return forecast_table_block(standings, table, data["frequency"], title, note)


def parts_table(standings: Standings, summary: ForecastSummary) -> TableBlock | None:
    """Tabulates the forecast, growth and past error of the largest series just below the top."""
    if len(standings.data["levels"]) == 1:
        return None
    level = standings.data["levels"][1]
    members = set(standings.table("series", level=level)["series"])
    names = [name for name in largest_first(standings.results) if name in members][:_MOST_PARTS]
    table = standings.table("forecasts", series=names)
    parts = [ForecastSummary(standings, table[table["series"] == name]) for name in names]
    whole = summary.change_on_last_year()
    changes = [each.change_on_last_year(whole.times if whole else None) for each in parts]
    cells = [Cell(each.amount, each.number) if each else Cell("–") for each in changes]
    scores = standings.table_of("series_metrics", [standings.chosen], sample="test", series=names)
    misses = scores.set_index("series")["wmape"].reindex(names)
    columns = [
        texts("Series", names),
        numbers(summary.amount_name, [part.amount for part in parts]),
    ]
    if any(each and each.part for each in changes):
        compared = [each.forecast if each else np.nan for each in changes]
        heading = capitalised((whole and whole.part) or "the periods compared")
        columns.append(numbers(heading, compared))
    if any(changes):
        columns.append(TableColumn("On a year earlier", cells, True))
    columns.append(numbers("Past miss (%)", misses, ",.1f"))
    period = period_name(standings.data["frequency"])
    note = f"The forecast for {summary.span}, and the miss in a typical {period} of the tests."
    if len(names) < len(members):
        note += f" These are the largest {len(names)} of {len(members):,}."
    return TableBlock(f"By {level}", columns, note)


def forecast_headings(table: pd.DataFrame, intervals: Sequence[float]) -> dict[str, str]:
    """Returns the columns of one series' forecasts that are worth showing, and their headings."""
    headings = {"mean": "Forecast"} | ({"unadjusted": "Unadjusted"} if _is_adjusted(table) else {})
    if "year_earlier" in table and table["year_earlier"].notna().any():
        headings["year_earlier"] = "Year before"
    for percent in intervals:
        headings |= {
            f"lo_{percent:g}": f"{percent:g}% low",
            f"hi_{percent:g}": f"{percent:g}% high",
        }
    return headings | {name: f"{name[1:]}% quantile" for name in quantile_columns(table)}


def forecast_columns(standings: Standings, rows: pd.DataFrame) -> list[TableColumn]:
    headings = forecast_headings(rows, standings.evaluation["intervals"])
    # Formatted as one column, so that all have the same decimals.
    cells = numbers("", rows[list(headings)].to_numpy().ravel()).cells
    return [
        TableColumn(heading, cells[position :: len(headings)], True)
        for position, heading in enumerate(headings.values())
    ]


def forecast_table_block(
    standings: Standings, table: pd.DataFrame, frequency: str, title: str, note: str
) -> TableBlock:
    """Tabulates one series' forecasts, with a row for each period."""
    rows = table.head(MOST_ROWS)
    columns = forecast_columns(standings, rows)
    periods = in_order("Period", time_texts(rows["time"], frequency))
    note += cut_note(len(table), "temporal_forecasts" if "frequency" in table else "forecasts")
    return TableBlock(title, [periods, *columns], note, is_half=True)


def latest_window_chart(standings: Standings) -> Chart:
    methods = standings.lines()
    rows = latest_window(standings, methods, level="total")
    panel = forecast_panel(standings, rows, methods, standings.evaluation["intervals"])
    caption = "The latest test window, forecast without sight of it."
    if any(isinstance(mark, Band) for mark in panel.marks):
        caption += f" The bands are the ranges of {standings.name(methods[0])}."
    title = f"Forecasts of {top_name(standings.data)} against what happened"
    return Chart("test_window", title, caption + standings.shown(methods), [panel])


def worst_series(standings: Standings) -> list[Chart | TableBlock]:
    if len(standings.levels) == 1:
        return []
    metric = standings.metric
    bases = standings.rows([method for method in standings.ranked if method.reconciliation == BASE])
    models = [method.model for method in bases]
    parts = standings.parts("series_metrics", sample="test", model=models, reconciliation=BASE)
    worst = _worst_of_each_model(pd.concat(_worst_of_each_model(p, metric) for p in parts), metric)
    if worst.empty:
        return []
    worst = worst.sort_values(metric, kind="stable")
    columns = [
        standings.method_column(methods_of(worst)),
        texts("Series", worst["series"]),
        numbers(metric_title(metric), worst[metric], metric_form(metric)),
    ]
    names, panels = dict(zip(worst["model"], worst["series"], strict=True)), []
    for leader in [method for method in standings.lines() if method.model in names][:_MOST_WORST]:
        rivals = (
            m for m in standings.ranked if m.model == leader.model and m.reconciliation != BASE
        )
        base, name = Method(leader.model), names[leader.model]
        methods = list(dict.fromkeys([base, next(rivals, base)]))
        rows = latest_window(standings, methods, series=name)
        panels.append(forecast_panel(standings, rows, methods, [], f"{leader.model}: {name}"))
    caption = (
        "The series that each leading model forecast worst, in the latest test window, with the "
        "model's best reconciliation if it has one."
    )
    title = "Each model's worst series"
    chart = Chart("worst_series", title, caption, panels, panel_height=1.05)
    table = TableBlock(title, columns, is_half=True)
    return [chart, table] if panels else [table]


def _worst_of_each_model(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    scores = scores[["model", "reconciliation", "series", metric]].dropna(subset=metric)
    return scores.sort_values(metric, ascending=False, kind="stable").drop_duplicates("model")


def _is_adjusted(rows: pd.DataFrame) -> bool:
    return "unadjusted" in rows and not np.allclose(rows["unadjusted"], rows["mean"], 1e-9, 0)


def latest_window(standings: Standings, methods: Sequence[Method], **among: str) -> pd.DataFrame:
    """Returns these methods' forecasts from the last origin of the backtest."""
    origin = pd.Timestamp(standings.evaluation["origins"][-1])
    return standings.table_of(backtest_table(standings.results), methods, origin=origin, **among)


def _fan_caption(panel: Subplot) -> str:
    caption = "If the future behaves like the past, each band holds its stated share of outcomes."
    if not any(isinstance(mark, Band) for mark in panel.marks):
        caption = "The recent history and the forecast, which has no intervals."
    actual, *_, forecast = (mark for mark in panel.marks if isinstance(mark, Line))
    if np.isnan(actual.y[actual.x < forecast.x[0]]).any():
        caption += " The history has a gap wherever it, or a series beneath it, has no value."
    return caption


def forecast_panel(
    standings: Standings,
    table: pd.DataFrame,
    methods: Sequence[Method],
    intervals: Sequence[float],
    title: str = "",
) -> Subplot:
    """Returns the forecasts after their recent history, at the data's own frequency."""
    first = rows_of(table, methods[0])
    name = first["series"].iloc[0]
    history = standings.table("history", series=name)
    past = history[history["time"] < first["time"].iloc[0]]
    # A test is looked at closely, so it gets one cycle of history and not three.
    cycles = 1 if first["actual"].notna().any() else 3
    past = past.tail(context_length(standings.data, len(first), cycles))
    panel = fan_panel(standings, table, past, methods, intervals, standings.data["frequency"])
    actual, *rest = panel.marks
    screened = screened_marks(standings, name, pd.concat([past["time"], first["time"]]).min())
    return replace(panel, marks=[actual, *screened, *rest], title=title)


def fan_panel(
    standings: Standings,
    table: pd.DataFrame,
    past: pd.DataFrame,
    methods: Sequence[Method],
    intervals: Sequence[float],
    frequency: str,
) -> Subplot:
    """Plots one series' forecasts from one origin after its past.

    The first method has the bands.
    """
    first = rows_of(table, methods[0])
    times, colour = first["time"].to_numpy(), standings.style(methods[0]).colour
    known = pd.concat([part[["time", "actual"]] for part in (past, first) if len(part)])
    width = 1.6 if len(times) <= 100 else 0.8
    actual = Style(INK, width=0.75 * width)
    marks: list[Mark] = [
        Line(known["time"].to_numpy(), known["actual"].to_numpy(), actual, "actual")
    ]
    is_forecast_alone = len(methods) == 1 and "selection" in standings.results.manifest
    for method in methods:
        style = standings.style(method)
        style = replace(style, marker=style.marker if len(times) <= 4 else "", width=width)
        label = "forecast" if is_forecast_alone else method.label
        marks.append(Line(times, rows_of(table, method)["mean"].to_numpy(), style, label))
    if _is_adjusted(first):
        style = Style(MUTED, "o" if len(times) <= 4 else "", (1, 1.3), width, hollow=True)
        marks.append(Line(times, first["unadjusted"].to_numpy(), style, "unadjusted"))
    bands = interval_bands(times, first, intervals, colour)
    marks += [band for band in bands if pd.notna(band.lower).any()]
    return Subplot(marks, span_text(known["time"], frequency), standings.data["value"])


def interval_bands(
    times: np.ndarray, rows: pd.DataFrame, intervals: Sequence[float], colour: str
) -> Iterator[Band]:
    """Yields a band for each interval, the narrowest first and darkest."""
    for place, percent in enumerate(sorted(intervals)):
        lower, upper = (rows[f"{side}_{percent:g}"].to_numpy() for side in ("lo", "hi"))
        yield Band(times, lower, upper, colour, 0.26 / (place + 1), f"{percent:g}% range")
