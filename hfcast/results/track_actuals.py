"""Sets the actuals that have arrived beside earlier forecasts, like for like."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.core.errors import some_of
from hfcast.core.forecast_columns import bound_columns
from hfcast.preparing.calendars import Calendars
from hfcast.results.like_for_like import Overlap, without_leaves
from hfcast.results.renamed_series import rows_today

WORKING_COLUMNS = ["row", "scored", "dropped_mean", "dropped_unadjusted"]  # not published


def with_actuals(record: pd.DataFrame, calendars: Calendars) -> pd.DataFrame:
    """Adds today's actuals, and the WORKING_COLUMNS, to a track record.

    Revised actuals replace the old ones, which stay where the data no longer has any. `row` is each
    series' place in today's hierarchy or -1, and `scored` the actual unless its period is abnormal.
    The `dropped` columns are the part of each forecast that `scored` lacks.
    """
    record = record.assign(row=rows_today(record, calendars.series.hierarchy))
    # Most rounds had just today's series, and need no matching.
    rows = record.groupby("origin")["row"]
    is_alike = (rows.transform("nunique") == calendars.series.hierarchy.size) & (
        rows.transform("min") >= 0
    )
    overlaps = [Overlap(own, calendars.series) for _, own in record[~is_alike].groupby("origin")]
    actual, scored = _like_for_like(record, overlaps, calendars)
    dropped = np.zeros((2, len(record)))
    for each in overlaps:
        columns = ("mean", "unadjusted" if "unadjusted" in record else "mean")
        dropped[:, each.record.index] = list(map(each.dropped_part, columns))
    is_new, old = ~np.isnan(actual + dropped[0]), record["actual"].to_numpy()
    return record.assign(
        actual=np.where(is_new & (dropped[0] == 0), actual, old),
        scored=np.where(is_new, scored, old),
        dropped_mean=np.where(is_new, dropped[0], 0),
        dropped_unadjusted=np.where(is_new, dropped[1], 0),
    )


def as_scored(record: pd.DataFrame) -> pd.DataFrame:
    """Returns the track record's rows that have an actual to score against.

    Their forecasts and bounds are reduced by the part from leaves no longer in the data.
    """
    rows = record.dropna(subset="scored")
    moved = ["mean", *bound_columns(rows)]
    return rows.assign(
        **{name: rows[name] - rows["dropped_mean"] for name in moved},
        unadjusted=rows.get("unadjusted", rows["mean"]) - rows["dropped_unadjusted"],
    )


def _like_for_like(
    record: pd.DataFrame, overlaps: Sequence[Overlap], calendars: Calendars
) -> FloatArray:
    """Returns each row's actual and its value to score, without leaves added since its forecast."""
    found, alike = _looked_up(record, calendars), defaultdict(list)
    for each in (each for each in overlaps if each.added.any()):
        alike[each.added.tobytes()].append(each)
    for group in alike.values():
        rows = pd.concat(each.record[each.is_compared] for each in group)
        fewer = replace(calendars, series=without_leaves(calendars.series, group[0].added))
        # Unfinished periods stay unscored, without screening the data a second time.
        is_unscored = np.asarray(np.isnan(calendars.series.scored).all(axis=0))
        found[:, rows.index] = _looked_up(rows, fewer, is_unscored)
    return found


def _looked_up(
    record: pd.DataFrame, calendars: Calendars, is_unscored: BoolArray | None = None
) -> FloatArray:
    rows, found = record["row"].to_numpy(), np.full((2, len(record)), np.nan)
    for name, (times, *values) in _actuals_by_frequency(calendars, is_unscored).items():
        columns = pd.Index(times).get_indexer(record["time"])
        own = (record["frequency"] == name).to_numpy() & (rows >= 0) & (columns >= 0)
        found[:, own] = [each[rows[own], columns[own]] for each in values]
    return found


def unmatched_warnings(record: pd.DataFrame, calendars: Calendars) -> Iterator[str]:
    """Warns if the data's frequency or its set of series has changed since the last forecast.

    Older forecasts are not checked, so each change is reported only once.
    """
    latest = record[record["origin"] == record["origin"].max()]
    then, now = latest["frequency"].iloc[0], _frequency(calendars)
    if then != now and then not in calendars.grids:
        yield (
            f"The last forecast was {then} and the data is now {now}, so it stays in the track "
            "record with no new actuals."
        )
        return
    if gone := latest.loc[latest["row"] < 0, "series"].unique().tolist():
        yield (
            f"The hierarchy no longer has {len(gone):,} series of the last forecast "
            f"({some_of(gone, 3)}). The track record keeps those forecasts, with no new actuals, "
            "and scores their totals on the series that remain."
        )
    if (added := Overlap(latest, calendars.series).added).any():
        yield (
            f"The data has the history of {added.sum():,} series that the last forecast lacked "
            f"({calendars.series.some_leaves(added)}). The track record scores earlier forecasts "
            "only on the series that they covered. Nothing is needed."
        )


def _frequency(calendars: Calendars) -> str:
    return calendars.series.panel.frequency.name


def _actuals_by_frequency(
    calendars: Calendars, is_unscored: BoolArray | None
) -> Mapping[str, tuple[TimeArray, FloatArray, FloatArray]]:
    series = calendars.series
    judged = series.scored if is_unscored is None else np.where(is_unscored, np.nan, series.scored)
    found = {_frequency(calendars): (series.panel.times, series.actuals, judged)}
    for name in calendars.grids:
        periods = calendars.whole(name, len(series.panel.times))
        actuals, scored = (calendars.values(periods, each) for each in (series.actuals, judged))
        found[name] = periods.times, actuals, scored
    return found
