"""The figures of `hfcast explore`: one series' history, seasons and autocorrelation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.report.figures.chart import Band, Chart, Line, Mark, Rule, Style, Subplot
from hfcast.report.figures.palette import COLOURS, FAINT, INK, MUTED
from hfcast.report.plain_names import capitalised, top_name
from hfcast.report.wording import span_text
from hfcast.results.store import Results

_THIN = Style(COLOURS[0], width=0.9)
_MOST_PERIODS = 3
_MOST_CYCLES = 60  # more would merge into a solid block
_LONGEST_SUBSERIES_CYCLE = 31
_MOST_SUBSERIES_POINTS = 480


def history_chart(results: Results, name: str) -> Chart:
    panel = _history_panel(results, name)
    outliers = results.table("outliers", series=name)
    if len(outliers):
        style = Style(COLOURS[1], "o" if len(outliers) < 50 else ".", None)
        dots = Line(outliers["time"].to_numpy(), outliers["value"].to_numpy(), style, "outlier")
        panel = replace(panel, marks=[dots, *panel.marks])
    caption = "A break in the line is a gap. An outlier lies far from its trend and season."
    title = f"History of {top_name(results.manifest['data'])}"
    return Chart("history", title, caption, [panel], panel_height=3.3)


def largest_chart(results: Results) -> Chart | None:
    names = results.manifest["detailed"][1:7]
    panels = [replace(_history_panel(results, name), title=name) for name in names]
    title, caption = "History of the largest series", "Each has its own scale."
    return Chart("history_largest", title, caption, panels, 2, panel_height=1.15) if names else None


def components_chart(results: Results, name: str) -> Chart | None:
    table, data = results.table("components", series=name), results.manifest["data"]
    if table.empty:
        return None
    parts = ["trend", *(column for column in table if column.startswith("season_")), "remainder"]
    span, panels = span_text(table["time"], data["frequency"]), []
    for part in (part for part in parts if table[part].notna().any()):
        rows, title = table, part.replace("season_", "cycle of ")
        period = part.partition("_")[2]
        if period and len(table) > _MOST_CYCLES * int(period):
            rows, title = table.tail(12 * int(period)), f"{title} (the latest 12 cycles)"
        line = Line(rows["time"].to_numpy(), rows[part].to_numpy(), _THIN)
        panels.append(Subplot([line], span, data["value"], title))
    top = capitalised(top_name(data))
    caption = f"{top} split by STL into parts that add up to it. Compare their scales."
    return Chart("components", "Trend, seasons and remainder", caption, panels, panel_height=0.85)


def autocorrelation_chart(results: Results, name: str) -> Chart | None:
    table = results.table("autocorrelations", series=name)
    if table.empty:
        return None
    lags, bound = table["lag"].to_numpy(), table["bound"].to_numpy()
    panels = []
    for column, title in {"acf": "ACF", "pacf": "Partial ACF"}.items():
        stems = np.outer(table[column], [0, 1, np.nan]).ravel()
        marks = (
            Band(lags, -bound, bound, MUTED, 0.18, "within chance"),
            Rule(0),
            Line(lags.repeat(3), stems, replace(_THIN, width=min(120 / len(lags), 3))),
        )
        panels.append(Subplot(marks, "Lag, in periods", "Correlation", title))
    caption = (
        "How a value goes with those before it. The partial ACF leaves out what shorter lags "
        "explain."
    )
    return Chart("autocorrelations", "Autocorrelation", caption, panels, panel_height=1.25)


def differences_chart(results: Results, name: str) -> Chart | None:
    """Charts a series' first and seasonal differences, and any that the diagnostics call for."""
    table, data = results.table("components", series=name), results.manifest["data"]
    found = results.table("diagnostics", series=name).set_index("test")["statistic"]
    needed = found.reindex(["seasonal_differences", "differences"])
    if table.empty or needed.isna().any():
        return None
    period = round(data["periods"][0]) if data["periods"] else 1
    advised = tuple(needed.astype(int))
    usual = [(0, 1), (1, 0)] if 1 < period < len(table) / 2 else [(0, 1)]
    span, panels = span_text(table["time"], data["frequency"]), []
    for seasonal, ordinary in dict.fromkeys([*usual, advised] if any(advised) else usual):
        values, lags = table["value"], [period] * seasonal + [1] * ordinary
        for lag in lags:
            values = values.diff(lag)
        title = f"at lag {', then '.join(map(str, lags))}"
        if (seasonal, ordinary) == advised:
            title += ", as the tests advise"
        marks = (Line(table["time"].to_numpy(), values.to_numpy(), _THIN), Rule(0))
        panels.append(Subplot(marks, span, f"Change in {data['value']}", title))
    caption = "Enough differences leave a steady level, with no trend or season."
    if not any(advised):
        caption += " The tests advise none."
    return Chart("differences", "The differenced series", caption, panels, panel_height=1.05)


def season_charts(results: Results, name: str) -> list[Chart]:
    table, value = results.table("subseries", series=name), results.manifest["data"]["value"]
    indices = results.table("seasonal_indices", series=name)
    charts = []
    for period in indices["period"].unique()[:_MOST_PERIODS]:
        index = indices[indices["period"] == period]
        rows = table[table["period"] == period]
        cycles = rows.pivot_table("value", "position", "cycle").reindex(index["position"])
        frame = Subplot(
            [], f"Place in the cycle of {period}", value, x_names=index["label"].tolist()
        )
        charts += [_seasonal_chart(cycles, frame), _index_chart(index, frame)]
        if period <= _LONGEST_SUBSERIES_CYCLE:
            charts.append(
                _subseries_chart(cycles.iloc[:, -(_MOST_SUBSERIES_POINTS // period) :], frame)
            )
    return charts


def _history_panel(results: Results, name: str) -> Subplot:
    data = results.manifest["data"]
    # The components hold the whole of a series; the history may be cut, or lack it.
    table = results.table("components", series=name)
    if table.empty:
        table = results.table("history", series=name).rename(columns={"actual": "value"})
    line = Line(table["time"].to_numpy(), table["value"].to_numpy(), _THIN)
    return Subplot(
        [line], span_text([data["start"], data["end"]], data["frequency"]), data["value"]
    )


def _seasonal_chart(cycles: pd.DataFrame, frame: Subplot) -> Chart:
    period, count = cycles.shape
    places = np.arange(period)
    # One line with a break after each cycle draws far faster than a line for each.
    earlier = np.vstack([cycles.to_numpy(), np.full(count, np.nan)]).T.ravel()
    marks = [
        Line(places, cycles.iloc[:, -1].to_numpy(), Style(COLOURS[1], "o"), "latest"),
        Line(places, cycles.mean(axis=1).to_numpy(), Style(INK), "mean"),
        Line(np.tile([*places, np.nan], count), earlier, Style(FAINT, width=0.6), "each cycle"),
    ]
    caption = f"The latest {count} cycles, laid over each other. Like shapes mean a steady season."
    title = f"Seasonal plot, cycle of {period}"
    return Chart(f"seasonal_{period}", title, caption, [replace(frame, marks=marks)])


def _subseries_chart(cycles: pd.DataFrame, frame: Subplot) -> Chart:
    period, count = cycles.shape
    x = np.add.outer(np.arange(period), [*np.linspace(-0.4, 0.4, count), np.nan]).ravel()
    values = np.column_stack([cycles, np.full(period, np.nan)]).ravel()
    means = cycles.mean(axis=1).to_numpy().repeat(count + 1)
    marks = [Line(x, means, Style(INK), "mean"), Line(x, values, _THIN, "from cycle to cycle")]
    caption = (
        f"Each place in the cycle, followed through the latest {count} cycles. "
        "Unlike slopes mean a changing season."
    )
    title = f"Subseries plot, cycle of {period}"
    return Chart(f"subseries_{period}", title, caption, [replace(frame, marks=marks)])


def _index_chart(index: pd.DataFrame, frame: Subplot) -> Chart:
    is_relative = index["index"].notna().all()
    values = index["index" if is_relative else "effect"].to_numpy()
    marks: list[Mark] = [
        Rule(100 if is_relative else 0),
        Line(np.arange(len(index)), values, Style(COLOURS[0], "o")),
    ]
    axis = "Index (average = 100)" if is_relative else "Difference from average"
    return Chart(
        f"seasonal_indices_{len(index)}",
        f"Seasonal indices, cycle of {len(index)}",
        "How each place in the cycle compares with the average, once the trend is taken out.",
        [replace(frame, marks=marks, y_label=axis)],
    )
