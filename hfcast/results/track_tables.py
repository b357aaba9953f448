"""The tables that say how earlier forecasts did, and what has changed since the last one."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import divide
from hfcast.core.long_tables import concatenate
from hfcast.engine.study import Study
from hfcast.preparing.calendars import Calendars, is_averaged
from hfcast.results.like_for_like import Overlap
from hfcast.results.row_scores import scores_by
from hfcast.results.summary_tables import with_arrived_actuals
from hfcast.results.track_actuals import (
    WORKING_COLUMNS,
    as_scored,
    unmatched_warnings,
    with_actuals,
)
from hfcast.results.track_record import EarlierRounds

_CHANGES = {
    **dict.fromkeys(["level", "series"], "str"),
    **dict.fromkeys(["origin", "start", "end"], "datetime64[s]"),
    **dict.fromkeys(["previous", "mean", "change", "percent"], "float"),
}


def track_tables(
    earlier: EarlierRounds, study: Study, mean: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """`mean` is the new forecast, with a row for each series and a column for each time."""
    calendars, origin = study.calendars, study.series.panel.times[-1]
    kept = earlier.records(study.series)
    summaries = kept.pop("summary_track_record", pd.DataFrame())
    records = {name: with_actuals(rows, calendars) for name, rows in kept.items()}
    if "track_record" not in records:
        return {}
    own = records["track_record"]
    earlier.check_history(calendars.series)
    earlier.warnings.extend(unmatched_warnings(own, calendars))
    return {
        **{name: rows.drop(columns=WORKING_COLUMNS) for name, rows in records.items()},
        "summary_track_record": with_arrived_actuals(summaries, study)
        if len(summaries)
        else summaries,
        "track_scores": concatenate([_scores(rows) for rows in records.values()]),
        "adjustment_scores": _adjustment_scores(own),
        "changes": _changes(own[own["origin"] < origin], calendars, mean),
    }


def _scores(record: pd.DataFrame) -> pd.DataFrame:
    """Each earlier forecast at each level, over the values that have arrived."""
    rows = as_scored(record)
    actual = rows["scored"].to_numpy()
    labels = ["frequency", "origin", "model", "reconciliation", "level"]
    unadjusted = np.abs(actual - rows["unadjusted"].to_numpy())
    table = scores_by(rows, labels, actual, unadjusted_wmape=unadjusted)
    table.insert(0, "periods", rows.groupby(labels, sort=False, observed=True)["time"].nunique())
    return table.reset_index()


def _adjustment_scores(record: pd.DataFrame) -> pd.DataFrame:
    """The misses of each series that was named, with its adjustment and without."""
    if "change" not in record:
        return pd.DataFrame()
    rows = as_scored(record[record["change"] != ""])
    rows = rows.assign(
        mae=(rows["scored"] - rows["mean"]).abs(),
        unadjusted_mae=(rows["scored"] - rows["unadjusted"]).abs(),
    )
    groups = rows.groupby(["origin", "series", "change", "reason"], sort=False)
    table = groups[["mae", "unadjusted_mae"]].mean()
    table.insert(0, "periods", groups.size())
    return table.reset_index()


def _changes(record: pd.DataFrame, calendars: Calendars, mean: pd.DataFrame) -> pd.DataFrame:
    """Over the periods that the last forecast and this one share, the largest change first.

    A series that only one of them has changes by the whole of its forecast.
    """
    series = calendars.series
    rows = record[
        (record["origin"] == record["origin"].max())
        & (record["frequency"] == series.panel.frequency.name)
        & record["time"].isin(mean.columns)
    ]
    if rows.empty:
        return pd.DataFrame(columns=list(_CHANGES)).astype(_CHANGES)
    how, times = "mean" if is_averaged(series.options) else "sum", rows["time"].unique()
    names = {"level": series.hierarchy.level_of_series, "series": series.hierarchy.names}
    now = pd.DataFrame(names, dtype="str").assign(
        previous=rows.groupby("row")["mean"].agg(how).reindex(mean.index),
        mean=mean[times].agg(how, axis=1, skipna=False),
    )
    overlap = Overlap(rows, series)
    gone = overlap.dropped.groupby(["level", "series"], as_index=False).agg(previous=("mean", how))
    table = concatenate([now[now["previous"].notna() | ~overlap.is_shared], gone])
    table = table.assign(origin=rows["origin"].iloc[0], start=times.min(), end=times.max())
    table["change"] = table["mean"].fillna(0) - table["previous"].fillna(0)
    table["percent"] = 100 * divide(table["change"].to_numpy(), table["previous"].abs().to_numpy())
    table = table.sort_values("change", key=lambda change: -change.abs(), kind="stable")
    return table[list(_CHANGES)].astype(_CHANGES).reset_index(drop=True)
