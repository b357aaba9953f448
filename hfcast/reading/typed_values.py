"""Reads the amounts and the periods that a person types, however a spreadsheet has saved them."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from hfcast.core.errors import InputError
from hfcast.reading.bounds import span_of
from hfcast.reading.cells.dates import read_dates
from hfcast.reading.files.table import Source, text_of
from hfcast.reading.reading_options import ReadingOptions
from hfcast.reading.typed_cells import UNCALCULATED, Typed

_NUMBER = re.compile(r"[-+]?(\d+|\d{1,3}(,\d{3})+)?(\.\d+)?(e[-+]?\d+)?")
_SWAPPED_MARKS = str.maketrans(",.", ".,")
_FIRST_SERIAL = 10_000  # a spreadsheet's number for a day in 1927. Any less is a year


def typed_number(cell: Typed, delimiter: str) -> float:
    """Returns the number, without any percent sign. A ValueError says what is wrong with it."""
    if not isinstance(cell, str):
        return cell
    if cell == UNCALCULATED:
        raise ValueError("its formula has no result yet. Open the workbook, and save it")
    text = re.sub(r"\s|%$", "", cell.lower()).replace("−", "-")
    readings = [
        float(each.replace(",", ""))
        for each in (text, text.translate(_SWAPPED_MARKS))
        if _NUMBER.fullmatch(each) and re.match(r"[-+]?\.?\d", each)
    ]
    if not readings:
        raise ValueError(f"'{cell}' is no number. Type one such as 120, or a change such as +10%")
    # A file that commas divide has decimal points, and one with semicolons decimal commas.
    if len(set(readings)) > 1 and delimiter != "," and not (delimiter == ";" and "," in text):
        low, high = sorted(readings, key=abs)
        raise ValueError(f"'{cell}' could be {low:g} or {high:g}. Leave out the thousands' mark")
    return readings[-1] if delimiter == ";" else readings[0]


def typed_periods(
    places: Mapping[Typed, str], is_by_months: bool, day_first: bool | None
) -> dict[Typed, str]:
    """Maps each typed cell that names a period to that period, as a config would write it.

    `places` says where each cell is, for error messages.
    """
    orders = (True, False) if day_first is None else (day_first,)
    readings = [{cell: _period(cell, order) for cell in places} for order in orders]
    # A spreadsheet takes Jan-26 for a day of this year, and 01/03 may be no first of a month.
    strays = [
        [cell for cell in own if is_by_months and _is_mid_month(own[cell])] for own in readings
    ]
    faults = [
        len(stray) + sum(not text for text in own.values())
        for own, stray in zip(readings, strays, strict=True)
    ]
    best = faults.index(min(faults))
    for cell in strays[best]:
        raise InputError(
            f"{places[cell]}: {readings[best][cell]} is in the middle of a month, so a spreadsheet "
            "may have misread it. Type the month's first day, or text such as '2026-01."
        )
    for cell in places if len(set(faults)) < len(faults) else ():
        if readings[0][cell] != readings[1][cell]:
            raise InputError(
                f"{places[cell]}: '{cell}' could be {readings[0][cell]} or {readings[1][cell]}. "
                "Write it as one of those, or set data.day_first."
            )
    return {cell: text for cell, text in readings[best].items() if text}


def _period(cell: Typed, day_first: bool) -> str:
    """Returns the period that a cell names, as a config would write it, or ""."""
    text = text_of(cell)
    with suppress(ValueError):
        span_of(text)
        return text
    if not re.search(r"\d", text) or (not isinstance(cell, str) and cell < _FIRST_SERIAL):
        return ""
    try:
        [time] = read_dates([text], ReadingOptions(day_first=day_first), Source("")).times
    except InputError:
        return ""
    if np.isnat(time):
        return ""
    parts = re.findall(r"[^\W\d_]+|\d+", text)
    if re.search(r"(?i)\bq[1-4]|\dq[1-4]", text):
        return f"{time.item().year}Q{(time.item().month + 2) // 3}"
    is_month = len(parts) == 2 and isinstance(cell, str)
    has_time = ":" in text or time != time.astype("datetime64[D]")
    return str(np.datetime_as_string(time, "m" if has_time else "M" if is_month else "D"))


def _is_mid_month(period: str) -> bool:
    if len(period) < len("2026-01-26"):
        return False
    day = np.datetime64(period[:10])
    return all(each != each.astype("datetime64[M]") for each in (day, day + 1))
