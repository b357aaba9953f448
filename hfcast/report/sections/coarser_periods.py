"""The `temporal` frequencies: their forecasts, and how they did in the backtest."""

from dataclasses import replace

import pandas as pd

from hfcast.core.formatting import metric_form
from hfcast.core.long_tables import methods_of, ranked
from hfcast.core.names import ALL_LEVELS
from hfcast.report.blocks import Block, Section, TableBlock, Tabs, numbers
from hfcast.report.figures.chart import Chart, Subplot
from hfcast.report.plain_names import capitalised, periods_text, top_name
from hfcast.report.sections.forecast_charts import fan_panel, forecast_table_block
from hfcast.report.standings import Standings, rows_of
from hfcast.report.wording import metric_meaning, metric_title, time_texts

_MOST_FREQUENCIES = 4


def coarser_section(standings: Standings) -> Section:
    history = standings.table("temporal_history")
    if history.empty and standings.table("temporal_forecasts").empty:
        return Section("Longer periods", "", [])
    names = [entry["frequency"] for entry in standings.results.manifest["config"]["temporal"]]
    names, blocks = names[:_MOST_FREQUENCIES], list[Block | None]()
    if "selection" in standings.results.manifest:
        blocks += [block for name in names for block in _future(standings, name)]
    blocks += [_test_chart(standings, names), _scores(standings, names)]
    lead = (
        f"The forecasts by longer periods: {', '.join(names)}. One that has begun holds its "
        "actuals so far and the forecast of the rest."
    )
    return Section("Longer periods", lead, blocks)


def _panel(standings: Standings, rows: pd.DataFrame, name: str) -> Subplot:
    history = standings.table("temporal_history", frequency=name)
    shown = history[history["time"] < rows["time"].min()].tail(max(2 * rows["time"].nunique(), 8))
    methods = [method for method in standings.lines() if len(rows_of(rows, method))]
    return fan_panel(standings, rows, shown, methods, standings.evaluation["intervals"], name)


def _future(standings: Standings, name: str) -> list[Block]:
    """Returns a chart and a table of the top series' forecast at the coarser frequency `name`."""
    rows = standings.table("temporal_forecasts", frequency=name, level="total")
    if rows.empty:
        return []
    sheet = f"Every series is on the workbook's sheet {name.capitalize()}."
    note, top = f"{begun_note(standings, rows, name)} {sheet}".lstrip(), top_name(standings.data)
    caption = "Each point stands at the start of its period."
    title, panels = f"Forecast of {top}, {name}", [_panel(standings, rows, name)]
    return [
        Chart(f"forecast_{name}", title, caption, panels, panel_height=1.7),
        forecast_table_block(standings, rows, name, f"{capitalised(top)}, {name}", note),
    ]


def begun_note(standings: Standings, rows: pd.DataFrame, name: str) -> str:
    """Returns a sentence if the first of these longer periods is partly in the past, or ""."""
    if not (begun := standings.results.manifest["selection"]["begun"].get(name)):
        return ""
    first, own = time_texts(rows["time"].head(1), name)[0], standings.data["frequency"]
    verb = "is" if begun[0] == 1 else "are"
    return f"{first} has begun: {begun[0]} of its {periods_text(begun[1], own)} {verb} actual."


def _test_chart(standings: Standings, names: list[str]) -> Chart | None:
    table = (
        "temporal_backtest" if "selection" in standings.results.manifest else "temporal_forecasts"
    )
    rows, panels = standings.table_of(table, standings.lines(), level="total"), []
    for name in names:
        if len(own := rows[rows["frequency"] == name]):
            latest = own[own["origin"] == own["origin"].max()]
            panels.append(replace(_panel(standings, latest, name), x_label="", title=name))
    caption = "For each frequency, the latest test window that completes one of its periods."
    title = "Longer periods against what happened"
    return Chart("temporal_test", title, caption, panels, panel_height=1.3) if panels else None


def _scores(standings: Standings, names: list[str]) -> Tabs | None:
    table, tabs = standings.table("temporal_metrics", level=ALL_LEVELS), []
    coverage = [name for name in table if name.startswith("coverage_")][:2]
    metrics = dict.fromkeys([standings.metric, "wmape", "mae_skill", *coverage])
    for name in (name for name in names if len(table) and name in set(table["frequency"])):
        own = ranked(table[table["frequency"] == name], standings.metric)
        shown = standings.rows(methods_of(own))
        own = own[[method in shown for method in methods_of(own)]]
        columns = [
            numbers(metric_title(each), own[each], metric_form(each), metric_meaning(each))
            for each in metrics
        ]
        note = (
            f"Test scores of the {name} periods, over all series. An unreconciled method is its "
            "model fitted at that frequency. The file “temporal_metrics” has each level."
        )
        tabs.append(TableBlock(name, [standings.method_column(shown), *columns], note))
    return Tabs(tabs) if tabs else None
