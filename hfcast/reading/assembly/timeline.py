"""Settles the grid that the records lie on, the grid to resample to, and the span to keep."""

from typing import NamedTuple

import numpy as np

from hfcast.core import limits
from hfcast.core.arrays import BoolArray, TimeArray
from hfcast.core.errors import InputError
from hfcast.reading.assembly.time_grid import (
    TimeGrid,
    UnevenTimes,
    grid_unless_events,
    infer_grid,
    spell,
    without_closed_periods,
)
from hfcast.reading.bounds import periods_in, span_of
from hfcast.reading.data_options import DataOptions
from hfcast.reading.frequencies import DAY, NAMED, Spacing, spacing_named
from hfcast.reading.layout.records import Records
from hfcast.reading.questions import HINT, Choice

_EARLIEST, _LATEST = np.datetime64("0900", "s"), np.datetime64("10100", "s")
_GATHERED = ("daily", "weekly", "monthly", "quarterly")


class Timeline(NamedTuple):
    own: TimeGrid
    final: TimeGrid
    first: int  # the first period of the final grid that `start` allows
    stop: int  # the first that `end` does not


def settle_timeline(records: Records, options: DataOptions) -> Timeline:
    start = span_of(options.start)[0] if options.start else _EARLIEST
    end = span_of(options.end)[1] if options.end else _LATEST
    times = distinct_times(records)
    inside = times[(times >= start) & (times < end)]
    wanted = spacing_named(options.frequency) if options.frequency else None
    # Under other options, a nearly empty grid is filled with zeros or resampled as it stands.
    may_be_events = options.duplicates in ("sum", "mean") if wanted else options.absent == "gap"
    own = own_grid(records, inside if len(inside) > 2 else times, wanted, may_be_events)
    # Cycles that the user gives are counted on the whole grid.
    if options.absent == "gap" and wanted != own.spacing and options.period is None:
        valued = _times_of(records, np.isfinite(records.values))
        own = without_closed_periods(own, valued[(valued >= start) & (valued < end)])
    final = own if wanted in (None, own.spacing) else own.coarsened(wanted or own.spacing)
    check_resampling(records, own, final, options.over_time)
    first, stop = _first_period(final, start, options.start), final.first_from(end)
    if not inside.size and not ((times >= final.start(first)) & (times < final.start(stop))).any():
        raise records.source.error(
            f"the data runs from {spell(times[0])} to {spell(times[-1])}, "
            "so data.start and data.end leave nothing."
        )
    return Timeline(own, final, first, stop)


def _first_period(grid: TimeGrid, start: np.datetime64, as_written: str | None) -> int:
    if as_written is None:
        return grid.first_from(start)
    near = grid.position(start)
    # A whole week of a grid with closed periods shows how long an open one is.
    around = grid.starts(near, near + len(grid.spacing.week) + 2)
    return near + periods_in(as_written, None, around).start


def distinct_times(records: Records) -> TimeArray:
    """Returns the records' distinct times, sorted.

    Times with a missing value are included, since they still show the spacing.
    """
    if np.isnan(records.values).all():
        raise records.source.error(f"column '{records.value_name}' holds no numbers.")
    return _times_of(records, slice(None))


def _times_of(records: Records, rows: BoolArray | slice) -> TimeArray:
    used = np.zeros(len(records.times.stamps.times), dtype=bool)
    used[records.times.codes[rows]] = True
    return np.unique(records.times.stamps.times[used])


def own_grid(
    records: Records, times: TimeArray, wanted: Spacing | None, may_be_events: bool = False
) -> TimeGrid:
    """Returns the time grid that the records lie on or, if they are uneven, one to bin them on."""
    if len(times) == 1:
        if wanted is None:
            raise records.source.error(
                f"the only time is {spell(times[0])}, and a series needs more. Check data.time."
            )
        return TimeGrid(NAMED["daily"]).coarsened(wanted)
    _refuse_lone_outlier(records, times)
    try:
        grid = grid_unless_events(times) if may_be_events else infer_grid(times)
    except UnevenTimes as uneven:
        usual_step = np.median(np.diff(times)).astype(float)
        if wanted and 0.8 < usual_step / wanted.length < 1.2:
            records.source.warn(
                "the times are uneven, so each counts for the period it falls in. "
                "If that is wrong, correct them or change data.frequency."
            )
            return TimeGrid(NAMED["daily"]).coarsened(wanted)
        # Events, such as single sales, are gathered by day or by the wanted shorter period.
        if wanted and (uneven.stray is None or usual_step < DAY):
            return TimeGrid(wanted if wanted.length < DAY else NAMED["daily"])
        if uneven.stray is not None:
            problem = "is out of step with the other times (data.frequency can allow that)"
            raise _error_at(records, uneven.stray, problem) from None
        raise _uneven_question(records, usual_step) from None
    return TimeGrid(NAMED["daily"]) if grid.spacing.business and wanted == NAMED["daily"] else grid


def _uneven_question(records: Records, usual_step: float) -> InputError:
    longer = (name for name in _GATHERED if usual_step < 1.2 * NAMED[name].length)
    frequency = next(longer, "yearly")
    is_one_each = usual_step > 0.8 * NAMED[frequency].length
    events = {"frequency": frequency, "duplicates": "sum", "absent": "zero"}
    readings = {"frequency": frequency, "duplicates": "mean", "aggregate": "mean"}
    return records.source.question(
        "the times are not evenly spaced. If the rows are events, set data.frequency, "
        "`data.duplicates: sum` and `data.absent: zero`.",
        [
            Choice(f"they are events, such as sales: add them up, {frequency}", events),
            Choice(
                f"they are readings: average them, {frequency}",
                readings | {"incomplete": "average"},
                HINT if is_one_each else 0,
            ),
        ],
    )


def check_resampling(records: Records, own: TimeGrid, final: TimeGrid, aggregate: str) -> None:
    """Refuses a final grid that is finer than the data's, or whose sums would be uneven."""
    short, long = own.spacing, final.spacing
    if short.length > long.length:
        raise records.source.error(
            f"the data is {short.name}, and cannot be made {long.name}. Check data.frequency."
        )
    if short.months:
        nests = long.months % short.months == 0 and bool(long.months)
    else:
        nests = (long.seconds or DAY) % short.seconds == 0
    if not nests and aggregate == "sum":
        raise records.source.error(
            f"{short.name} periods do not fit evenly into {long.name} ones, so their sums would "
            "be uneven. Change data.frequency, or use `aggregate: mean`."
        )


def check_size(records: Records, grid: TimeGrid, length: int, series: int) -> None:
    if length > limits.TIME_GRID_LENGTH:
        times = distinct_times(records)
        raise records.source.error(
            f"{spell(times[0])} to {spell(times[-1])} is {length:,} {grid.spacing.name} periods, "
            f"and the limit is {limits.TIME_GRID_LENGTH:,}. Look for a mistyped year, "
            "or set data.start and data.end."
        )
    if length * series > limits.PANEL_CELLS:
        raise records.source.error(
            f"{series:,} series of {length:,} periods are {length * series:,} values, and the "
            f"limit is {limits.PANEL_CELLS:,}. Check the hierarchy's keys, or set data.filter."
        )


def _refuse_lone_outlier(records: Records, times: TimeArray) -> None:
    """Raises an error if the first or last time is far from all others, as a mistyped year is."""
    if len(times) < 12:
        return
    few = max(1, len(times) // 100)
    reach = max(times[-1 - few] - times[few], np.timedelta64(300, "D"))
    for time, edge in ((times[0], times[few]), (times[-1], times[-1 - few])):
        if abs(time - edge) > reach:
            raise _error_at(records, time, f"lies far from the other times, such as {spell(edge)}")


def _error_at(records: Records, time: np.datetime64, problem: str) -> InputError:
    return records.source.error(
        f"{spell(time)} {problem}. Correct it, or leave it out with data.start, data.end or "
        "data.exclude.",
        records.lines[(records.times.by_row == time).argmax()],
    )
