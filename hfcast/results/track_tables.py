"""The tables that say how earlier forecasts did, and what has changed since the last one."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import divide
from hfcast.core.long_tables import concatenate
from hfcast.evaluate.metrics import coverage
from hfcast.preparing.calendars import Calendars, is_averaged
from hfcast.results.track_record import EarlierRounds, unmatched_warning, with_actuals


def track_tables(
    earlier: EarlierRounds, calendars: Calendars, mean: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """`mean` is the new forecast, with a row for each series and a column for each time."""
    origin = calendars.series.panel.times[-1]
    records = {
        name: with_actuals(rows, calendars)
        for name, rows in earlier.records(calendars.series).items()
    }
    if "track_record" not in records:
        return {}
    own = records["track_record"]
    earlier.check_history(calendars.series)
    earlier.warnings.append(unmatched_warning(own, calendars))
    return {
        **{name: rows.drop(columns=["scored", "row"]) for name, rows in records.items()},
        "track_scores": concatenate([_scores(rows) for rows in records.values()]),
        "adjustment_scores": _adjustment_scores(own),
        "changes": _changes(own[own["origin"] < origin], calendars, mean),
    }


def _scores(record: pd.DataFrame) -> pd.DataFrame:
    """Each earlier forecast at each level, over the values that have arrived."""
    rows = record.dropna(subset="scored")
    actual = rows["scored"].to_numpy()
    errors = actual - rows["mean"].to_numpy()
    terms = {
        "size": np.abs(actual),
        "wmape": np.abs(errors),
        "bias": -errors,
        "unadjusted_wmape": np.abs(actual - rows.get("unadjusted", rows["mean"])),
    }
    for percent in (name[3:] for name in rows if name.startswith("lo_")):
        lower, upper = (rows[f"{side}_{percent}"].to_numpy() for side in ("lo", "hi"))
        terms[f"coverage_{percent}"] = coverage(actual, lower, upper)
    labels = ["frequency", "origin", "model", "reconciliation", "level"]
    groups = rows[[*labels, "time"]].assign(**terms).groupby(labels, sort=False)
    table = groups[list(terms)].mean()
    for name in ("wmape", "bias", "unadjusted_wmape"):
        table[name] = 100 * divide(table[name].to_numpy(), table["size"].to_numpy())
    table.insert(0, "periods", groups["time"].nunique())
    return table.drop(columns="size").reset_index()


def _adjustment_scores(record: pd.DataFrame) -> pd.DataFrame:
    """The misses of each series that was named, with its adjustment and without."""
    if "change" not in record:
        return pd.DataFrame()
    rows = record[record["change"] != ""].dropna(subset="scored")
    rows = rows.assign(
        mae=(rows["scored"] - rows["mean"]).abs(),
        unadjusted_mae=(rows["scored"] - rows["unadjusted"]).abs(),
    )
    groups = rows.groupby(["origin", "series", "change", "reason"], sort=False)
    table = groups[["mae", "unadjusted_mae"]].mean()
    table.insert(0, "periods", groups.size())
    return table.reset_index()


def _changes(record: pd.DataFrame, calendars: Calendars, mean: pd.DataFrame) -> pd.DataFrame:
    """Over the periods that the last forecast and this one share, the largest change first."""
    series = calendars.series
    rows = record[
        (record["origin"] == record["origin"].max())
        & (record["frequency"] == series.panel.frequency.name)
        & (record["row"] >= 0)
        & record["time"].isin(mean.columns)
    ]
    now = mean.to_numpy()[rows["row"], mean.columns.get_indexer(rows["time"])]
    how = "mean" if is_averaged(series.options) else "sum"
    table = (
        rows.assign(now=now)
        .groupby("row")
        .agg(
            origin=("origin", "first"),
            start=("time", "min"),
            end=("time", "max"),
            previous=("mean", how),
            mean=("now", how),
        )
    )
    table.insert(0, "series", pd.array([series.hierarchy.names[row] for row in table.index], "str"))
    levels = [series.hierarchy.level_of_series[row] for row in table.index]
    table.insert(0, "level", pd.array(levels, "str"))
    table["change"] = table["mean"] - table["previous"]
    table["percent"] = 100 * divide(table["change"].to_numpy(), table["previous"].abs().to_numpy())
    return table.sort_values("change", key=lambda change: -change.abs(), kind="stable").reset_index(
        drop=True
    )
