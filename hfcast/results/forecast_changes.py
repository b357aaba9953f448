"""What has changed since the last forecast, and why."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import divide
from hfcast.core.errors import some_of
from hfcast.core.long_tables import concatenate
from hfcast.hierarchy.summing import Hierarchy
from hfcast.preparing.calendars import is_averaged
from hfcast.preparing.observations import Observations
from hfcast.results.like_for_like import Overlap
from hfcast.results.track_actuals import as_scored

DRIVEN = "driven"  # among the ledger's tables: each forecast's part that is due to prices
_REFIT, _ACTUALS = "refitting", "the latest actuals"
_LEAST_MISS = 0.5  # percent. A smaller one would be written as 0%
# A judgement: a trend can carry a miss on into a change this many times its size. Beyond that, a
# regressor such as the weather is the likelier cause.
_MOST_CARRIED_ON = 2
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
    cells = _earlier_parts(rows, driven_then)
    cells["overridden"] = _moved_by_overrides(cells, rows["time"], parts)
    then = cells.groupby("row").agg(how).reindex(parts.mean.index)
    latest = pd.DataFrame(
        {name: own[times].agg(how, axis=1, skipna=False) for name, own in parts._asdict().items()}
    )
    names = {"level": series.hierarchy.level_of_series, "series": series.hierarchy.names}
    why = _with_leading_leaves(_reasons(then, latest, last, series), latest, then, series.hierarchy)
    now = pd.DataFrame(names, dtype="str").assign(
        previous=then["mean"], mean=latest["mean"], why=why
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


def _moved_by_overrides(then: pd.DataFrame, times: pd.Series, now: Parts) -> np.ndarray:
    """Returns how much of the change from each earlier forecast is due to overrides.

    That is never more than the change: an override that holds a value fixed has moved nothing.
    """
    cells = then["row"].to_numpy(int), now.mean.columns.get_indexer(times)
    move = now.mean.to_numpy()[cells] - then["mean"].to_numpy()
    own = move - (now.unadjusted.to_numpy()[cells] - then["unadjusted"].to_numpy())
    return own.clip(np.minimum(move, 0), np.maximum(move, 0))


def _with_leading_leaves(
    why: np.ndarray, now: pd.DataFrame, then: pd.DataFrame, hierarchy: Hierarchy
) -> np.ndarray:
    """Returns the causes, with a parent's vague one replaced by that of the leaf that moved it.

    Its own latest actuals are a vague cause too, if that leaf is the smaller part of it.
    """
    before, why = then["mean"].fillna(0).to_numpy(), why.copy()
    moves = now["mean"].to_numpy() - before
    for row in range(hierarchy.leaves.start):
        if not why[row].startswith((_REFIT, _ACTUALS)):
            continue
        own = hierarchy.summing[[row]]
        leaves = hierarchy.leaves.start + own.indices
        shares = own.data * moves[leaves] / moves[row]
        leaf, weight = leaves[shares.argmax()], own.data[shares.argmax()]
        is_vague = why[row].startswith(_REFIT) or abs(weight * before[leaf]) < abs(before[row]) / 2
        if shares.max() > 0.5 and is_vague and not why[leaf].startswith(_REFIT):
            why[row] = f"mostly {hierarchy.names[leaf]}: {why[leaf]}"
    return why


def _reasons(
    then: pd.DataFrame, now: pd.DataFrame, last: pd.DataFrame, series: Observations
) -> np.ndarray:
    """Returns the main cause of each series' change, such as overrides or the latest actuals."""
    moves, is_new = now - then, then["mean"].isna().to_numpy()
    added = series.hierarchy.sum_up(
        (now["unadjusted"] * is_new).to_numpy()[series.hierarchy.leaves]
    )
    by_leaf = then["overridden"].fillna(0).to_numpy()[series.hierarchy.leaves]
    overridden = series.hierarchy.sum_up(by_leaf)
    rest = (moves["mean"] - overridden - moves["driven"] - added).to_numpy()
    causes = {
        "overrides or adjustments": overridden,
        "planned prices or promotions": moves["driven"],
        "new series beneath it": added,
    }
    percents = 100 * divide(rest, then["mean"].abs().to_numpy(), otherwise=np.sign(rest))
    pushes = np.array([rest, *causes.values()]) * np.sign(moves["mean"].to_numpy())
    texts = np.array(["", *causes], dtype=object)[np.nan_to_num(pushes).argmax(axis=0)]
    texts = np.where(texts == "", _surprise_texts(last, percents, series), texts)
    return np.where(is_new, "a new series", np.where(moves["mean"] == 0, "", texts))


def _surprise_texts(last: pd.DataFrame, changes: np.ndarray, series: Observations) -> np.ndarray:
    """Returns a phrase for each series on why its forecast has changed by `changes` percent.

    It gives the last forecast's error if that can explain the change, or else a general cause.
    """
    sums = as_scored(last).groupby("row")[["scored", "mean", "unadjusted"]].sum()
    sums = sums.reindex(range(len(changes)))
    was_adjusted = ~np.isclose(sums["mean"], sums["unadjusted"])
    misses = 100 * divide(
        (sums["scored"] - sums["unadjusted"]).to_numpy(), sums["unadjusted"].abs().to_numpy()
    )
    is_cause = (misses * changes > 0) & (np.abs(misses) >= _LEAST_MISS)
    other = "changes in other series"
    if names := [f"'{name}'" for name in series.regressors if "=" not in name]:
        other = f"new values of {some_of(names, 3)}"
        is_cause &= np.abs(changes) <= _MOST_CARRIED_ON * np.abs(misses)
    texts = np.full(len(changes), f"{_REFIT}, or {other}", dtype=object)
    texts[series.is_launched] = "a change in the series that its launch follows"
    for row in np.flatnonzero(is_cause):
        side = "above" if misses[row] > 0 else "below"
        which = "unadjusted forecast" if was_adjusted[row] else "forecast"
        texts[row] = f"{_ACTUALS} were {abs(misses[row]):,.0f}% {side} their {which}"
    return texts
