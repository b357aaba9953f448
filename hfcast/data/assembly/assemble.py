"""Assembles records into a panel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import counted, some_of
from hfcast.core.panel import Frequency, Panel
from hfcast.data.assembly.absences import (
    holes_in,
    warn_of_absent_rows,
    warn_of_closing_zeros,
    zero_absent,
)
from hfcast.data.assembly.near_subtotals import warn_of_near_subtotals
from hfcast.data.assembly.pivot import pivot, repeat_rule
from hfcast.data.assembly.regressors import aligned, from_second_file, on_grid
from hfcast.data.assembly.resampling import Block, Resampled, resample
from hfcast.data.assembly.subtotals import true_leaves, without_empty_series
from hfcast.data.assembly.time_grid import TimeGrid
from hfcast.data.assembly.timeline import Timeline, settle_timeline
from hfcast.data.data_options import DataOptions, RegressorOptions
from hfcast.data.files.table import Source
from hfcast.data.layout.records import Records

_TREATMENTS = {
    "gap": "are left as gaps. To use them, set data.incomplete or data.absent",
    "last": "take the last value before each missing one",
    "average": "take the average of their other values",
}


def assemble(
    records: Records, options: DataOptions, regressors: Sequence[RegressorOptions]
) -> Panel:
    source = records.source
    timeline = settle_timeline(records, options)
    own, final = timeline.own, timeline.final
    records = without_empty_series(_within(records, timeline, options))
    layout = pivot(records, own, options)
    aggregate, incomplete = options.aggregate or "sum", options.incomplete or "gap"
    values = layout.matrix(records.values, repeat_rule(options, aggregate, final))
    leaves = true_leaves(records, layout, values, options.subtotals)
    if options.absent == "zero":
        zero_absent(values, layout, leaves, timeline, source)
    else:
        warn_of_absent_rows(layout, leaves, source)
    block = Block(values[leaves], layout.first)
    resampled = resample(block, layout.skipped, own, final, aggregate, incomplete)
    values, first = _trimmed(resampled.block, timeline, source)
    _report_resampling(resampled, timeline, incomplete, source)
    filled = np.isfinite(values).any(axis=1)
    if not filled.all():
        empty = some_of(["/".join(layout.keys[leaf]) for leaf in leaves[~filled]])
        source.warn(f"dropped series with no {final.spacing.name} value in the span: {empty}.")
        values, leaves = values[filled], leaves[filled]
    keys, stop = [layout.keys[leaf] for leaf in leaves], first + values.shape[1]
    found = {}
    for regressor in regressors:
        if regressor.path:
            block = from_second_file(regressor, list(records.keys), keys, final, source)
        else:
            block = on_grid(
                records.extras[regressor.name], layout, (own, final), regressor, options
            )
            block = Block(block.values[leaves], block.first)
        found[regressor.name] = aligned(block, regressor, first, stop, source)
    frequency = Frequency(final.spacing.name, final.offset, _periods(options, timeline))
    panel = Panel(final.starts(first, stop), values, tuple(records.keys), keys, frequency)
    if options.subtotals != "keep":
        as_filed = np.argsort(leaves)
        filed_keys = [keys[leaf] for leaf in as_filed]
        warn_of_near_subtotals(
            panel.key_names, filed_keys, values[as_filed], frequency.period, source
        )
    skipped = Block(layout.skipped[None] * float(own == final), layout.first).between(first, stop)
    _report_gaps(panel, skipped[0] == 1, final, source)
    warn_of_closing_zeros(panel, final, source)
    _report_panel(panel, timeline, aggregate, source)
    return replace(
        panel,
        value_name=records.value_name,
        regressors=found,
        source=source.name,
        notes=source.notes,
        warnings=list(dict.fromkeys(source.warnings)),
    )


def _within(records: Records, timeline: Timeline, options: DataOptions) -> Records:
    """Drops records outside the span, but for later regressors and a value to carry forward."""
    times = records.times.stamps.times
    first = timeline.first - (options.incomplete == "last")
    keep = times >= timeline.final.start(first)
    if not records.extras:
        keep &= times < timeline.final.start(timeline.stop)
    rows = keep[records.times.codes]
    if timeline.final.spacing.business:
        weekend = ~np.is_busday(times.astype("datetime64[D]"))[records.times.codes] & rows
        if np.isfinite(records.values[weekend]).any():
            records.source.warn(f"dropped {counted(int(weekend.sum()), 'row')} at weekends.")
        rows &= ~weekend
    if not rows.any():
        raise records.source.error("data.start, data.end and data.frequency leave no period.")
    return records.take(rows)


def _trimmed(block: Block, timeline: Timeline, source: Source) -> tuple[FloatArray, int]:
    first = max(block.first, timeline.first)
    stop = min(block.first + block.values.shape[1], timeline.stop)
    first, stop = Block(block.between(first, stop), first).observed()
    if first == stop and timeline.own == timeline.final:
        raise source.error("there are no values to forecast. Check data.value, start and end.")
    if first == stop:
        raise source.error(
            f"no {timeline.final.spacing.name} period has all its {timeline.own.spacing.name} "
            "values. If an absent row means zero, set `data.absent: zero`; "
            "otherwise set data.incomplete to average or last."
        )
    return block.between(first, stop), first


def _periods(options: DataOptions, timeline: Timeline) -> tuple[float, ...]:
    if options.period is None:
        return timeline.final.spacing.periods
    cycles = sorted({cycle for cycle in options.period if cycle > 1})
    return tuple(int(cycle) if cycle.is_integer() else cycle for cycle in cycles)


def _report_resampling(
    resampled: Resampled, timeline: Timeline, incomplete: str, source: Source
) -> None:
    final, first = timeline.final, resampled.block.first
    for position in resampled.cut_short:
        if timeline.first <= position < timeline.stop:
            start = final.spell(final.start(position))
            source.warn(f"dropped the period from {start}, which the data covers only in part.")
    positions = np.nonzero(resampled.incomplete)[1] + first
    positions = positions[(positions >= timeline.first) & (positions < timeline.stop)]
    if positions.size:
        source.warn(
            f"periods that lack some {timeline.own.spacing.name} values ({len(positions):,}, the "
            f"first from {final.spell(final.start(positions.min()))}) {_TREATMENTS[incomplete]}."
        )


def _report_gaps(panel: Panel, skipped: BoolArray, grid: TimeGrid, source: Source) -> None:
    if skipped.any():
        time = grid.spell(panel.times[skipped.argmax()])
        source.warn(f"an hour is skipped where the clocks go forward ({time}), and left as a gap.")
    gaps = holes_in(np.isfinite(panel.values)) & ~skipped
    if gaps.any():
        leaf, period = np.unravel_index(gaps.argmax(), gaps.shape)
        place = f"{'/'.join(panel.keys[leaf])} {grid.spell(panel.times[period])}".strip()
        source.warn(f"{counted(int(gaps.sum()), 'value is', 'values are')} missing, first {place}.")


def _report_panel(panel: Panel, timeline: Timeline, aggregate: str, source: Source) -> None:
    own, final = timeline.own, timeline.final
    known = np.isfinite(panel.values)
    if late := int((~known[:, 0]).sum()):
        source.note(f"{counted(late, 'series starts', 'series start')} late")
    if early := int((~known[:, -1]).sum()):
        source.note(f"{counted(early, 'series ends', 'series end')} early")
    resampled = "" if own == final else f" (the {aggregate} of {own.spacing.name} values)"
    source.note(
        f"{counted(len(panel.keys), 'series', 'series')}, {final.spacing.name}{resampled}, "
        f"{counted(len(panel.times), 'period')} from {final.spell(panel.times[0])} "
        f"to {final.spell(panel.times[-1])}"
    )
