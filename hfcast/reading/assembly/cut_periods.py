"""Notices a list of events, such as sales, that was exported in the middle of a day."""

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.layout.records import Records

# The events that a cut period must lack. Where so many are usual, none come by chance once in a
# thousand times.
_FEWEST_MISSED = 7
# The share of the other periods that must run later, so that a day of the week that closes early is
# no cut. A judgement.
_NEARLY_ALL = 0.99


def without_cut_periods(records: Records, grid: TimeGrid) -> Records:
    """Drops the records of the first or last period, if the data covers it only in part.

    That shows when its events start much later, or stop much earlier, than in other periods.
    """
    stamps, codes = records.times.stamps.times, records.times.codes
    times = np.unique(stamps[np.bincount(codes, np.isfinite(records.values), len(stamps)) > 0])
    if not times.size:
        return records
    periods = grid.positions(times)
    starts = grid.starts(periods[0], periods[-1] + 1)[periods - periods[0]]
    seconds = (times - starts) / np.timedelta64(1, "s")
    for edge, clock in ((periods[0], -seconds), (periods[-1], seconds)):
        if _stops_early(edge, periods, clock):
            start = grid.spell(grid.start(edge))
            records.source.warn(
                f"dropped the period from {start}, which the data covers only in part. "
                "If it is complete, add a row of 0 at the usual opening or closing time."
            )
            records = records.take((grid.positions(stamps) != edge)[records.times.codes])
    return records


def _stops_early(period: int, periods: IntArray, clock: FloatArray) -> bool:
    """Whether a period's events stop at a time when nearly all other periods have many to come."""
    later = periods[clock > clock[periods == period].max()]
    others = len(np.unique(periods)) - 1
    return len(later) > _FEWEST_MISSED * others and len(np.unique(later)) > _NEARLY_ALL * others
