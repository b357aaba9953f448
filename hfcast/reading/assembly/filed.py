"""The series as the file has them: on its own grid, totals included."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import counted, some_of
from hfcast.reading.assembly.cut_periods import without_cut_periods
from hfcast.reading.assembly.moves import under_latest_parents
from hfcast.reading.assembly.pivot import Pivot, leaves_of, pivot, repeat_rule
from hfcast.reading.assembly.timeline import Timeline, settle_timeline
from hfcast.reading.data_options import DataOptions
from hfcast.reading.layout.records import Records


@dataclass(frozen=True)
class Filed:
    records: Records
    timeline: Timeline
    layout: Pivot
    values: FloatArray  # (series, period)
    places: list[list[int]]  # for each chain of nested keys, their positions in a series' keys


def file_series(records: Records, options: DataOptions, chains: Sequence[Sequence[str]]) -> Filed:
    """Arranges the records as a matrix of series by periods, at the file's own frequency.

    Under `moved: latest`, a series that changed parent is joined up under its latest parent.
    """
    timeline = settle_timeline(records, options)
    records = _within(records, timeline, options)
    if options.duplicates == "sum":
        records = without_cut_periods(records, timeline.own)
    records = _without_empty_series(records, options)
    places = [[list(records.keys).index(name) for name in chain] for chain in chains]
    rule = repeat_rule(options, options.over_time, timeline.final)
    while True:
        layout = pivot(records, timeline.own, options)
        values = layout.matrix(records.values, rule)
        moved = options.moved == "latest" and under_latest_parents(records, layout, values, places)
        if not moved:
            return Filed(records, timeline, layout, values, places)
        records = moved


def _within(records: Records, timeline: Timeline, options: DataOptions) -> Records:
    """Drops the records outside `data.start` and `data.end`.

    Later records stay if they carry regressors. One earlier period stays for `incomplete: last`.
    """
    times = records.times.stamps.times
    first = timeline.first - (options.incomplete == "last")
    keep = times >= timeline.final.start(first)
    if not records.extras:
        keep &= times < timeline.final.start(timeline.stop)
    rows = keep[records.times.codes]
    if timeline.own.spacing.week or timeline.final.spacing.week:
        closed = ~(timeline.own.is_open(times) & timeline.final.is_open(times))
        closed = closed[records.times.codes] & rows
        if np.isfinite(records.values[closed]).any():
            first_line = records.source.line(records.lines[closed.argmax()])
            records.source.warn(
                f"dropped {counted(int(closed.sum()), 'row')} at weekends, from {first_line}. "
                "To keep them, change data.frequency."
            )
        rows &= ~closed
    if not rows.any():
        raise records.source.error("data.start, data.end and data.frequency leave no period.")
    return records.take(rows)


def _without_empty_series(records: Records, options: DataOptions) -> Records:
    known = np.isfinite(records.values)
    if known.all() or not known.any():
        return records
    leaves, keys = leaves_of(records)
    filled = np.bincount(leaves[known], minlength=len(keys)) > 0
    names = ("/".join(key) for key, kept in zip(keys, filled, strict=True) if not kept and all(key))
    launched = {each.series for each in options.launches}  # those are added again later
    if empty := [name for name in names if name not in launched]:
        dropped = counted(len(empty), "series", "series")
        records.source.warn(
            f"dropped {dropped} with no values: {some_of(empty)}. "
            "Check data.value, or list a new series in data.launches."
        )
    return records.take(filled[leaves])
