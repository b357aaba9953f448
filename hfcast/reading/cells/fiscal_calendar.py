"""Dates the numbered years, quarters, months and weeks of a fiscal calendar."""

import datetime
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hfcast.core.arrays import BoolArray, TimeArray
from hfcast.reading.cells.calendar_words import WrittenDate
from hfcast.reading.files.table import Source
from hfcast.reading.questions import Choice
from hfcast.reading.reading_options import FiscalYear


def first_days(
    dates: Sequence[WrittenDate | None], day_first: bool, fiscal: FiscalYear | None, source: Source
) -> TimeArray:
    """Returns the first day of each written period, under any fiscal calendar."""
    days = np.array([date and date.first_day(day_first) for date in dates], dtype="datetime64[D]")
    periods = {place: date for place, date in enumerate(dates) if date and date.unit != "day"}
    if not periods:
        return days
    places = list(periods)
    is_marked = any(date.is_fiscal for date in periods.values())
    if all(date.unit == "week" for date in periods.values()):
        # A 53rd week where ISO has none shows another numbering.
        is_marked |= any(periods[p].parts["w"] == 53 and np.isnat(days[p]) for p in places)
        if fiscal or is_marked:
            days[places] = _weeks_in_a_row(list(periods.values()), fiscal)
    elif fiscal:
        is_named = np.array(["M" in date.form for date in periods.values()])
        days[places] = _shifted(days[places], is_named, fiscal)
    if is_marked and not fiscal:
        year = min(date.year for date in periods.values())
        source.warn(
            "fiscal periods are dated as if their year began in January. If it does not, set "
            f"data.fiscal_year, such as {{name: {year}, starts: {year}-04-01}}."
        )
    return days


def _weeks_in_a_row(dates: list[WrittenDate], fiscal: FiscalYear | None) -> TimeArray:
    """Returns each numbered week's first day, counting on from one year's start.

    A year has 52 weeks, unless the file has a 53rd.
    """
    years, weeks = np.array([(date.year, date.parts["w"]) for date in dates]).T
    known = fiscal.name if fiscal else int(years.min())
    start = fiscal.starts if fiscal else datetime.date.fromisocalendar(known, 1, 1)
    long_years = np.unique(years[weeks == 53])
    extra = np.searchsorted(long_years, years) - np.searchsorted(long_years, known)
    days = np.datetime64(start) + 7 * (52 * (years - known) + extra + weeks - 1)
    return np.where((weeks >= 1) & (weeks <= 53), days, np.datetime64("NaT", "D"))


def _shifted(days: TimeArray, is_named: BoolArray, fiscal: FiscalYear) -> TimeArray:
    """Shifts dates that were read as if years began in January to their place in the fiscal year.

    Month 1 becomes the fiscal year's first month, while a named month such as April stays April.
    """
    lead = 12 * (fiscal.starts.year - fiscal.name) + fiscal.starts.month - 1
    months = days.astype("datetime64[M]")
    within = months.astype(np.int64) % 12
    return (months + np.where(is_named, lead + (within - lead) % 12 - within, lead)).astype("M8[D]")


def refuse_wrapped_years(dates: Sequence[WrittenDate | None], source: Source) -> None:
    """Raises a question about the fiscal year, if January follows December in the same year."""
    months = [(date.year, date.parts["m"]) for date in dates if date and date.unit == "month"]
    steps = list(pairwise(months))
    if not steps or np.mean([b[1] == a[1] % 12 + 1 for a, b in steps]) < 0.9:
        return
    wraps = any(a == (b[0], 12) and b[1] == 1 for a, b in steps)
    openings = [b for a, b in steps if b[0] == a[0] + 1 and b[1] > 1]
    if wraps and openings:
        year, month = openings[0]
        raise source.question(
            f"each year's rows start in month {month}, so these are fiscal years. "
            "Set data.fiscal_year.",
            [
                Choice(
                    f"{year} is the year that starts in {start}",
                    {"fiscal_year": {"name": year, "starts": f"{start}-{month:02}-01"}},
                )
                for start in (year, year - 1)
            ],
        )
