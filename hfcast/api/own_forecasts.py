"""Reconciles forecasts that were made elsewhere."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hfcast.api.labelled import LabelledTable, column_among, find_labelling
from hfcast.config.load_plan import plan_from
from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import InputError, some_of
from hfcast.core.forecast_columns import Bounds, from_given_quantiles, probability_columns
from hfcast.core.forecasts import Forecast
from hfcast.core.long_tables import long_table
from hfcast.intervals.propagation import apply_projection
from hfcast.reconcile.least_squares import LeastSquares
from hfcast.reconcile.reconciliation import Reconciliation, ReconciliationProblem
from hfcast.reconcile.residuals import Residuals


def reconcile_forecasts(
    forecasts: pd.DataFrame,
    method: str | Mapping[str, Any] = "wls_struct",
    *,
    hierarchy: Sequence[str] | Sequence[Sequence[str]] | None = None,
    history: pd.DataFrame | None = None,
    column: str = "mean",
    intervals: Sequence[float] = (80, 95),
    quantiles: Sequence[float] = (),
) -> pd.DataFrame:
    """Makes your own forecasts add up.

    `forecasts` has a row for each series and time: `time` or `ds`, the forecast in `column`, and
    for intervals a `deviation`, or bounds or quantiles such as `lo_80` and `q10`. A series is named
    by a path in `series` or `unique_id`, or by the key columns that `hierarchy` lists, left empty
    where they are summed over. Methods that use the past need `history`: the same labels, `actual`
    or `y`, and fitted values in `fitted` or in `column`.
    """
    raw: dict[str, Any] = {
        "data": {},
        "evaluation": {"horizon": 1, "intervals": intervals},
        "reconcile": [method],
    }
    raw |= {"hierarchy": hierarchy, "quantiles": quantiles}
    config = plan_from(raw, "reconcile_forecasts", Path(), needs_source=False).config
    [entry] = config.reconcile or ()
    forecasts = _without_index(forecasts)
    labelling = find_labelling(forecasts, config.hierarchy)
    if isinstance(entry, LeastSquares):
        entry = entry.model_copy(update={"fixed": tuple(map(labelling.own_name, entry.fixed))})
    given = LabelledTable(forecasts, labelling, "forecasts")
    base = _distribution(given, column, entry)
    mean, deviation = base.mean, base.deviation
    actual = fitted = mean[:, :0]
    if history is not None:
        actual, fitted = _past(
            LabelledTable(_without_index(history), labelling, "history"), column, entry
        )
    residuals = Residuals.of(actual, fitted, deviation[:, 0])
    problem = ReconciliationProblem(
        labelling.hierarchy, actual, residuals, np.zeros(len(mean), dtype=bool), fitted=fitted
    )
    reconciled = _reconcile(entry, Forecast(base, fitted), problem)
    bounds = Bounds() if np.isnan(deviation).all() else config.bounds
    columns = bounds.columns(reconciled.distribution)
    columns = {column: columns.pop("mean"), **columns}
    table = long_table([labelling.output_labels(), {given.time_column: given.times}], columns)
    return table.astype(dict.fromkeys(table.select_dtypes("category"), "str"))


def _distribution(given: LabelledTable, column: str, entry: Reconciliation) -> Distribution:
    mean = _complete(given, column, entry)
    if "deviation" in given.table:
        deviation = _complete(given, "deviation", entry)
        if (deviation < 0).any():
            raise InputError(
                "forecasts: 'deviation' has negative values. Give standard deviations."
            )
        return Distribution(mean, deviation)
    names = probability_columns((name for name in given.table if isinstance(name, str)), column)
    try:
        quantiles = {chance: _complete(given, name, entry) for chance, name in names.items()}
    except InputError as error:
        warnings.warn(f"{error} Until then, only the means are reconciled.", stacklevel=3)
        quantiles = {}
    return from_given_quantiles(mean, quantiles)


def _without_index(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index([name for name in table.index.names if name and name not in table])


def _past(past: LabelledTable, column: str, entry: Reconciliation) -> tuple[FloatArray, FloatArray]:
    """Returns the actual and the fitted values."""
    hierarchy = past.labelling.hierarchy
    actual = past.values(column_among(past.table, ("actual", "y"), "history"))
    actual = np.where(np.isnan(actual), hierarchy.sum_up(actual[hierarchy.leaves]), actual)
    if absent := [hierarchy.names[row] for row in np.flatnonzero(np.isnan(actual).all(axis=1))]:
        raise InputError(f"history: there are no values for {some_of(absent)}. Add their rows.")
    has_fitted = "fitted" in past.table or column in past.table
    if has_fitted or entry.needs_history:
        return actual, past.values(column_among(past.table, ("fitted", column), "history"))
    return actual, actual * np.nan


def _complete(given: LabelledTable, column: str, entry: Reconciliation) -> FloatArray:
    values, hierarchy = given.values(column), given.labelling.hierarchy
    if entry.type == "bottom_up":
        values[: hierarchy.leaves.start] = 0  # they play no part, so they may be absent
    if missing := [
        hierarchy.names[row] for row in np.flatnonzero(~np.isfinite(values).all(axis=1))
    ]:
        raise InputError(
            f"forecasts: {entry.type} needs '{column}' for these series at every time: "
            f"{some_of(missing)}. Add their rows."
        )
    return values


def _reconcile(entry: Reconciliation, base: Forecast, problem: ReconciliationProblem) -> Forecast:
    if entry.interval_method not in (None, "normal", "calibrated"):
        raise InputError(
            "method: only normal intervals can be made here. Use a `supplied` model in `run`."
        )
    try:
        entry.check(problem.hierarchy, problem.history.shape[1])
    except ValueError as error:
        raise InputError(f"method: {error}".replace("training data", "`history`")) from error
    reconciled = apply_projection(base, entry.projection(problem), problem, entry.correlation)
    for text in problem.warnings:
        warnings.warn(f"{entry.type}: {text}", stacklevel=3)
    return reconciled
