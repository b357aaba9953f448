"""Brings regressors onto the panel's grid and leaves, from its own records or a second file."""

from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import InputError, some_of
from hfcast.core.panel import Regressor
from hfcast.reading.assembly.pivot import Pivot, pivot, repeat_rule
from hfcast.reading.assembly.resampling import Block, resample
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.assembly.timeline import check_resampling, distinct_times, own_grid
from hfcast.reading.data_options import DataOptions, RegressorOptions
from hfcast.reading.files.reader import read_tables
from hfcast.reading.files.table import Source, Table
from hfcast.reading.layout.categories import with_indicators
from hfcast.reading.layout.layouts import read_records
from hfcast.reading.layout.records import concatenate
from hfcast.reading.questions import Question
from hfcast.reading.reading_options import ReadingOptions


def columns_of(regressor: RegressorOptions) -> tuple[str, ...]:
    return regressor.value or (regressor.name,)


def on_grid(
    numbers: FloatArray,
    layout: Pivot,
    grids: tuple[TimeGrid, TimeGrid],
    regressor: RegressorOptions,
    reading: ReadingOptions,
) -> Block:
    """A regressor's records, resampled from the first grid to the second."""
    # Rows that are summed into one value are its parts, which make a regressor as leaves do.
    merge = regressor.across if layout.merge == "sum" and regressor.path is None else None
    matrix = layout.matrix(numbers, repeat_rule(reading, regressor.aggregate, grids[1]), merge)
    block = Block(matrix * regressor.scale, layout.first)
    skipped = Block(layout.skipped[None] * 1.0, layout.first)
    return resample(block, skipped, *grids, regressor.aggregate, regressor.incomplete).block


def from_second_file(
    regressor: RegressorOptions,
    key_names: Sequence[str],
    keys: Sequence[tuple[str, ...]],
    final: TimeGrid,
    report: Source,
    setting: str,
) -> dict[str, Block]:
    """By name: one, or each category's. The file may have any of the hierarchy's keys, or none."""
    assert regressor.path is not None
    try:
        tables = read_tables(regressor.path, regressor, columns_of(regressor))
        expanded, parts = with_indicators(tables, regressor, regressor)
        return {each.name: _read(expanded, each, key_names, keys, final, report) for each in parts}
    except InputError as error:
        where = f"For this file, such settings go in the regressor '{regressor.name}'."
        if isinstance(error, Question):
            raise InputError(
                Question(f"{error.problem} {where}", error.choices, block=setting)
            ) from None
        raise InputError(f"{error} {where}") if "data." in str(error) else error from None


def _read(
    tables: Sequence[Table],
    regressor: RegressorOptions,
    key_names: Sequence[str],
    keys: Sequence[tuple[str, ...]],
    final: TimeGrid,
    report: Source,
) -> Block:
    columns, table = columns_of(regressor), tables[0]
    shared = [index for index, name in enumerate(key_names) if table.matches(name)]
    options = DataOptions(
        **regressor.model_dump(include=set(ReadingOptions.model_fields)), value=columns[0]
    )
    others = {column: [column] for column in columns[1:]}
    names = [key_names[index] for index in shared]
    records = concatenate([read_records(each, options, names, others) for each in tables])
    own = own_grid(records, distinct_times(records), final.spacing)
    check_resampling(records, own, final, regressor.aggregate)
    layout = pivot(records, own, regressor)
    numbers = np.mean([records.values, *records.extras.values()], axis=0)
    block = on_grid(numbers, layout, (own, final), regressor, regressor)
    report.notes.append(f"{table.source.name}: {own.spacing.name} regressor '{regressor.name}'")
    report.warnings.extend(records.source.warnings)
    if not shared:
        return block
    rows = {key: row for row, key in enumerate(layout.keys)}
    wanted = [tuple(key[index] for index in shared) for key in keys]
    if lacking := sorted({"/".join(key) for key in wanted if key not in rows}):
        raise table.source.error(
            f"regressor '{regressor.name}' has no rows for {some_of(lacking)}."
        )
    return Block(block.values[[rows[key] for key in wanted]], block.first)


def aligned(
    block: Block, regressor: RegressorOptions, first: int, stop: int, report: Source
) -> Regressor:
    """From the panel's first period to its last, or on to the regressor's own last."""
    known = block.values[~np.isnan(block.values)]
    if known.size and (known == 1).all() and known.size < block.values.size:
        block = Block(np.nan_to_num(block.values), block.first)
        report.notes.append(f"'{regressor.name}' is 1 or blank, so its blanks count as 0")
    values = block.between(first, max(stop, block.observed()[1]))
    if not np.isfinite(values).any():
        raise report.error(f"'{regressor.name}' has no value in or after the span of the data.")
    alike = np.array_equal(values, np.broadcast_to(values[:1], values.shape), equal_nan=True)
    return Regressor(
        values[:1] if alike and regressor.across == "mean" else values, regressor.across
    )
