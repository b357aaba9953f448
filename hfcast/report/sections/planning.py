"""The demand planner's list, with the launches, the lost demand and the effects of prices."""

import numpy as np
import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.formatting import rounded
from hfcast.report.blocks import Section, TableBlock, Tabs, cut_note, in_order, numbers, texts
from hfcast.report.standings import Standings
from hfcast.report.wording import span_text, time_texts

_MOST_SHOWN = 20


def worklist_section(standings: Standings) -> Section:
    blocks = [_worklist(standings), _launches(standings), _lost_demand(standings)]
    return Section("Work list", "Where your time is best spent.", blocks)


def _worklist(standings: Standings) -> TableBlock | None:
    table = standings.table("worklist")
    if table.empty:
        return None
    rows = table.head(_MOST_SHOWN)
    columns = [
        texts("Series", rows["series"]),
        texts("Class", rows["abc"] + rows["xyz"]),
        numbers("Volume", rows["volume"], help="Its forecast over the whole horizon."),
        numbers("Share (%)", rows["share"], ",.1f"),
        numbers("Past miss (%)", rows["wmape"], ",.1f"),
    ]
    if rows["why"].any():
        columns += [numbers("Change (%)", rows["percent"], ",.1f"), texts("Why", rows["why"])]
    note = (
        "Volume is the forecast over the whole horizon. The A series are the largest, up to the "
        "one that passes 80% of it, and B go on to 95%. Tests missed an X by under 20%, "
        "a Y by under 50%, and a Z by more. "
        "Within A, B and C, the largest likely miss comes first."
    )
    note += cut_note(len(table), "worklist", _MOST_SHOWN)
    return TableBlock("By volume, and by how well each can be forecast", columns, note)


def _launches(standings: Standings) -> TableBlock | None:
    table = standings.table("launches")
    if table.empty:
        return None
    rows = table.tail(_MOST_SHOWN)
    columns = [
        texts("Series", rows["series"]),
        in_order("Start", time_texts(rows["start"], standings.data["frequency"])),
        texts("Forecast from", rows["kind"] + " " + rows["source"]),
        numbers("Sold so far", rows["sold"]),
        numbers("Forecast", rows["forecast"], help="Over the whole horizon."),
        numbers("Doubt (%)", rows["level_doubt"], ",.0f", "The typical miss of its guessed level."),
    ]
    note = (
        "Doubt is how far off such a guess at a new series' size typically is. It narrows as the "
        "series' own sales arrive."
    )
    return TableBlock("Launches", columns, note + cut_note(len(table), "launches", _MOST_SHOWN))


def _lost_demand(standings: Standings) -> TableBlock | None:
    table, frequency = standings.table("lost_demand"), standings.data["frequency"]
    if table.empty:
        return None
    sums = table.groupby("series").agg(
        lost=("lost", "sum"), periods=("time", "size"), latest=("time", "max")
    )
    rows = sums.sort_values(["latest", "lost"], ascending=False).head(_MOST_SHOWN)
    columns = [
        texts("Series", rows.index),
        in_order("Last marked", time_texts(rows["latest"], frequency)),
        numbers("Periods marked", rows["periods"], ",.0f"),
        numbers("Lost", rows["lost"]),
    ]
    note = (
        f"About {rounded(table['lost'].sum(), 3)} went unsold in "
        f"{counted(len(sums), 'series', 'series')}, over {span_text(table['time'], frequency)}. "
        "The forecast learns from the sales with that added. "
        "The file “lost_demand” has each period."
    )
    return TableBlock("Demand that was lost", columns, note)


def effects_tables(standings: Standings) -> Tabs | None:
    table = standings.table("effects")
    if table.empty:
        return None
    return Tabs(
        [_effects(str(name), rows) for name, rows in table.groupby("regressor", sort=False)]
    )


def _effects(name: str, table: pd.DataFrame) -> TableBlock:
    rows, is_price = table.head(_MOST_SHOWN), table["kind"].iloc[0] == "elasticity"
    form, size = ",.2f" if is_price else ",.1f", table["at"].iloc[0]
    columns = [
        texts("Series", rows["series"]),
        numbers("Elasticity" if is_price else "Uplift (%)", rows["effect"], form),
        numbers("80% from", rows["low"], form),
        numbers("to", rows["high"], form),
    ]
    if np.isfinite(rows["alone"]).any():
        columns.append(
            numbers("Alone", rows["alone"], form, "By its own history, without its siblings'.")
        )
    when = "rises by 1%" if is_price else "is on" if size == 1 else f"is {rounded(size)} and not 0"
    note = f"The percentage by which a series moves when {name} {when}."
    return TableBlock(
        f"The effect of {name}", columns, note + cut_note(len(table), "effects", _MOST_SHOWN)
    )
