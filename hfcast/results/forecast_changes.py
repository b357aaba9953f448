"""What has changed since the last forecast, and why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import divide
from hfcast.core.long_tables import concatenate
from hfcast.preparing.calendars import is_averaged
from hfcast.preparing.observations import Observations
from hfcast.results.like_for_like import Overlap
from hfcast.results.track_actuals import as_scored

DRIVEN = "driven"  # among the ledger's tables: each forecast's part that is due to prices
_COLUMNS = {
    **dict.fromkeys(["level", "series"], "str"),
    **dict.fromkeys(["origin", "start", "end"], "datetime64[s]"),
    **dict.fromkeys(["previous", "mean", "change", "percent"], "float"),
    "why": "str",
}


class Parts(NamedTuple):
    """The new forecast and its parts, each with a row for a series and a column for a time."""

    mean: pd.DataFrame
    unadjusted: pd.DataFrame
    driven: pd.DataFrame  # due to prices and promotions


def changes_table(
    record: pd.DataFrame, series: Observations, parts: Parts, driven_then: pd.DataFrame
) -> pd.DataFrame:
    """Returns each series' change over the periods that both forecasts cover, the largest first.

    A series that only one of them has changes by the whole of its forecast.
    """
    last = record[
        (record["origin"] == record["origin"].max())
        & (record["frequency"] == series.panel.frequency.name)
    ]
    rows = last[last["time"].isin(parts.mean.columns)]
    if rows.empty:
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    how, times = "mean" if is_averaged(series.options) else "sum", rows["time"].unique()
    then = _earlier_parts(rows, driven_then).groupby("row").agg(how).reindex(parts.mean.index)
    latest = pd.DataFrame(
        {name: own[times].agg(how, axis=1, skipna=False) for name, own in parts._asdict().items()}
    )
    names = {"level": series.hierarchy.level_of_series, "series": series.hierarchy.names}
    now = pd.DataFrame(names, dtype="str").assign(
        previous=then["mean"], mean=latest["mean"], why=_reasons(then, latest, last, series)
    )
    overlap = Overlap(rows, series)
    gone = overlap.dropped.groupby(["level", "series"], as_index=False).agg(previous=("mean", how))
    table = concatenate(
        [
            now[now["previous"].notna() | ~overlap.is_shared],
            gone.assign(why="no longer in the data"),
        ]
    )
    table = table.assign(origin=rows["origin"].iloc[0], start=times.min(), end=times.max())
    table["change"] = table["mean"].fillna(0) - table["previous"].fillna(0)
    table["percent"] = 100 * divide(table["change"].to_numpy(), table["previous"].abs().to_numpy())
    table = table.sort_values("change", key=lambda change: -change.abs(), kind="stable")
    return table[list(_COLUMNS)].astype(_COLUMNS).reset_index(drop=True)


def _earlier_parts(rows: pd.DataFrame, driven: pd.DataFrame) -> pd.DataFrame:
    parts = rows[["row", "mean"]].assign(
        unadjusted=rows.get("unadjusted", rows["mean"]), driven=0.0
    )
    if len(driven):
        labels = ["origin", "series", "time"]
        known = rows[labels].merge(driven.astype({"series": "str"}), "left", labels)
        parts["driven"] = known["driven"].fillna(0).to_numpy()
    return parts


def _reasons(
    then: pd.DataFrame, now: pd.DataFrame, last: pd.DataFrame, series: Observations
) -> np.ndarray:
    """Names the part of each series' change that does the most to move it that way."""
    moves, is_new = now - then, then["mean"].isna().to_numpy()
    added = series.hierarchy.sum_up(
        (now["unadjusted"] * is_new).to_numpy()[series.hierarchy.leaves]
    )
    rest = (moves["unadjusted"] - moves["driven"] - added).to_numpy()
    causes = {
        "overrides or adjustments": moves["mean"] - moves["unadjusted"],
        "planned prices or promotions": moves["driven"],
        "new series beneath it": added,
    }
    pushes = np.array([rest, *causes.values()]) * np.sign(moves["mean"].to_numpy())
    texts = np.array(["", *causes], dtype=object)[np.nan_to_num(pushes).argmax(axis=0)]
    texts = np.where(texts == "", _surprise_texts(last, rest, series.is_launched), texts)
    return np.where(is_new, "a new series", np.where(moves["mean"] == 0, "", texts))


def _surprise_texts(last: pd.DataFrame, changes: np.ndarray, is_launched: np.ndarray) -> np.ndarray:
    """Words each series' latest miss, if its forecast has since moved in the same direction."""
    sums = as_scored(last).groupby("row")[["scored", "mean", "unadjusted"]].sum()
    sums = sums.reindex(range(len(changes)))
    was_adjusted = ~np.isclose(sums["mean"], sums["unadjusted"])
    misses = 100 * divide(
        (sums["scored"] - sums["unadjusted"]).to_numpy(), sums["unadjusted"].abs().to_numpy()
    )
    texts = np.full(len(changes), "refitting, or changes in other series", dtype=object)
    texts[is_launched] = "a launch"
    for row in np.flatnonzero((misses * changes > 0) & (np.abs(misses) >= 0.5)):
        side = "above" if misses[row] > 0 else "below"
        which = "unadjusted forecast" if was_adjusted[row] else "forecast"
        texts[row] = f"the latest actuals were {abs(misses[row]):,.0f}% {side} their {which}"
    return texts
