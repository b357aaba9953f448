"""The tables that say how earlier forecasts did, and what has changed since the last one."""

import numpy as np
import pandas as pd

from hfcast.core.long_tables import concatenate
from hfcast.engine.study import Study
from hfcast.results.forecast_changes import DRIVEN, Parts, changes_table
from hfcast.results.row_scores import adjustment_verdicts, scores_by
from hfcast.results.summary_tables import with_arrived_actuals
from hfcast.results.track_actuals import (
    WORKING_COLUMNS,
    as_scored,
    unmatched_warnings,
    with_actuals,
)
from hfcast.results.track_record import EarlierRounds


def track_tables(earlier: EarlierRounds, study: Study, parts: Parts) -> dict[str, pd.DataFrame]:
    calendars, origin = study.calendars, study.series.panel.times[-1]
    kept = earlier.records(study.series)
    summaries = kept.pop("summary_track_record", pd.DataFrame())
    records = {name: with_actuals(rows, calendars) for name, rows in kept.items()}
    if "track_record" not in records:
        return {}
    own, driven = records["track_record"], earlier.ledger.published.get(DRIVEN, pd.DataFrame())
    earlier.check_history(calendars.series)
    earlier.warnings.extend(unmatched_warnings(own, calendars))
    return {
        **{name: rows.drop(columns=WORKING_COLUMNS) for name, rows in records.items()},
        "summary_track_record": with_arrived_actuals(summaries, study)
        if len(summaries)
        else summaries,
        "track_scores": concatenate([_scores(rows) for rows in records.values()]),
        "adjustment_scores": _adjustment_scores(own),
        "changes": changes_table(own[own["origin"] < origin], study.series, parts, driven),
    }


def _scores(record: pd.DataFrame) -> pd.DataFrame:
    """Scores each earlier forecast at each level, over the values that have arrived."""
    rows = as_scored(record)
    actual = rows["scored"].to_numpy()
    labels = ["frequency", "origin", "model", "reconciliation", "level"]
    unadjusted = np.abs(actual - rows["unadjusted"].to_numpy())
    table = scores_by(rows, labels, actual, unadjusted_wmape=unadjusted)
    groups = rows.groupby(labels, sort=False, observed=True)
    table.insert(0, "periods", groups["time"].nunique())
    return table.assign(forecast=groups["mean"].sum(), actual=groups["scored"].sum()).reset_index()


def _adjustment_scores(record: pd.DataFrame) -> pd.DataFrame:
    """Returns the MAE of each past adjustment's series, with the adjustment and without it."""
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
    table["verdict"] = adjustment_verdicts(table)
    return table.assign(start=groups["time"].min(), end=groups["time"].max()).reset_index()
