"""The usual spellings of numbers, of a missing value and of a total."""

import re
from enum import Enum, auto
from functools import lru_cache

from hfcast.data.cells.calendar_words import read_date, split_clock

_MISSING = r"na n/a n.a. #n/a #na <na> nan null none missing . .. ... … - -- – — : ? \n"
MISSING = frozenset(["", *_MISSING.split()])
CURRENCIES = "$€£¥₴₹₽"
SPACES = " \u00a0\u202f\u2009'’"
TOTAL = (
    r"(?:grand |sub-? ?)?totals?|totale|totaal|totalt|sum|summe|gesamt|insgesamt|suma|razem|ogółem"
    r"|celkem|yhteensä|итого|всего|всього|усього|разом"
)
_TOTAL = re.compile(rf"\b(?:{TOTAL})\b", re.IGNORECASE)


class Kind(Enum):
    BLANK = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), f"[{thousands}{SPACES}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    mantissa = rf"(?:\d+(?:{point}\d*)?|{point}\d+)"
    digits = rf"(?:(?:{whole})(?:{point}\d*)?|{mantissa}(?:[eE][-+]?\d+)?)"
    before, after = f"(?:[{CURRENCIES}][{SPACES}]*)?", f"(?:[{SPACES}]*[{CURRENCIES}%])?"
    return re.compile(
        rf"(?:[-+−–]?{before}|{before}[-−]){digits}{after}|{before}\({before}{digits}{after}\)",
        re.ASCII,
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def decimal_marks(text: str) -> set[str]:
    """The decimal marks with which the text is a number."""
    return {mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)}


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind:
    if text.casefold() in MISSING:
        return Kind.MISSING if text else Kind.BLANK
    if _NUMBERS["."].fullmatch(text) or _NUMBERS[","].fullmatch(text):
        return Kind.NUMBER
    return Kind.DATE if read_date(split_clock(text)[0]) else Kind.TEXT


def mentions_total(text: str) -> bool:
    return bool(_TOTAL.search(text))


def without_total(text: str) -> str:
    """`North` from `North Total`."""
    return _TOTAL.sub("", text).strip(" :-()")
