"""The planner's round: what was adjusted, what has changed, and how earlier forecasts did."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.errors import counted, some_of
from hfcast.core.formatting import number_texts
from hfcast.report.blocks import (
    MOST_ROWS,
    Section,
    TableBlock,
    TableColumn,
    Tabs,
    cut_note,
    in_order,
    numbers,
    texts,
)
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.palette import COLOURS, INK
from hfcast.report.forecast_summary import ForecastSummary, is_summed_over_time
from hfcast.report.plain_names import period_name, periods_text, top_name
from hfcast.report.standings import Standings, some_levels
from hfcast.report.viewer import context_length
from hfcast.report.wording import metric_meaning, metric_title, span_text, time_texts
from hfcast.results.row_scores import adjustment_verdicts
from hfcast.results.store import Results

_MOST_LINES = 5
_MOST_CHANGES = 10
_MOST_ROUNDS = 36


def adjustments_table(standings: Standings, summary: ForecastSummary) -> TableBlock | None:
    table = standings.table("adjustments")
    if table.empty:
        return None
    groups = table.groupby(["adjustment", "series", "change", "reason"], sort=False)
    how = "sum" if summary.is_summed else "mean"
    rows = groups.agg(
        start=("time", "min"),
        end=("time", "max"),
        before=("unadjusted", how),
        after=("mean", how),
    ).reset_index()
    shown, frequency = rows.head(MOST_ROWS), standings.data["frequency"]
    spans = [span_text(ends, frequency) for ends in zip(shown["start"], shown["end"], strict=True)]
    columns = [
        texts("Series", shown["series"]),
        texts("Periods", spans),
        texts("Change", shown["change"]),
        numbers("Unadjusted", shown["before"]),
        numbers("Adjusted", shown["after"]),
        texts("Reason", shown["reason"]),
    ]
    note = (
        f"The figures are {'sums over' if summary.is_summed else 'averages of'} the periods shown. "
        "Series above and beneath these have moved with them, so that everything adds up."
    )
    if (
        rows["change"].str.startswith("total") & (rows["start"] == summary.rows["time"].min())
    ).any():
        note += " A total that began before the forecast also counts the actuals so far."
    title = counted(table["adjustment"].nunique(), "adjustment")
    return TableBlock(title, columns, note + cut_note(len(rows), "adjustments"))


def track_record_section(standings: Standings) -> Section:
    record = standings.table("track_record", level="total")
    if record.empty:
        return Section("Track record", "", [])
    blocks = [
        _earlier_chart(standings, record),
        _changes(standings),
        _scores(standings),
        _adjustment_scores(standings),
    ]
    return Section("Track record", track_summary(standings.results), blocks)


def track_summary(results: Results) -> str:
    frequency, top = results.manifest["data"]["frequency"], top_name(results.manifest["data"])
    record = results.table("track_record", level="total")
    text = f"This folder keeps {counted(record['origin'].nunique(), 'earlier forecast')}."
    scores = results.table("track_scores", frequency=frequency, level="total")
    if scores.empty:
        text += " No actuals have arrived to judge by yet."
    else:
        last = scores.iloc[-1]
        text += (
            f" The latest with actuals, from data to {time_texts([last['origin']], frequency)[0]}, "
            f"has been tested on {periods_text(last['periods'], frequency)}."
        )
        text += _forecast_and_actual(results, last)
    changes = results.table("changes", level="total")
    if len(changes) and np.isfinite(percent := changes["percent"].iloc[0]):
        span = span_text(changes[["start", "end"]].iloc[0], frequency)
        text += f" Since the last forecast, {top} for {span} has moved by {percent:+z,.1f}%."
        text += _new_and_dropped_note(results)
    return text


def _forecast_and_actual(results: Results, scores: pd.Series) -> str:
    """Says how an earlier forecast of the top series compares with the actuals now known."""
    data, count = results.manifest["data"], scores["periods"]
    if not np.isfinite(scores["wmape"]):
        return ""
    if "actual" not in scores:  # an earlier release kept no sums
        return f" It missed {top_name(data)} by {scores['wmape']:,.1f}% in a typical period."
    top = results.table("series", level="total")["series"].iloc[0]
    is_summed = is_summed_over_time(data, results.table("history", series=top)["time"])
    forecast, actual = number_texts(scores[["forecast", "actual"]] / (1 if is_summed else count))
    how = "" if count == 1 else " in all" if is_summed else " on average"
    text = f" It put {top_name(data)} at {forecast}{how}, and the actual was {actual}"
    side = "high" if scores["bias"] > 0 else "low"
    text += f", so the forecast was {abs(scores['bias']):,.1f}% too {side}."
    if count > 1:
        text += (
            f" A typical {period_name(data['frequency'])} was missed by {scores['wmape']:,.1f}%."
        )
    return text


def _new_and_dropped_note(results: Results) -> str:
    """Returns a sentence that names the leaves that only one of the two forecasts has."""
    leaves = results.table("changes", level=results.manifest["data"]["levels"][-1])
    clauses = [
        f"{kind} series ({some_of(names, 3)})"
        for kind, column in (("new", "previous"), ("dropped", "mean"))
        if (names := leaves.loc[leaves[column].isna(), "series"].tolist())
    ]
    return f" That includes {' and '.join(clauses)}." if clauses else ""


def _earlier_chart(standings: Standings, record: pd.DataFrame) -> Chart | None:
    frequency = standings.data["frequency"]
    rounds = list(record[record["frequency"] == frequency].groupby("origin"))[-_MOST_LINES:]
    if not rounds:
        return None
    now = standings.table("forecasts", level="total")
    history = standings.table("history", series=now["series"].iloc[0])
    since = int((history["time"] > rounds[0][0]).sum())
    history = history.tail(since + context_length(standings.data, len(now)) // 3)
    marks = [
        Line(history["time"].to_numpy(), history["actual"].to_numpy(), Style(INK), "actual"),
        _forecast_line(now, Style(COLOURS[0]), "this forecast"),
    ]
    for colour, (origin, rows) in zip(COLOURS[1:], reversed(rounds), strict=False):
        style, label = Style(colour, dashes=(4, 1.5), width=1.1), time_texts([origin], frequency)[0]
        marks.append(_forecast_line(rows, style, f"from {label}"))
    span = span_text(np.concatenate([mark.x for mark in marks]), frequency)
    caption = "Each dashed line is an earlier forecast, named by the last period that it knew."
    panel = Subplot(marks, span, standings.data["value"])
    title = f"Earlier forecasts of {top_name(standings.data)}"
    return Chart("track_record", title, caption, [panel])


def _forecast_line(rows: pd.DataFrame, style: Style, label: str) -> Line:
    style = replace(style, marker="o" if len(rows) <= 4 else "")
    return Line(rows["time"].to_numpy(), rows["mean"].to_numpy(), style, label)


def _changes(standings: Standings) -> TableBlock | None:
    table = standings.table("changes")
    if table.empty:
        return None
    levels = some_levels(standings.data["levels"])[0]
    each = max(_MOST_CHANGES // max(len(levels) - 1, 1), 2)
    rows = pd.concat([table[table["level"] == level].head(each) for level in levels])
    columns = [
        texts("Series", rows["series"]),
        numbers("Last time", rows["previous"]),
        numbers("Now", rows["mean"]),
        numbers("Change (%)", rows["percent"], ",.1f"),
    ]
    if "why" in rows:  # an earlier release did not say
        columns.append(texts("Why", rows["why"]))
    span = span_text(table[["start", "end"]].iloc[0], standings.data["frequency"])
    note = f"Over {span}, which both forecasts cover: each level's largest changes by amount."
    how = "mean" if standings.data.get("over_time") == "mean" else "sum"
    note += f" Each figure is the {how} over those periods."
    note += _new_and_dropped_note(standings.results)
    return TableBlock("What has changed most", columns, note)


def _scores(standings: Standings) -> Tabs | None:
    table = standings.table("track_scores")
    if table.empty:
        return None
    levels = some_levels(list(dict.fromkeys(table["level"])))[0]
    tabs = [_level_scores(standings, table[table["level"] == level], level) for level in levels]
    return Tabs(tabs)


def _level_scores(standings: Standings, table: pd.DataFrame, level: str) -> TableBlock:
    latest = table["origin"].drop_duplicates().nlargest(_MOST_ROUNDS)
    rows = table[table["origin"].isin(latest)].sort_values("origin", ascending=False, kind="stable")
    has_adjustments = not np.allclose(rows["wmape"], rows["unadjusted_wmape"], equal_nan=True)
    columns = [in_order("Data to", time_texts(rows["origin"], standings.data["frequency"]))]
    if rows["frequency"].nunique() > 1:
        columns.append(texts("Frequency", rows["frequency"]))
    columns += [
        numbers("Periods since", rows["periods"], ",.0f"),
        numbers("Typical miss (%)", rows["wmape"], ",.1f", metric_meaning("wmape")),
    ]
    if has_adjustments:
        columns.append(numbers("If unadjusted (%)", rows["unadjusted_wmape"], ",.1f"))
    columns += bias_and_coverage(rows)
    note = (
        f"How each earlier forecast did at the level {level}, on the actuals that have arrived. "
        "A few periods say little about intervals."
    )
    return TableBlock(level, columns, note)


def bias_and_coverage(scores: pd.DataFrame) -> list[TableColumn]:
    names = [name for name in scores if name.startswith("coverage_")]
    return [
        numbers("Bias (% too high)", scores["bias"], ",.1f", "Below 0, they were too low."),
        *(numbers(metric_title(name), scores[name], ".0f", metric_meaning(name)) for name in names),
    ]


def _adjustment_scores(standings: Standings) -> TableBlock | None:
    table = standings.table("adjustment_scores")
    if table.empty:
        return None
    rows = table.sort_values("origin", ascending=False, kind="stable").head(MOST_ROWS)
    unit, frequency = standings.data["value"], standings.data["frequency"]
    columns = [
        in_order("Data to", time_texts(rows["origin"], frequency)),
        texts("Series", rows["series"]),
        texts("Change", rows["change"]),
        texts("Reason", rows["reason"]),
        numbers("Periods since", rows["periods"], ",.0f"),
        numbers(f"Miss ({unit})", rows["mae"], help=metric_meaning("mae")),
        numbers(f"If unadjusted ({unit})", rows["unadjusted_mae"]),
        texts("Verdict", adjustment_verdicts(rows)),
    ]
    if "start" in rows:  # an earlier release did not say
        spans = zip(rows["start"], rows["end"], strict=True)
        columns.insert(2, texts("For", [span_text(each, frequency) for each in spans]))
    note = (
        "The average miss of the adjusted series, with the adjustment and without it. An "
        "adjustment that stood for several rounds has a row for each round's forecast."
    )
    return TableBlock(
        "Did the adjustments help?", columns, note + cut_note(len(table), "adjustment_scores")
    )
