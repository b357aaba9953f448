"""Public holidays, laid over a time grid."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.errors import some_of
from hfcast.core.training import History

_DAY = 86_400  # seconds


def _norway_for_false(code: object) -> object:
    """YAML reads an unquoted NO as false, which could equally mean no holidays."""
    if isinstance(code, bool):
        raise ValueError("expected a country code such as PL. For Norway write 'NO' in quotes")
    return code


def _known_country(code: str) -> str:
    import holidays

    country, _, subdivision = code.partition("-")
    country = country.upper()
    try:
        if country not in holidays.registry.EntityLoader.get_country_codes():
            raise NotImplementedError
        known = holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        raise ValueError(
            f"no holidays are known for '{code}'. Use an ISO 3166 country code, such as PL or US, "
            "or one with a subdivision, such as US-CA"
        ) from None
    if not subdivision:
        return country
    for name in known:
        if name.casefold() == subdivision.casefold():
            return f"{country}-{name}"
    choices = f"Choose from: {some_of(known, 20)}" if known else f"Write {country} alone"
    raise ValueError(f"{country} has no subdivision '{subdivision}'. {choices}")


Country = Annotated[str, BeforeValidator(_norway_for_false), AfterValidator(_known_country)]
"""A country code, such as PL, or one with a subdivision, such as US-CA."""


def holiday_indicator(
    times: TimeArray,
    country: str | None,
    easter_offsets: tuple[int, ...] = (),
    dates: tuple[date, ...] = (),
) -> FloatArray:
    """1 on a holiday and 0 elsewhere; on a grid coarser than days, each period's share of them.

    The spacing is read from `times`, so a lone time counts as a day. Days at the offsets from
    Western Easter Sunday, and the dates, are holidays too.
    """
    if len(times) == 0:
        return np.zeros(0)
    starts, ends = _days_covered(times)
    days = _holidays(country, easter_offsets, dates, _year(starts[0]), _year(ends[-1]))
    return _share(days, starts, ends)


def named_holidays(times: TimeArray, country: str) -> dict[str, FloatArray]:
    """An indicator, or share, for each holiday of the years that the times touch."""
    starts, ends = _days_covered(times)
    by_name: dict[str, list[date]] = {}
    for year in range(_year(starts[0]), _year(ends[-1]) + 1):
        for day, name in _holidays_of_year(country, year):
            by_name.setdefault(name, []).append(day)
    return {name: _share(_day_numbers(by_name[name]), starts, ends) for name in sorted(by_name)}


def _days_covered(times: TimeArray) -> tuple[IntArray, IntArray]:
    """Each period's first day, and the day after its last."""
    starts = times.astype("datetime64[s]", copy=False).view(np.int64) // _DAY
    step = int(starts[1] - starts[0]) if len(starts) > 1 else 1
    # A business day before a weekend is three days from the next, and is still one day long.
    if step <= 1 or (step <= 3 and (np.diff(starts[:3]) == 1).any()):
        return starts, starts + 1
    end = starts[-1] + step
    months = times[-2:].astype("datetime64[M]")
    if step >= 28 and (months == times[-2:]).all():
        end = (months[1] + (months[1] - months[0])).astype("datetime64[D]").astype(np.int64)
    return starts, np.append(starts[1:], end)


def _share(days: IntArray, starts: IntArray, ends: IntArray) -> FloatArray:
    return (days.searchsorted(ends) - days.searchsorted(starts)) / (ends - starts)


def _year(day: int) -> int:
    return date.fromordinal(int(day) + date(1970, 1, 1).toordinal()).year


def _day_numbers(days: Iterable[date]) -> IntArray:
    return np.unique(np.array(list(days), dtype="datetime64[D]").view(np.int64))


@lru_cache(maxsize=256)
def _holidays(
    country: str | None,
    easter_offsets: tuple[int, ...],
    dates: tuple[date, ...],
    first_year: int,
    last_year: int,
) -> IntArray:
    from dateutil.easter import easter

    years = range(first_year, last_year + 1)
    public = [day for year in years for day, _ in _holidays_of_year(country, year)]
    # An offset can reach into the year before or after its Easter.
    easters = _day_numbers(easter(year) for year in range(first_year - 1, last_year + 2))
    moving = np.add.outer(easters, np.array(easter_offsets, dtype=np.int64))
    return np.union1d(_day_numbers([*public, *dates]), moving)


@lru_cache(maxsize=1024)
def _holidays_of_year(country: str | None, year: int) -> tuple[tuple[date, str], ...]:
    if country is None:
        return ()
    import holidays

    code, _, subdivision = country.partition("-")
    # A fixed language keeps the names, and so the order of the terms, apart from the locale.
    found = holidays.country_holidays(code, subdivision or None, year, language="en_US")
    return tuple((day, name) for day in found for name in found.get_list(day))


@dataclass(frozen=True)
class AnyHoliday:
    """One column for all holidays."""

    country: str | None
    easter_offsets: tuple[int, ...] = ()
    dates: tuple[date, ...] = ()

    @property
    def names(self) -> list[str]:
        return ["holiday"] if self.country or self.easter_offsets or self.dates else []

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        before = min(steps[0], 2)  # earlier times tell the grid's spacing, even for a single step
        times = history.times[steps[0] - before : steps[-1] + 1]
        return holiday_indicator(times, self.country, self.easter_offsets, self.dates)[
            before:, None
        ]


@dataclass(frozen=True)
class EachHoliday:
    """A column for each of a country's holidays."""

    country: str
    names: list[str]

    @classmethod
    def seen_in(cls, history: History, country: str) -> "EachHoliday":
        """Those that fall on a known value, so that their effects can be learnt."""
        known = np.flatnonzero(np.isfinite(history.values))
        found = named_holidays(history.times, country)
        return cls(country, [name for name, shares in found.items() if shares[known].any()])

    def columns(self, history: History, steps: IntArray) -> FloatArray:
        found = named_holidays(history.times, self.country)
        return np.column_stack([found[name][steps] for name in self.names])
