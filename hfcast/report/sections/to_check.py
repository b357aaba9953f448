"""The series that a person should look at, and what screening did to the data."""

import pandas as pd

from hfcast.core.errors import counted
from hfcast.report.blocks import Notes
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.palette import INK
from hfcast.report.standings import Standings
from hfcast.report.viewer import largest_first
from hfcast.results.store import Results

_MOST_CHECKS = 12
_MOST_PANELS = 6
_MARKED, _USED = "#d55e00", "#009e73"


def checks_notes(standings: Standings) -> Notes | None:
    table = standings.table("checks")
    if table.empty:
        return None
    entries = [(name, f"It {text}") for name, text in told_checks(table.head(_MOST_CHECKS))]
    if rest := where_the_rest_are(standings.results, _MOST_CHECKS):
        entries.append(("", rest))
    order = ", with the most at stake first" if len(table) > 1 else ""
    return Notes(f"{counted(len(table), 'series', 'series')} to check{order}", entries, "warning")


def told_checks(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Returns each series to check, and the text that follows its name. No advice is repeated."""
    advice = table.get("advice", pd.Series("", table.index))  # an earlier release gave none
    texts = table["reason"] + ". " + advice.where(~advice.duplicated(), "")
    return list(zip(table["series"], texts.str.rstrip(), strict=True))


def where_the_rest_are(results: Results, shown: int) -> str:
    others, sentences = len(results.table("checks")) - shown, []
    if others > 0:
        sentences.append(f"The workbook's sheet To check has the other {others:,}.")
    if "more_checks" in results.table_names:
        count = len(results.table("more_checks"))
        sentences.append(f"The file “more_checks” has {count:,} more, with less at stake.")
    return " ".join(sentences)


def screened_marks(standings: Standings, name: str, since: pd.Timestamp) -> list[Line]:
    """Returns chart markers for the values that screening flagged, and for their replacements."""
    rows = standings.table("screened", series=name)
    if rows.empty or (rows := rows[rows["time"] >= since]).empty:
        return []
    changed = rows[(rows["used"] - rows["observed"]).abs() > 1e-9 * rows["used"].abs()]
    marks = [
        Line(
            rows["time"].to_numpy(),
            rows["observed"].to_numpy(),
            Style(_MARKED, "o", None, hollow=True),
            "unusual",
        ),
        Line(
            changed["time"].to_numpy(),
            changed["used"].to_numpy(),
            Style(_USED, "D", None),
            "used instead",
        ),
    ]
    return [mark for mark in marks if len(mark.x)]


def screened_chart(standings: Standings) -> Chart | None:
    table = standings.table("screened")
    if table.empty:
        return None
    treated = set(table["series"])
    names = [name for name in largest_first(standings.results) if name in treated][:_MOST_PANELS]
    panels = []
    for name in names:
        history, own = standings.table("history", series=name), table[table["series"] == name]
        # Enough to show the latest episode against what is usual.
        history = history.tail(max(150, 2 * int((history["time"] >= own["time"].max()).sum())))
        actual = Line(
            history["time"].to_numpy(),
            history["actual"].to_numpy(),
            Style(INK, width=0.9),
            "actual",
        )
        marks = [*screened_marks(standings, name, history["time"].min()), actual]
        title = f"{name}: {', '.join(own['kind'].unique())}"
        panels.append(Subplot(marks, "", standings.data["value"], title))
    caption = "The file “screened” lists them all, and data.normal overrules any of them."
    return (
        Chart(
            "screened",
            "Values that were treated",
            caption,
            panels,
            min(len(panels), 2),
            panel_height=1.15,
        )
        if panels
        else None
    )
