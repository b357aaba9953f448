"""Brings regressors onto the panel's grid and leaves, from its own records or a second file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfcast.core import limits
from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.panel import IssuedForecasts, Regressor
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.issued import read_issued
from hfcast.reading.assembly.pivot import Pivot, pivot, repeat_rule
from hfcast.reading.assembly.resampling import Block, refined, resample
from hfcast.reading.assembly.second_file import Keys, Target, columns_of, naming_the_setting
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.assembly.timeline import check_resampling, distinct_times, own_grid
from hfcast.reading.data_options import DataOptions, RegressorOptions
from hfcast.reading.files.reader import read_tables
from hfcast.reading.files.table import Source, Table
from hfcast.reading.layout.categories import with_indicators
from hfcast.reading.reading_options import ReadingOptions


def on_grid(
    numbers: FloatArray,
    layout: Pivot,
    grids: tuple[TimeGrid, TimeGrid],
    regressor: RegressorOptions,
    reading: ReadingOptions,
) -> Block:
    """Resamples a regressor's records from the first grid to the second."""
    # Rows that are summed into one value are its parts, which make a regressor as leaves do.
    merge = regressor.across if layout.merge == "sum" and not regressor.has_source else None
    matrix = layout.matrix(numbers, repeat_rule(reading, regressor.aggregate, grids[1]), merge)
    block = Block(matrix * regressor.scale, layout.first)
    skipped = Block(layout.skipped[None] * 1.0, layout.first)
    return resample(block, skipped, *grids, regressor.aggregate, regressor.incomplete).block


def read_regressors(
    filed: Filed,
    leaves: IntArray,
    keys: Keys,
    span: range,
    options: DataOptions,
    regressors: Sequence[RegressorOptions],
) -> dict[str, Regressor]:
    """Returns the regressors by name, for these leaves and keys, over this span of the grid."""
    records, grids = filed.records, (filed.timeline.own, filed.timeline.final)
    target = Target(list(records.keys), keys, grids[1], records.source)
    found: dict[str, Regressor] = {}
    for place, regressor in enumerate(regressors):
        setting, blocks = f"data.regressors.{place}", {}
        if regressor.has_source:
            with naming_the_setting(regressor.name, setting):
                blocks = _from_second_file(regressor, target)
        else:
            for each in (regressor, *regressor.stations):
                block = on_grid(records.extras[each.name], filed.layout, grids, each, options)
                blocks[each.name] = Block(block.values[leaves], block.first)
        found |= _finished(regressor, blocks, target, span, setting)
    return found


def _finished(
    regressor: RegressorOptions, blocks: dict[str, Block], target: Target, span: range, setting: str
) -> dict[str, Regressor]:
    """Turns a regressor's blocks into regressors aligned with the panel, keyed by name.

    It attaches any issued forecasts, and any stations (columns that are weighted separately).
    """
    own = {name: _aligned(block, regressor, span, target.report) for name, block in blocks.items()}
    if regressor.forecast:
        with naming_the_setting(regressor.name, f"{setting}.forecast"):
            issued = read_issued([regressor, *regressor.stations], own, target, span.start)
        now = target.grid.start(span.stop)
        own = {name: _with_issued(own[name], each, now, len(span)) for name, each in issued.items()}
    if stations := {each.value[0]: own.pop(each.name) for each in regressor.stations}:
        own[regressor.name] = replace(own[regressor.name], stations=stations)
    return own


def _from_second_file(regressor: RegressorOptions, target: Target) -> dict[str, Block]:
    """Reads a regressor's own file, and returns its blocks of values by name.

    There is a block for the regressor, or for each of its categories, and one for each station.
    """
    tables = read_tables(regressor.path, regressor, columns_of(regressor))
    expanded, parts = with_indicators(tables, regressor, regressor)
    return {each.name: _read(expanded, each, target) for each in (*parts, *regressor.stations)}


def _read(tables: Sequence[Table], regressor: RegressorOptions, target: Target) -> Block:
    records, final = target.records(tables, regressor, columns_of(regressor)), target.grid
    own = own_grid(records, distinct_times(records), final.spacing)
    layout = pivot(records, own, regressor)
    if own.spacing.length > final.spacing.length:
        block = on_grid(records.values, layout, (own, own), regressor, regressor)
        block = refined(block, own, final, regressor.aggregate)
    else:
        check_resampling(records, own, final, regressor.aggregate)
        block = on_grid(records.values, layout, (own, final), regressor, regressor)
    note = f"{tables[0].source.name}: {own.spacing.name} regressor '{regressor.name}'"
    target.report.notes.append(note)
    rows = target.rows(layout.keys, list(records.keys), regressor.name, records.source)
    return Block(block.values[rows], block.first)


def _aligned(block: Block, regressor: RegressorOptions, span: range, report: Source) -> Regressor:
    """Returns the block as a regressor that starts with the panel and lasts at least as long."""
    known = block.values[~np.isnan(block.values)]
    if known.size and (known == 1).all() and known.size < block.values.size:
        block = Block(np.nan_to_num(block.values), block.first)
        report.notes.append(f"'{regressor.name}' is 1 or blank, so its blanks count as 0")
    first, stop = block.observed()
    values = block.between(span.start, max(span.stop, stop))
    if not np.isfinite(values).any():
        raise report.error(f"'{regressor.name}' has no value in or after the span of the data.")
    alike = np.array_equal(values, np.broadcast_to(values[:1], values.shape), equal_nan=True)
    rows = slice(1 if alike and regressor.across == "mean" else None)
    has_earlier = regressor.has_source and first < span.start
    earlier = block.between(first, span.start)[rows] if has_earlier else None
    return Regressor(values[rows], regressor.across, earlier)


def _with_issued(
    regressor: Regressor, issued: IssuedForecasts, time: np.datetime64, length: int
) -> Regressor:
    """Replaces a regressor's values past the panel's end with forecasts issued before `time`."""
    reach = max(
        first + each.shape[1] for first, each in zip(issued.firsts, issued.values, strict=True)
    )
    ahead = issued.known_at(time, length, min(max(reach - length, 0), limits.HORIZON))
    rows = max(len(ahead), len(regressor.values))
    parts = [
        np.broadcast_to(each, (rows, each.shape[1]))
        for each in (regressor.values[:, :length], ahead)
    ]
    return replace(regressor, values=np.hstack(parts), issued=issued)
