"""Tells what it means when a series has no row for a time, or only zeros at its end."""

import numpy as np

from hfcast.core.arrays import BoolArray, IntArray
from hfcast.core.errors import counted, some_of
from hfcast.core.panel import Panel
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.pivot import Pivot
from hfcast.reading.assembly.resampling import Block
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.assembly.timeline import Timeline
from hfcast.reading.files.table import Source

_FAR_LONGER = 3  # a silence is unusual past this many times the longest other one. A judgement.
# A first row this many periods in starts a series late. A judgement, and fixed, since later rows
# must not shape an earlier origin's history.
_LATE_START = 12
_BY_CHANCE = 0.001  # a silence less probable than this means closure. A judgement.
_ORDINARY = 0.01  # a lull is ordinary if this share of lulls are as long. A judgement.
# Absent rows get a warning from this count and this share of the rows present. These are
# judgements.
_MANY_ROWS, _MANY_SHARE = 5, 0.01


def holes_in(known: BoolArray) -> BoolArray:
    """Marks the unknown periods between each series' first and last known one."""
    begun = np.logical_or.accumulate(known, axis=1)
    return ~known & begun & np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]


def with_absent_as_zero(filed: Filed, leaves: IntArray) -> Block:
    """Returns the leaves' values with 0 for absent rows, except before a series' late start."""
    values, layout, timeline = filed.values.copy(), filed.layout, filed.timeline
    source = filed.records.source
    first, stop = Block(values, 0).observed()
    absent = ~layout.present & ~layout.skipped
    absent[:, :first] = absent[:, stop:] = False
    own, final = timeline.own, timeline.final
    closed = []
    for leaf in leaves[absent[leaves, first] | absent[leaves, stop - 1]].tolist():
        rows = np.flatnonzero(layout.present[leaf, first:stop]) + first
        if rows.size and rows[0] - first > _LATE_START:
            # The longer period in which it starts is kept whole.
            opening = final.start(final.position(own.start(layout.first + rows[0])))
            absent[leaf, : max(own.first_from(opening) - layout.first, 0)] = False
        if rows.size and _silence_means_closure(stop - 1 - rows[-1], rows):
            last = own.spell(own.start(layout.first + rows[-1]))
            closed.append(f"'{'/'.join(layout.keys[leaf])}' (last row {last})")
    values[absent] = 0
    source.note(f"{counted(int(absent.sum()), 'absent row')} taken as zero")
    if closed:
        source.warn(
            f"{counted(len(closed), 'series seems', 'series seem')} to have closed, with zeros "
            f"ever since: {some_of(closed)}. To leave a series out, set data.exclude."
        )
    block = Block(values[leaves, first:stop], layout.first + first)
    return _with_whole_edge_periods(
        block, np.logical_or.reduce(layout.present[:, first:stop]), timeline
    )


def _with_whole_edge_periods(block: Block, has_rows: BoolArray, timeline: Timeline) -> Block:
    """Pads with zeros to complete the first and last coarser period, such as a month.

    An end is padded only if it lacks no more steps than a usual gap between rows.
    """
    own, final = timeline.own, timeline.final
    lulls, first = np.diff(np.flatnonzero(has_rows)) - 1, block.first
    stop, margins = first + len(has_rows), []
    for edge, side in ((first, 0), (stop - 1, 1)):
        period = final.position(own.start(edge))
        low, high = own.first_from(final.start(period)), own.first_from(final.start(period + 1))
        lack = (edge - low, high - 1 - edge)[side]
        is_lull = lulls.size and (lulls >= lack).mean() >= _ORDINARY and 3 * lack <= high - low
        margins.append(max(lack, 0) if is_lull else 0)
    # A series that is unknown at the edge stays so beyond it.
    before, after = (np.repeat(0 * block.values[:, [at]], margins[at], axis=1) for at in (0, -1))
    return Block(np.hstack([before, block.values, after]), first - margins[0])


def _silence_means_closure(silence: int, rows: IntArray) -> bool:
    """Whether `silence` steps with no row are too many to be chance, so the series has closed.

    `rows` are the steps at which the series does have a row.
    """
    if len(rows) < 3 or silence <= _FAR_LONGER * max(np.diff(rows).max() - 1, 1):
        return False
    rate = (len(rows) - 1) / (rows[-1] - rows[0] + 2)
    return bool((1 - rate) ** silence < _BY_CHANCE)


def warn_of_absent_rows(layout: Pivot, leaves: IntArray, source: Source) -> None:
    present = layout.present[leaves]
    absent = int((holes_in(present) & ~layout.skipped).sum())
    if absent >= max(_MANY_ROWS, _MANY_SHARE * present.sum()):
        source.warn(
            f"{absent:,} absent rows are taken as unknown values. If no row means that there was "
            "nothing to count, set `data.absent: zero`, or the forecasts will be too high."
        )


def warn_of_closing_zeros(panel: Panel, grid: TimeGrid, source: Source) -> None:
    """Warns if every series ends in an unusual run of zeros.

    Periods that are still to come are often typed as 0.
    """
    active = np.flatnonzero(((panel.values > 0) | (panel.values < 0)).any(axis=0))
    if len(active) < 2:
        return
    zeros = len(panel.times) - 1 - int(active[-1])
    earlier = np.cumsum((panel.values == 0).any(axis=0))
    longest = (earlier[active[1:] - 1] - earlier[active[:-1]]).max()
    if zeros > _FAR_LONGER * longest:
        source.warn(
            f"every series is 0 in the last {counted(zeros, 'period')}, unlike any time before. "
            f"If those are not real values, set `data.end: {grid.spell(panel.times[active[-1]])}`."
        )
