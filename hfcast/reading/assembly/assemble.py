"""Assembles records into a panel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import counted, some_of
from hfcast.core.panel import Frequency, Panel
from hfcast.core.row_blocks import rows_at
from hfcast.reading.assembly.absences import (
    holes_in,
    warn_of_absent_rows,
    warn_of_closing_zeros,
    with_absent_as_zero,
)
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.leaves import true_leaves
from hfcast.reading.assembly.near_subtotals import warn_of_near_subtotals
from hfcast.reading.assembly.regressors import read_regressors
from hfcast.reading.assembly.resampling import Block, Resampled, resample
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.assembly.timeline import Timeline
from hfcast.reading.assembly.value_codes import suspected_code
from hfcast.reading.data_options import DataOptions, RegressorOptions
from hfcast.reading.files.table import Source

_TREATMENTS = {
    "gap": "are left as gaps. To use them, set data.incomplete or data.absent",
    "last": "take the last value before each missing one. To change that, set data.incomplete",
    "average": "take the average of their other values. To change that, set data.incomplete",
}


def assemble(filed: Filed, options: DataOptions, regressors: Sequence[RegressorOptions]) -> Panel:
    """Builds the panel: picks the leaves, resamples them, adds the regressors and reports gaps."""
    records, timeline, layout = filed.records, filed.timeline, filed.layout
    source, own, final = records.source, timeline.own, timeline.final
    aggregate, incomplete = options.over_time, options.incomplete or "gap"
    if code := suspected_code(filed, options):
        source.warnings.append(code.problem)
    keys_of = true_leaves(filed, options)
    leaves = np.array(list(keys_of))
    if options.absent == "zero":
        block = with_absent_as_zero(filed, leaves)
    else:
        block = Block(filed.values[leaves], layout.first)
        warn_of_absent_rows(layout, leaves, source)
    skipped = Block(layout.skipped[None] * 1.0, layout.first)
    resampled = resample(block, skipped, own, final, aggregate, incomplete)
    values, first = _trimmed(resampled.block, timeline, source)
    _report_resampling(resampled, timeline, incomplete, source)
    filled = np.isfinite(values).any(axis=1)
    if not filled.all():
        empty = some_of(["/".join(layout.keys[leaf]) for leaf in leaves[~filled]])
        source.warn(
            f"dropped series with no {final.spacing.name} value in the span: {empty}. "
            "If they should have some, check data.start, data.end and data.incomplete."
        )
        values, leaves = values[filled], leaves[filled]
    keys, stop = [keys_of[leaf] for leaf in leaves.tolist()], first + values.shape[1]
    found = read_regressors(filed, leaves, keys, range(first, stop), options, regressors)
    cycles = _seasonal_cycles(options, timeline)
    frequency = Frequency(final.spacing.name, final.offset, cycles, final.spacing.week)
    panel = Panel(final.starts(first, stop), values, tuple(records.keys), keys, frequency)
    if options.subtotals != "keep" and options.across == "sum" and not options.totals:
        as_filed = np.argsort(leaves)
        filed_keys = [keys[leaf] for leaf in as_filed.tolist()]
        warn_of_near_subtotals(
            panel.key_names, filed_keys, rows_at(values, as_filed), frequency.period, source
        )
    _report_gaps(panel, (skipped.between(first, stop)[0] == 1) & (own == final), final, source)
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


def _trimmed(block: Block, timeline: Timeline, source: Source) -> tuple[FloatArray, int]:
    """Trims the block to its first and last observed period within the timeline.

    It returns the values, and the position on the grid at which they start.
    """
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


def _seasonal_cycles(options: DataOptions, timeline: Timeline) -> tuple[float, ...]:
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
            source.warn(
                f"dropped the period from {start}, which the data covers only in part. "
                "To keep it, add the rest of its rows."
            )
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
        source.warn(
            f"an hour is skipped where the clocks go forward ({time}), and left as a gap. "
            "If the clocks did not change, set data.time_zone."
        )
    gaps = holes_in(np.isfinite(panel.values)) & ~skipped
    if gaps.any():
        leaf, period = np.unravel_index(gaps.argmax(), gaps.shape)
        place = f"{'/'.join(panel.keys[leaf])} {grid.spell(panel.times[period])}".strip()
        source.warn(
            f"{counted(int(gaps.sum()), 'value is', 'values are')} missing, first {place}. "
            "Gaps are filled by data.fill. If one means zero, write 0."
        )


def _report_panel(panel: Panel, timeline: Timeline, aggregate: str, source: Source) -> None:
    own, final = timeline.own, timeline.final
    known = np.isfinite(panel.values)
    if late := int((~known[:, 0]).sum()):
        source.note(f"{counted(late, 'series starts', 'series start')} late")
    if early := int((~known[:, -1]).sum()):
        source.note(f"{counted(early, 'series ends', 'series end')} early")
    if final.spacing.week and not final.spacing.business:
        kept = f"{len(final.spacing.week):,} periods of the week"
        source.note(f"only {kept} ever have values, so the others are left out")
    resampled = "" if own == final else f" (the {aggregate} of {own.spacing.name} values)"
    source.note(
        f"{counted(len(panel.keys), 'series', 'series')}, {final.spacing.name}{resampled}, "
        f"{counted(len(panel.times), 'period')} from {final.spell(panel.times[0])} "
        f"to {final.spell(panel.times[-1])}"
    )
