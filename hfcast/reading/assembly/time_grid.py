"""A regular grid of periods, numbered from a fixed origin, and how to infer it from times."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import BoolArray, IntArray, TimeArray
from hfcast.core.working_week import open_positions, open_starts, time_of_week
from hfcast.reading.frequencies import DAY, MINUTE, NAMED, WEEK, Spacing

_MONTH_CODES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DAY_CODES = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # 1970 began on a Thursday
_FITTING_SHARE = 0.7  # the share of steps or times that must fit, to show a spacing. A judgement.
# Times that fill under this share of the periods are events. A judgement: a day's opening hours
# fill three times as many.
_SPARSE = 0.1


@dataclass(frozen=True)
class TimeGrid:
    spacing: Spacing
    anchor: int = 0  # months or seconds from 1970 to the start of period 0

    def positions(self, times: TimeArray) -> IntArray:
        """Returns the period in which each time falls."""
        if self.spacing.week:
            return open_positions(times, self.spacing.week)
        units = times.astype("datetime64[M]" if self.spacing.months else "datetime64[s]")
        return (units.astype(np.int64) - self.anchor) // self._step

    def position(self, time: np.datetime64) -> int:
        return int(self.positions(np.array([time]))[0])

    def starts(self, first: int, stop: int) -> TimeArray:
        """Returns when each of a range of periods starts."""
        positions = np.arange(first, stop)
        if self.spacing.week:
            return open_starts(positions, self.spacing.week)
        units = positions * self._step + self.anchor
        return (units.astype("datetime64[M]") if self.spacing.months else units).astype("M8[s]")

    def start(self, position: int) -> np.datetime64:
        return self.starts(position, position + 1)[0]

    def is_open(self, times: TimeArray) -> BoolArray:
        if not (week := self.spacing.week):
            return np.ones(len(times), dtype=bool)
        since = times - open_starts(open_positions(times, week), week)
        return since < np.timedelta64(self.spacing.seconds, "s")

    def first_from(self, time: np.datetime64) -> int:
        """Returns the first period that starts at or after a time."""
        position = self.position(time)
        return position + int(self.start(position) < time)

    def spell(self, time: np.datetime64) -> str:
        """Writes a time with no more digits than the grid needs."""
        if not self.spacing.months:
            return spell(time)
        year, month = str(time.astype("datetime64[M]")).rsplit("-", 1)
        if self.spacing.months % 12 == 0 and month == "01":
            return year
        if self.spacing.months == 3 and self.anchor == 0:
            return f"{year}Q{(int(month) + 2) // 3}"
        return f"{year}-{month}"

    def coarsened(self, spacing: Spacing) -> "TimeGrid":
        """Returns a grid of longer periods, which start where this grid's do.

        Weeks start on Monday.
        """
        if spacing.months:
            return TimeGrid(spacing, self.anchor if self.spacing.months else 0)
        if self.spacing.week and spacing.seconds <= DAY and not spacing.week:
            week = sorted({start - start % spacing.seconds for start in self.spacing.week})
            is_full = len(week) * spacing.seconds == WEEK
            return TimeGrid(spacing if is_full else spacing._replace(week=tuple(week)))
        if spacing.seconds % WEEK == 0 and self.spacing.seconds % WEEK:
            return TimeGrid(spacing, 4 * DAY)
        return TimeGrid(spacing, self.anchor if self.spacing.seconds >= DAY else 0)

    @property
    def offset(self) -> str:
        """The pandas alias for one step."""
        months, seconds, business = self.spacing.months, self.spacing.seconds, self.spacing.business
        if months in (3, 12):
            return f"{'QS' if months == 3 else 'YS'}-{_MONTH_CODES[self.anchor]}"
        if months or business:
            return "B" if business else f"{months if months > 1 else ''}MS"
        if seconds % WEEK == 0:
            weekday = _DAY_CODES[self.anchor // DAY % 7]
            return f"{seconds // WEEK if seconds > WEEK else ''}W-{weekday}"
        return {"daily": "D", "hourly": "h"}.get(name := self.spacing.name, name.replace("d", "D"))

    @property
    def _step(self) -> int:
        return self.spacing.months or self.spacing.seconds


class UnevenTimes(Exception):
    """The times lie on no grid."""

    def __init__(self, stray: np.datetime64 | None = None) -> None:
        self.stray = stray  # one that is out of step, when most others keep a spacing


def spell(time: np.datetime64) -> str:
    return str(time.astype("M8[s]")).removesuffix("T00:00:00").replace("T", " ").removesuffix(":00")


def infer_grid(times: TimeArray) -> TimeGrid:
    """Returns the grid of at least two distinct, sorted times."""
    days = times.astype("datetime64[D]")
    if (np.diff(days) == np.timedelta64(0)).any():
        return _evenly_spaced(times, times.astype(np.int64), months=False)
    if grid := _monthly(times, days):
        return grid
    midnights = days.astype("datetime64[s]").astype(np.int64)
    steps = np.diff(midnights)
    if np.gcd.reduce(steps) == DAY and np.median(steps) < 6 * DAY:
        weekdays_only = np.is_busday(days).all() and len(days) > 5 and np.median(steps) == DAY
        return TimeGrid(NAMED["business_daily" if weekdays_only else "daily"])
    return _evenly_spaced(times, midnights, months=False)


def grid_unless_events(times: TimeArray) -> TimeGrid:
    """Infers the grid, or raises `UnevenTimes` if the times are those of scattered events.

    Events that are stamped to the second or minute lie on its grid, but hardly fill it.
    """
    grid = infer_grid(times)
    step, span = grid.spacing.length, (times[-1] - times[0]) / np.timedelta64(1, "s")
    if step <= MINUTE and len(times) * step < _SPARSE * span:
        raise UnevenTimes
    return grid


def without_closed_periods(grid: TimeGrid, times: TimeArray) -> TimeGrid:
    """Returns the grid without the times of the week that never have a value, such as Sundays.

    `times` are the times that do have a value.
    """
    step = grid.spacing.seconds
    if not step or DAY % step or grid.spacing.week or len(times) < 2:
        return grid
    positions = np.unique(grid.positions(times))
    week = np.unique(time_of_week((positions * step + grid.anchor).astype("datetime64[s]")))
    weeks = (np.ptp(positions) + 1) * step / WEEK
    is_plain = weeks >= 1.5 and (WEEK / step - len(week)) * weeks >= 2.5
    if is_plain and len(positions) >= _FITTING_SHARE * weeks * len(week):
        return TimeGrid(grid.spacing._replace(week=tuple(week.tolist())))
    return grid


def _monthly(times: TimeArray, days: TimeArray) -> TimeGrid | None:
    """Returns the grid of whole months that the times lie on, or None.

    Months may be dated by their first or last day, or working day, or by any one day.
    """
    months = days.astype("datetime64[M]")
    numbers, steps = months.astype(np.int64), np.diff(days).astype(np.int64)
    if np.median(steps) < 28 or (len(steps) > 2 and np.isin(steps, (28, 56)).all()):
        return None
    day = (days - months).astype(np.int64)
    ends = (months + 1).astype("datetime64[D]") - days <= np.timedelta64(4, "D")
    fits = max((ends, day < 4, day == np.bincount(day).argmax()), key=np.sum)
    fits = fits & (np.diff(numbers, prepend=numbers[0] - 1) > 0)
    if not fits.all():
        if fits.mean() < _FITTING_SHARE:
            return None
        raise UnevenTimes(times[fits.argmin()])
    grid = _evenly_spaced(times, numbers, months=True)
    step = grid.spacing.months
    if 12 % step and step % 12:
        raise UnevenTimes
    # The last day of March dates the quarter that began in January.
    return TimeGrid(grid.spacing, (grid.anchor + 1) % step) if ends.all() else grid


def _evenly_spaced(times: TimeArray, units: IntArray, months: bool) -> TimeGrid:
    steps, counts = np.unique(np.diff(units), return_counts=True)
    usual = int(steps[counts.argmax()])
    phases, uses = np.unique(units % usual, return_counts=True)
    if len(phases) == 1:
        return TimeGrid(Spacing(months=usual) if months else Spacing(seconds=usual), int(phases[0]))
    if counts.max() >= _FITTING_SHARE * counts.sum() and uses.max() >= _FITTING_SHARE * len(units):
        raise UnevenTimes(times[(units % usual != phases[uses.argmax()]).argmax()])
    finest = int(np.gcd.reduce(steps))
    if len(units) * finest < 0.25 * (units[-1] - units[0]):
        raise UnevenTimes
    return TimeGrid(
        Spacing(months=finest) if months else Spacing(seconds=finest), int(units[0] % finest)
    )
