"""The usual spellings of numbers, of a missing value and of a total."""

import re
from enum import Enum, auto
from functools import lru_cache

from hfcast.reading.cells.calendar_words import read_date, split_clock, start_of

_MISSING = r"na n/a n.a. #n/a #na <na> nan null none missing . .. ... … - -- – — : ? \n"
_ERRORS = "#div/0! #value! #ref! #name? #num! #null!"
MISSING = frozenset(["", *_MISSING.split(), *_ERRORS.split()])
# Statistical offices mark a value as provisional, estimated and so on. No unit is spelled so.
_FLAGGED = re.compile(
    r"(.*[\d:.-])(?: +[bcdefprsuz]{1,3}| +n|[eprEPR]| ?\([A-Za-z]{1,2}\)| ?\[[a-z]{1,2}\]| ?[*†]+)"
)
CURRENCIES = "$€£¥₴₹₽"
SPACES = " \u00a0\u202f\u2009'’"
TOTAL = (
    r"(?:grand |sub-? ?)?totals?|totale|totaal|totalt|sum|summe|gesamt|insgesamt|suma|razem|ogółem"
    r"|celkem|yhteensä|итого|всего|всього|усього|разом"
)
DOTTED_MONTH = re.compile(r"(0\d|1[0-2])\.(19|20)\d\d|(19|20)\d\d\.(0\d|1[0-2])")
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
        rf"(?:[-+−–]?{before}|{before}[-−]){digits}{after}|{before}\({before}{digits}{after}\)|{digits}-",
        re.ASCII,
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def decimal_marks(text: str) -> set[str]:
    """Returns the decimal marks with which the text is a number."""
    return {mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)}


def without_flag(text: str) -> str:
    """Drops a statistical flag from a value: `7274 b` gives `7274`."""
    if flagged := _FLAGGED.fullmatch(text):
        return flagged[1] if flagged[1] in MISSING or decimal_marks(flagged[1]) else text
    return text


@lru_cache(maxsize=4096)
def kind_of(text: str) -> Kind:
    text = without_flag(text)
    if text.casefold() in MISSING:
        return Kind.MISSING if text else Kind.BLANK
    if _NUMBERS["."].fullmatch(text) or _NUMBERS[","].fullmatch(text):
        return Kind.NUMBER
    return Kind.DATE if read_date(split_clock(start_of(text))[0]) else Kind.TEXT


def mentions_total(text: str) -> bool:
    return bool(_TOTAL.search(text))


def means_all(text: str) -> bool:
    return text.casefold().partition(" ")[0] in ("all", "(all)")


def without_total(text: str) -> str:
    """Drops the word for a total from a label: `North Total` gives `North`."""
    return _TOTAL.sub("", text).strip(" :-()")
