"""Reads a regressor's forecasts as they were issued, and brings each onto the panel's grid."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, TimeArray
from hfcast.core.errors import some_of
from hfcast.core.panel import IssuedForecasts
from hfcast.reading.assembly.pivot import leaves_of
from hfcast.reading.assembly.second_file import Target, columns_of
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.cells.dates import read_dates
from hfcast.reading.data_options import IssuedOptions, RegressorOptions
from hfcast.reading.files.reader import read_tables
from hfcast.reading.files.table import Table
from hfcast.reading.layout.records import Records
from hfcast.reading.layout.roles import guess_time


def read_issued(
    regressors: Sequence[RegressorOptions], numeric: Container[str], target: Target, first: int
) -> dict[str, IssuedForecasts]:
    """Reads the past forecasts of a regressor and of its stations, keyed by regressor name.

    A station is one of several columns that make up the regressor. The panel starts at position
    `first` on the grid.
    """
    options = regressors[0].forecast
    assert options
    tables = read_tables(options.path, options, [options.issued])
    if regressors[0].name not in numeric:
        raise tables[0].source.error(
            f"'{regressors[0].name}' has categories, which cannot be issued."
        )
    options = _with_time(options, tables[0])
    return {each.name: _read(tables, options, each, target, first) for each in regressors}


def _with_time(options: IssuedOptions, table: Table) -> IssuedOptions:
    """Returns the options with `time` set: by default, to the other column that has dates."""
    issued = table.find(options.issued, "forecast.issued")
    rest = table.only([place for place in range(len(table.columns)) if place != issued])
    if (time := options.time or guess_time(rest)) is None:
        raise table.source.error(
            f"found no column with the time that each row forecasts, beside '{options.issued}'. "
            f"Set data.time to one of: {some_of(rest.names, 20)}."
        )
    return options.model_copy(update={"time": time})


def _read(
    tables: Sequence[Table],
    options: IssuedOptions,
    regressor: RegressorOptions,
    target: Target,
    first: int,
) -> IssuedForecasts:
    columns = (regressor.forecast and regressor.forecast.value) or columns_of(regressor)
    if len(columns) > 1 and regressor.combine == "mean" and tables[0].matches(regressor.name):
        columns = (regressor.name,)  # one forecast, of the stations' mean
    records = target.records(tables, options, columns, options.issued)
    issued, keys = _issue_times(records, options), dict(records.keys)
    del keys[options.issued]
    places, labels = leaves_of(replace(records, keys=keys))
    rows = pd.DataFrame({"issued": issued, "place": places, "time": records.times.by_row})
    rows = rows.assign(value=records.values * regressor.scale).dropna()
    if rows.empty:
        raise records.source.error(f"column '{records.value_name}' holds no numbers.")
    # The hour that comes twice, when the clocks go back, takes the mean of the two.
    rows = rows.groupby(["issued", "place", "time"], as_index=False)["value"].mean()
    times, starts = np.unique(rows["issued"].to_numpy("datetime64[s]"), return_index=True)
    parts = (np.split(rows[name].to_numpy(), starts[1:]) for name in ("place", "time", "value"))
    issues = [
        _one_issue(own, stamps, numbers, len(labels), target.grid, regressor)
        for own, stamps, numbers in zip(*parts, strict=True)
    ]
    firsts, values = zip(*issues, strict=True)
    note = f"{records.source.name}: {len(times):,} issued forecasts of '{regressor.name}'"
    target.report.notes.append(note)
    leaves = target.rows(labels, list(keys), regressor.name, records.source)
    return IssuedForecasts(times, np.array(firsts) - first, list(values), leaves)


def _issue_times(records: Records, options: IssuedOptions) -> TimeArray:
    labels = records.keys[options.issued]
    times = read_dates(labels.names, options, records.source).times[labels.codes]
    if (is_unread := np.isnat(times)).any():
        row = int(is_unread.argmax())
        text = labels.names[labels.codes[row]]
        problem = f"'{text}' in column '{options.issued}' is not a time. Correct it."
        raise records.source.error(problem, records.lines[row])
    return times


def _one_issue(
    places: np.ndarray,
    times: TimeArray,
    values: FloatArray,
    count: int,
    grid: TimeGrid,
    regressor: RegressorOptions,
) -> tuple[int, FloatArray]:
    """Puts the forecasts that were issued at one time onto the grid.

    It returns their first position on the grid, and their values as (series, period). `places`
    gives each value's series, out of `count`.
    """
    times = times.astype("datetime64[s]")
    positions = grid.positions(times)
    first, distinct = int(positions.min()), np.unique(positions)
    # The last value of a coarser file lasts as long as the one before it did.
    stop = int(distinct[-1] + np.diff(distinct[-2:]).max(initial=1))
    found, periods = np.full((count, stop - first), np.nan), np.arange(stop - first)
    for place in np.unique(places):
        own = (places == place) & grid.is_open(times)
        counts = np.bincount(positions[own] - first, minlength=len(periods))
        sums = np.bincount(positions[own] - first, values[own], len(periods))
        # A period that the issue covers only in part, such as its first day, would mislead.
        known = np.flatnonzero((counts > 0) & (counts >= np.median(counts)))
        if len(known):
            whole = sums[known] / (counts[known] if regressor.aggregate == "mean" else 1)
            span = periods[known[0] : known[-1] + np.diff(known[-2:]).max(initial=1)]
            found[place, span] = np.interp(span, known, whole)
    return first, found
