"""The tables of the summaries: their forecasts, their tests and their track record."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import InputError
from hfcast.core.forecast_columns import Bounds
from hfcast.core.long_tables import Axes, concatenate, leading, long_table, method_axis
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.ledger import positions_of
from hfcast.engine.study import Study
from hfcast.engine.summarising import Summarised, outcomes, peak_positions, summaries_at
from hfcast.evaluate.scorecard import series_axis
from hfcast.preparing.summaries import Summary
from hfcast.results.renamed_series import rows_today
from hfcast.results.row_scores import scores_by

_LEADING = ("summary", "origin", "level", "series", "model", "reconciliation", "start", "end")


def summary_table(
    study: Study,
    method: Method,
    windows: Sequence[Window],
    found: Sequence[Summarised],
    mean: FloatArray,
) -> pd.DataFrame:
    """Returns the forecasts of the config's summaries, such as peaks and totals over many steps.

    It has a row for each summary, origin, series and span of steps.
    `found` has each origin's summaries, and `mean` the steps' forecasts from all the origins.
    """
    origins = [(end, window.horizon, window.scenario) for window in windows for end in window.ends]
    bounds = study.plan.config.bounds
    tables = [
        _rows(summary, method, own[summary.name], steps, bounds)
        for origin, own, steps in zip(origins, found, np.hsplit(mean, len(origins)), strict=True)
        for summary in summaries_at(study, *origin)
    ]
    if not tables:
        return pd.DataFrame()
    table = concatenate(tables)
    table = leading(table, *_LEADING, *table.columns.drop([*_LEADING, "definition"]))
    order = pd.Index(study.plan.config.summaries).get_indexer(table["summary"])
    return table.iloc[order.argsort(kind="stable")].reset_index(drop=True)


def _rows(
    summary: Summary, method: Method, forecast: Distribution, mean: FloatArray, bounds: Bounds
) -> pd.DataFrame:
    series, periods, options = summary.series, summary.periods, summary.options
    lasts = np.minimum(periods.stops, summary.end + summary.lengths[:, None]) - 1
    values = {
        "end": series.time_at(lasts),
        "actual": outcomes(summary, series.scored),
        **bounds.columns(forecast),
    }
    if options.of in ("max", "min"):
        values["time"] = series.time_at(peak_positions(summary, mean))
    if options.above is not None:
        values["chance_above"] = 1 - forecast.cdf(summary.thresholds()[:, None])
    labels = {"summary": [summary.name], "origin": series.time_at(np.array([summary.end - 1]))}
    axes: Axes = [
        labels | method_axis([method]),
        series_axis(series.hierarchy),
        {"start": series.time_at(periods.starts)},
    ]
    return long_table(axes, values).assign(definition=options.definition)


def headline_table(study: Study, figures: Summarised) -> pd.DataFrame:
    """A row for the top series' sum over the horizon, and one for its peak."""
    bounds = study.plan.config.bounds
    rows = [
        {"of": name} | {column: cells.item() for column, cells in bounds.columns(own).items()}
        for name, own in figures.items()
    ]
    return pd.DataFrame(rows)


def with_arrived_actuals(record: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Adds the actuals now known to earlier forecasts of summaries, such as peaks and totals.

    A summary whose definition has changed keeps the actuals that it had.
    """
    series, entries = study.series, study.plan.config.summaries
    actual, rows = record["actual"].to_numpy().copy(), rows_today(record, series.hierarchy)
    groups = record.groupby(["summary", "definition", "origin"], observed=True).indices
    for (name, definition, origin), own in groups.items():
        end = int(positions_of([origin], series)[0]) + 1
        if name not in entries or entries[name].definition != definition or not end:
            continue
        # A last period that is still to come gets one step too many, and so no actual.
        stop = series.panel.times.searchsorted(record["end"].to_numpy()[own].max()) + 1
        summary = Summary(name, entries[name], series, end, int(stop) - end)
        with suppress(InputError):  # the prices or lead times of that time may have gone
            starts = pd.Index(series.time_at(summary.periods.starts))
            columns = starts.get_indexer(record["start"].iloc[own])
            if (is_found := (columns >= 0) & (rows[own] >= 0)).any():
                found = outcomes(summary, series.scored)[rows[own], columns]
                actual[own] = np.where(is_found & ~np.isnan(found), found, actual[own])
    return record.assign(actual=actual)


def summary_scores(samples: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Scores the forecasts of summaries, such as peaks and totals, by sample and hierarchy level.

    Rows with no actual or no forecast are left out.
    """
    scored = {
        name: rows.dropna(subset=["actual", "mean"]) for name, rows in samples.items() if len(rows)
    }
    return concatenate(
        [_scores(rows.assign(sample=name)) for name, rows in scored.items() if len(rows)]
    )


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    labels = ["sample", "summary", "model", "reconciliation", "level"]
    table = scores_by(rows, labels, rows["actual"].to_numpy())
    table.insert(0, "points", rows.groupby(labels, sort=False, observed=True).size())
    return table.reset_index()
