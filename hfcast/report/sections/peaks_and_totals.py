"""The summaries: peaks, totals and lead times, and how they did in the tests and since."""

import pandas as pd

from hfcast.core.formatting import number_texts
from hfcast.report.blocks import (
    MOST_ROWS,
    Block,
    Section,
    TableBlock,
    cut_note,
    in_order,
    numbers,
    texts,
)
from hfcast.report.figures.chart import Chart, Line, Mark, Rule, Style, Subplot
from hfcast.report.figures.palette import INK
from hfcast.report.plain_names import top_name
from hfcast.report.sections.forecast_charts import (
    forecast_columns,
    forecast_headings,
    interval_bands,
)
from hfcast.report.sections.rounds import bias_and_coverage
from hfcast.report.standings import Standings, rows_of
from hfcast.report.wording import metric_meaning, span_text, time_texts

_MOST_SHOWN = 6


def summaries_section(standings: Standings) -> Section:
    names = list(standings.results.manifest["config"].get("summaries", {}))[:_MOST_SHOWN]
    blocks: list[Block | None] = [_table(standings, name) for name in names]
    blocks += [_chart(standings, names), *_scores(standings)]
    lead = (
        f"The summaries of {top_name(standings.data)}. The file “summaries” has every series. A "
        "period that has begun holds its actuals so far, and one that the horizon cuts is left out."
    )
    return Section("Peaks and totals", lead, blocks)


def summary_cells(standings: Standings, name: str) -> dict[str, list[str]]:
    """Returns the top series' forecasts of a summary, such as a peak, as columns of text."""
    rows, frequency = _future(standings, name), standings.data["frequency"]
    if rows.empty:
        return {}
    intervals = [standings.main_interval] if standings.main_interval else []
    headings = forecast_headings(rows, intervals)
    cells = number_texts(rows[list(headings)].to_numpy().ravel())
    found = {name: _periods(rows, frequency)}
    found |= {text: cells[place :: len(headings)] for place, text in enumerate(headings.values())}
    if "time" in rows and rows["time"].notna().all():
        found["Likeliest at"] = time_texts(rows["time"], frequency)
    if "chance_above" in rows and rows["chance_above"].notna().all():
        found[_chance_heading(standings, rows)] = number_texts(100 * rows["chance_above"], ".0f")
    return found


def _future(standings: Standings, name: str) -> pd.DataFrame:
    if "selection" not in standings.results.manifest:
        return pd.DataFrame()
    return standings.table("summaries", summary=name, level="total")


def _periods(rows: pd.DataFrame, frequency: str) -> list[str]:
    """Names each row's period. A day of hours is named by its date."""
    spans = list(zip(rows["start"], rows["end"], strict=True))
    if rows["definition"].iloc[0].startswith("daily"):
        return [f"{start:%Y-%m-%d}" for start, _ in spans]
    return [span_text(ends, frequency) for ends in spans]


def _threshold(standings: Standings, rows: pd.DataFrame) -> float | None:
    above = standings.results.manifest["config"]["summaries"][rows["summary"].iloc[0]]["above"]
    return above.get(rows["series"].iloc[0]) if isinstance(above, dict) else above


def _chance_heading(standings: Standings, rows: pd.DataFrame) -> str:
    return f"Chance over {_threshold(standings, rows):,.12g} (%)"


def _table(standings: Standings, name: str) -> TableBlock | None:
    whole, frequency = _future(standings, name), standings.data["frequency"]
    if whole.empty:
        return None
    rows = whole.head(MOST_ROWS)
    columns = [in_order("Period", _periods(rows, frequency)), *forecast_columns(standings, rows)]
    if "time" in rows and rows["time"].notna().all():
        columns.insert(2, in_order("Likeliest at", time_texts(rows["time"], frequency)))
    if "chance_above" in rows and rows["chance_above"].notna().all():
        columns.insert(
            2, numbers(_chance_heading(standings, rows), 100 * rows["chance_above"], ".0f")
        )
    note = f"The {rows['definition'].iloc[0]}.{cut_note(len(whole), 'summaries')}"
    return TableBlock(name, columns, note)


def _chart(standings: Standings, names: list[str]) -> Chart | None:
    table = "summary_backtest" if "selection" in standings.results.manifest else "summaries"
    tests, panels = standings.table(table, level="total"), []
    if len(tests):  # a run summarises only the methods that add up
        methods = (rows_of(tests, method) for method in [standings.chosen, *standings.ranked])
        tests = next(rows for rows in methods if len(rows))
    for name in names:
        parts = [tests[tests["summary"] == name] if len(tests) else tests, _future(standings, name)]
        rows = pd.concat([each for each in parts if len(each)] or parts)
        if len(rows) > 1:
            # Where tests overlap, the latest forecast of each period is shown.
            panels.append(_panel(standings, rows.drop_duplicates("start", keep="last"), name))
    caption = "Each point stands at the start of its period: first the tests, then any forecast."
    if any(isinstance(mark, Rule) for panel in panels for mark in panel.marks):
        caption += " The grey line is your limit."
    return (
        Chart("summaries", "Summaries against what happened", caption, panels, panel_height=1.5)
        if panels
        else None
    )


def _panel(standings: Standings, rows: pd.DataFrame, name: str) -> Subplot:
    rows, colour = rows.sort_values("start"), standings.style(standings.chosen).colour
    times = rows["start"].to_numpy()
    marks: list[Mark] = [
        Line(times, rows["actual"].to_numpy(), Style(INK, "o", width=1.1), "actual"),
        Line(times, rows["mean"].to_numpy(), Style(colour, "o"), "forecast"),
        *interval_bands(times, rows, standings.evaluation["intervals"], colour),
    ]
    if (threshold := _threshold(standings, rows)) is not None:
        marks.append(Rule(threshold))
    return Subplot(marks, "", standings.data["value"], name)


def _scores(standings: Standings) -> list[TableBlock]:
    table, blocks = standings.table("summary_scores"), []
    for sample, title in (("test", "How they did in the tests"), ("track", "How earlier ones did")):
        whole = table[table["sample"] == sample] if len(table) else table
        if whole.empty:
            continue
        rows = whole.head(MOST_ROWS)
        labels = {
            "summary": "Summary",
            "model": "Model",
            "reconciliation": "Reconciled by",
            "level": "Level",
        }
        columns = [
            *(
                texts(text, rows[name])
                for name, text in labels.items()
                if name == "summary" or rows[name].nunique() > 1
            ),
            numbers("Outcomes", rows["points"], ",.0f"),
            numbers("Miss (%)", rows["wmape"], ",.1f", metric_meaning("wmape")),
            *bias_and_coverage(rows),
        ]
        note = f"A few outcomes say little about intervals.{cut_note(len(whole), 'summary_scores')}"
        blocks.append(TableBlock(title, columns, note, is_half=True))
    return blocks
