"""What drives a forecast, and what other futures would make of it."""

import pandas as pd

from hfcast.core.arrays import divide
from hfcast.report.blocks import Section
from hfcast.report.figures.chart import Chart, Line, Rule, Style, Subplot
from hfcast.report.figures.palette import INK
from hfcast.report.plain_names import capitalised, top_name
from hfcast.report.sections.planning import effects_tables
from hfcast.report.standings import Standings
from hfcast.report.wording import span_text

_MOST_PANELS = 8
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def drivers_section(standings: Standings) -> Section:
    return Section(
        "What drives it",
        f"The forecast of {top_name(standings.data)}, taken apart by the additive model. "
        "These are patterns in the past, and need not be causes.",
        [
            _drivers_chart(standings),
            _responses_chart(standings),
            effects_tables(standings),
            _scenarios_chart(standings),
        ],
    )


def _of_total(standings: Standings, table: str) -> pd.DataFrame:
    return standings.table(
        table, series=standings.table("series", level="total")["series"].tolist()
    )


def _drivers_chart(standings: Standings) -> Chart | None:
    table = _of_total(standings, "drivers")
    if table.empty:
        return None
    span = span_text(table["time"], standings.data["frequency"])
    parts = [rows for _, rows in table.groupby("driver", sort=False) if rows["effect"].any()]
    panels = [
        Subplot(
            [_line(rows["time"], rows["effect"], _COLOURS[0]), Rule(0)],
            span,
            standings.data["value"],
            rows["driver"].iloc[0],
        )
        for rows in parts[:_MOST_PANELS]
    ]
    caption = (
        "The trend, and what each driver adds to it, each on its own scale. "
        "The rest comes from the latest errors, other models, adding up and any adjustments."
    )
    caption += (
        " The file “drivers” has them all."
        if len(parts) > _MOST_PANELS
        else " Together they make the forecast."
    )
    return (
        Chart("drivers", "The parts of the forecast", caption, panels, 2, panel_height=1.15)
        if panels
        else None
    )


def _responses_chart(standings: Standings) -> Chart | None:
    table = _of_total(standings, "responses")
    if table.empty:
        return None
    panels = [
        Subplot(
            [_line(rows["value"], rows["effect"], _COLOURS[0]), Rule(0)],
            "The regressor's value",
            f"Change in {standings.data['value']}",
            str(name),
        )
        for name, rows in list(table.groupby("regressor", sort=False))[:_MOST_PANELS]
    ]
    top = top_name(standings.data)
    caption = f"How {top} would change if a regressor stayed at each value, not its usual one."
    return Chart(
        "responses",
        "The response to each regressor",
        caption,
        panels,
        min(len(panels), 2),
        panel_height=1.5,
    )


def _scenarios_chart(standings: Standings) -> Chart | None:
    table = standings.table("scenarios", level="total")
    if table.empty:
        return None
    usual = standings.table("forecasts", level="total")
    marks = [_line(usual["time"], usual["mean"], INK, "forecast")]
    changes = []
    for colour, (name, rows) in zip(_COLOURS, table.groupby("scenario", sort=False), strict=False):
        marks.append(_line(rows["time"], rows["mean"], colour, str(name)))
        change = divide(
            rows["mean"].sum() - usual["mean"].sum(), abs(usual["mean"].sum()), otherwise=0
        )
        changes.append(f"{name} {change:+.1%}")
    panel = Subplot(
        marks, span_text(usual["time"], standings.data["frequency"]), standings.data["value"]
    )
    caption = (
        f"Over the whole forecast: {', '.join(changes)}. The file “scenarios” has every series."
    )
    title = f"{capitalised(top_name(standings.data))} under each scenario"
    return Chart("scenarios", title, caption, [panel])


def _line(x: pd.Series, y: pd.Series, colour: str, label: str = "") -> Line:
    marker = "o" if len(x) <= 4 else ""
    style = Style(colour, marker=marker, width=1.6 if len(x) <= 100 else 0.9)
    return Line(x.to_numpy(), y.to_numpy(), style, label)
