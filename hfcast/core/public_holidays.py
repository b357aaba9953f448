"""Countries' public holidays: their codes, names and dates."""

import re
from collections import Counter
from datetime import date
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, BeforeValidator

from hfcast.core.errors import some_of

if TYPE_CHECKING:
    from holidays import HolidayBase

_PASSING_REMARKS = re.compile(r" \(estimated\)|, estimated| from [\d/]+")


def _refuse_boolean(code: object) -> object:
    """Refuses a boolean, since YAML's false could be an unquoted NO or mean no holidays."""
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


Country = Annotated[str, BeforeValidator(_refuse_boolean), AfterValidator(_known_country)]
"""A country code, such as PL, or one with a subdivision, such as US-CA."""


@lru_cache(maxsize=1024)
def holidays_of_year(country: str, year: int) -> tuple[tuple[date, str], ...]:
    """Returns the date and name of each of a country's holidays in a year.

    Each holiday keeps one name from year to year, whether or not its date is confirmed.
    """
    found = _calendar(country, year)
    named = ((day, name) for day in found for name in found.get_list(day))
    # Sweden's law makes a holiday of every Sunday, which the weekly season has already.
    return tuple((day, _PASSING_REMARKS.sub("", name)) for day, name in named if name != "Sunday")


@lru_cache(maxsize=1024)
def worked_weekends(country: str, year: int) -> tuple[date, ...]:
    """Returns days of the weekend that are worked, in exchange for a bridge to a holiday."""
    return tuple(
        sorted(day for day in _calendar(country, year).weekend_workdays if day.year == year)
    )


@lru_cache(maxsize=256)
def weekend_of(country: str | None) -> tuple[int, ...]:
    """Returns the days of a country's weekend, with Monday as 0."""
    return tuple(sorted(_calendar(country, None).weekend)) if country else (5, 6)


def _calendar(country: str, year: int | None) -> "HolidayBase":
    """Returns the public holidays, and the days on which the country stops by custom."""
    import holidays

    code, _, subdivision = country.partition("-")
    categories = {"public", "de_facto"} & set(holidays.country_holidays(code).supported_categories)
    # A fixed language keeps the names, and so the order of the terms, apart from the locale.
    return holidays.country_holidays(
        code, subdivision or None, year, language="en_US", categories=tuple(sorted(categories))
    )


def calendar_warnings(country: str, years: range) -> list[str]:
    """Returns a warning for each way in which the calendar may lack days that the user means."""
    import holidays

    found = []
    if empty := [year for year in years if not holidays_of_year(country, year)]:
        found.append(
            f"No holidays of {country} are known in {some_of(empty)}. "
            "List any that were kept in data.events."
        )
    parts = () if "-" in country else holidays.country_holidays(country).subdivisions
    national = dict(holidays_of_year(country, years[-1]))
    regional = Counter(
        name
        for part in parts
        for name in {
            name: None
            for day, name in holidays_of_year(f"{country}-{part}", years[-1])
            if day not in national
        }
    )
    if common := [name for name, count in regional.items() if 2 * count >= len(parts)]:
        found.append(
            f"The holidays of {country} alone lack {some_of(common)}, which most of its regions "
            f"keep. Name one instead: {some_of([f'{country}-{part}' for part in parts], 30)}."
        )
    return found
