"""Holidays, events and recurring dates as columns.

Each is 1 on its days and 0 elsewhere. On a grid coarser than days, it is each period's share.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property, lru_cache

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from hfcast.core.panel import YEAR
from hfcast.core.public_holidays import holidays_of_year, weekend_of, worked_weekends
from hfcast.core.training import Event, History

_DAY = 86_400  # seconds
_DAYS_IN_400_YEARS = 146_097


class DayTerm:
    """A term that depends on the day alone. Days count from 1970."""

    def on_days(self, days: IntArray) -> np.ndarray:
        """Returns the term's (day, column) values for consecutive days."""
        raise NotImplementedError

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        before = min(steps[0], 2)  # earlier times tell the grid's spacing, even for a single step
        starts, ends = days_covered(history.times[steps[0] - before : steps[-1] + 1])
        starts, ends, first = starts[before:], ends[before:], starts[before]
        daily = self.on_days(np.arange(first, ends[-1])).astype(float)
        if (ends - starts == 1).all():
            return daily[starts - first]
        return np.add.reduceat(daily, starts - first) / (ends - starts)[:, None]


@dataclass(frozen=True)
class AnyHoliday(DayTerm):
    """One column for all holidays. Days at some offsets from Western Easter can count too."""

    country: str | None
    easter_offsets: tuple[int, ...] = ()
    dates: tuple[date, ...] = ()

    @cached_property
    def names(self) -> list[str]:
        return ["holiday"] if self.country or self.easter_offsets or self.dates else []

    def on_days(self, days: IntArray) -> np.ndarray:
        return _among(days, _all_holidays(self, _years(days)))[:, None]


@dataclass(frozen=True)
class EachHoliday(DayTerm):
    """A column for each of a country's holidays, which is 1 on the days at `offsets` from it."""

    country: str
    names: list[str] = field(hash=False)
    offsets: tuple[int, ...] = (0,)

    @classmethod
    def seen_in(cls, history: History, country: str) -> "EachHoliday":
        """Returns the holidays that fall on a known value, so that their effects can be learnt."""
        every = cls(
            country, list(_holidays_by_name(country, _years(days_covered(history.times)[0])))
        )
        if not every.names:
            return every
        shares = every.columns(history, np.arange(len(history.values)))[np.isfinite(history.values)]
        return cls(
            country, [name for name, each in zip(every.names, shares.T, strict=True) if each.any()]
        )

    def on_days(self, days: IntArray) -> np.ndarray:
        found = _holidays_by_name(self.country, _years(days))
        dates = (found.get(name, days[:0]) for name in self.names)
        return np.column_stack([_among(days, np.add.outer(each, self.offsets)) for each in dates])


@dataclass(frozen=True)
class Events(DayTerm):
    """A column for each event, and one each for the days before it and after it."""

    events: tuple[Event, ...]

    @cached_property
    def names(self) -> list[str]:
        return [name for name, _ in self._parts()]

    def on_days(self, days: IntArray) -> np.ndarray:
        return np.column_stack([_among(days, own) for _, own in self._parts()])

    def _parts(self) -> Iterator[tuple[str, IntArray]]:
        for name, dates, before, after in self.events:
            days = _day_numbers(dates)
            yield name, days
            for side, offsets in (("before", range(-before, 0)), ("after", range(1, after + 1))):
                if offsets:
                    yield f"{side} {name}", np.setdiff1d(np.add.outer(days, offsets), days)


@dataclass(frozen=True)
class Recurring(DayTerm):
    """A column for each chosen recurring day, such as a date or a month's last Friday.

    `rule` and `codes` are as in `day_codes`.
    """

    rule: str
    codes: tuple[int, ...]

    @cached_property
    def names(self) -> list[str]:
        return [f"{self.rule} {code}" for code in self.codes]

    def on_days(self, days: IntArray) -> np.ndarray:
        return day_codes(self.rule, days)[:, None] == np.array(self.codes)


@dataclass(frozen=True)
class WorkedWeekends(DayTerm):
    """Days of the weekend that a country works."""

    country: str

    @cached_property
    def names(self) -> list[str]:
        return ["worked weekend"]

    def occur_in(self, history: History) -> bool:
        return bool(self.columns(history, np.arange(len(history.values))).any())

    def on_days(self, days: IntArray) -> np.ndarray:
        return _among(days, _worked_weekends(self.country, _years(days)))[:, None]


@dataclass(frozen=True)
class WorkingDays(DayTerm):
    """A column for each of some working days of the month, as `working_day_codes` counts them."""

    country: str | None
    codes: tuple[int, ...]

    @cached_property
    def names(self) -> list[str]:
        return [f"working day {code}" for code in self.codes]

    def on_days(self, days: IntArray) -> np.ndarray:
        return working_day_codes(self.country, days)[:, None] == np.array(self.codes)


@dataclass(frozen=True)
class Length:
    """A column for the length of each month or quarter: log(its days / `usual` days)."""

    usual: float

    @cached_property
    def names(self) -> list[str]:
        return ["length"]

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        starts, ends = days_covered(history.times)
        return np.log((ends - starts)[steps, None] / self.usual)


@dataclass(frozen=True)
class LeapDay(DayTerm):
    @cached_property
    def names(self) -> list[str]:
        return ["leap day"]

    def on_days(self, days: IntArray) -> np.ndarray:
        return (day_codes("date", days) == 229)[:, None]


def working_day_codes(country: str | None, days: IntArray) -> IntArray:
    """Returns each day's place among the working days of its month.

    The first ten are 1 to 10, and the last ten count down from 110 to 101. Any other day is -1.
    """
    dates, weekend = days.astype("datetime64[D]"), weekend_of(country)
    closed = _all_holidays(AnyHoliday(country), _years(days)).astype("datetime64[D]")
    calendar = np.busdaycalendar([day not in weekend for day in range(7)], closed)
    months = dates.astype("datetime64[M]")
    since = np.busday_count(months.astype(dates.dtype), dates, busdaycal=calendar) + 1
    until = np.busday_count(dates, (months + 1).astype(dates.dtype), busdaycal=calendar)
    codes = np.where(until <= 10, 100 + until, np.where(since <= 10, since, -1))
    return np.where(np.is_busday(dates, busdaycal=calendar), codes, -1)


def moving_holidays(country: str, days: IntArray) -> dict[str, IntArray]:
    """Returns the start days, by name, of each holiday whose date varies by over a week.

    They cover the years of `days`, and ten more.
    """
    years = _years(days)
    found: dict[str, IntArray] = {}
    for name, dates in _holidays_by_name(country, range(years.start, years.stop + 10)).items():
        firsts = dates[np.diff(dates, prepend=dates[0] - 99) > 30]
        in_year = (firsts - firsts[0] + YEAR / 2) % YEAR
        # Holidays at a fixed distance from one feast, such as Easter, count once.
        is_new = all(
            len(each) != len(firsts) or np.ptp(each - firsts) > 3 for each in found.values()
        )
        if len(firsts) >= 10 and np.ptp(in_year) > 8 and np.diff(firsts).max() < 400 and is_new:
            found[name] = firsts
    return found


def day_codes(rule: str, days: IntArray) -> IntArray:
    """Codes each day by a rule such as `weekday` or `date`, so that like days share a number."""
    return _codes_of_400_years(rule)[days % _DAYS_IN_400_YEARS]


@cache
def _codes_of_400_years(rule: str) -> IntArray:
    """Returns each day's code over 400 years, after which the calendar repeats."""
    days = np.arange(_DAYS_IN_400_YEARS)
    if rule == "weekday":
        return (days + 3) % 7  # 1970 began on a Thursday
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month, day = months.astype(int) % 12 + 1, (dates - months).astype(int) + 1
    days_left = ((months + 1) - dates).astype(int) - 1
    weekday = _codes_of_400_years("weekday")
    match rule:
        case "month":
            return month
        case "day of month":  # the last is 0, in a month of any length
            return np.where(days_left == 0, 0, day)
        case "date":
            return 100 * month + day
        case "week of year":  # counted back from New Year, so that one begins on Christmas Day
            return np.minimum(
                (((dates.astype("datetime64[Y]") + 1) - dates).astype(int) - 1) // 7, 51
            )
        case "nth weekday":
            return 100 * month + 10 * ((day + 6) // 7) + weekday
        case "last weekday":
            return np.where(days_left < 7, 10 * month + weekday, -1)
    raise KeyError(rule)


def days_covered(times: TimeArray) -> tuple[IntArray, IntArray]:
    """Each period's first day, and the day after its last."""
    starts = times.astype("datetime64[s]", copy=False).view(np.int64) // _DAY
    step = int(starts[1] - starts[0]) if len(starts) > 1 else 1
    # A working day may be several days from the next, and is still one day long.
    if step <= 1 or (step < 7 and np.ptp(np.diff(starts[:8])) > 0):
        return starts, starts + 1
    end = starts[-1] + step
    months = times[-2:].astype("datetime64[M]")
    if step >= 28 and (months == times[-2:]).all():
        end = (months[1] + (months[1] - months[0])).astype("datetime64[D]").astype(np.int64)
    return starts, np.append(starts[1:], end)


def _among(days: IntArray, chosen: IntArray) -> BoolArray:
    """Returns whether each of the consecutive `days` is in `chosen`, faster than `np.isin`."""
    found, places = np.zeros(len(days), dtype=bool), chosen.ravel() - days[0]
    found[places[(places >= 0) & (places < len(days))]] = True
    return found


def _years(days: IntArray) -> range:
    """Returns the days' years and one more on each side, since an offset can cross New Year."""
    first, last = days[[0, -1]].astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    return range(max(first - 1, 1), min(last + 2, 10_000))


def _day_numbers(days: Iterable[date]) -> IntArray:
    return np.unique(np.array(list(days), dtype="datetime64[D]").view(np.int64))


@lru_cache(maxsize=256)
def _holidays_by_name(country: str, years: range) -> Mapping[str, IntArray]:
    by_name: dict[str, list[date]] = {}
    for year in years:
        for day, name in holidays_of_year(country, year):
            by_name.setdefault(name, []).append(day)
    return {name: _day_numbers(by_name[name]) for name in sorted(by_name)}


def _worked_weekends(country: str, years: range) -> IntArray:
    return _day_numbers(day for year in years for day in worked_weekends(country, year))


@lru_cache(maxsize=256)
def _all_holidays(term: AnyHoliday, years: range) -> IntArray:
    from dateutil.easter import easter

    public = _holidays_by_name(term.country, years).values() if term.country else ()
    moving = np.add.outer(
        _day_numbers(map(easter, years)), np.array(term.easter_offsets, dtype=int)
    )
    return np.concatenate([*public, _day_numbers(term.dates), moving.ravel()])
