"""Takes one written date or clock time apart, leaving open what only its column can settle."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from hfcast.reading.cells.calendar_names import any_language, month_number, plain, vocabulary

# Ordinals' endings, the small words of a date, and East Asian units, which a weekday may follow.
_IDLE_WORD = re.compile(
    r"st|nd|rd|th|er|e|o|r|ste|de|и|ο|of|d|del|den|tues|thurs?|ending|ended|commencing"
    r"|[年月第년월]|[日일]\w*"
)
_MARKERS = {
    "q": "q",
    "qtr": "q",
    "quarter": "q",
    "trim": "q",
    "h": "h",
    "m": "m",
    "mm": "m",
    "p": "m",
}
_MARKERS |= dict.fromkeys(("w", "wk", "week", "fw", "cw", "kw"), "w")
ROMAN = {text: n for n, text in enumerate("i ii iii iv v vi vii viii ix x xi xii".split(), 1)}  # noqa: SIM905
# A note on a period, such as `(p)` for provisional, or the same year again as in `2020 [YR2020]`.
_FOOTNOTE = re.compile(r"(?: ?[*†]+| ?\(\w{1,12}\.?\)| ?\[[^\]]{1,12}\]| [pre])$")
_PADDED = re.compile(r"^0(?=\d\d[./]\d{4}$)|(?<=^\d{4})jj00$")  # as SAP and the Dutch CBS write
_PACKED_CLOCK = re.compile(
    r"(\d{4}-\d\d-\d\d(?=T)|(?:19|20)\d{6})[T ]?(\d\d)(\d\d)?(\d\d)?"
    r"(Z|[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_FISCAL_YEAR = re.compile(r"fy ?(\d{4}|\d\d)(?:[-/](?:\d{4}|\d\d))?(?!\d)", re.ASCII)
_TWO_YEARS = re.compile(r"(\d{4})[-/](?:\d\d)?\d\d(?= ?[qhpw]\d)|(?<=[qhp]\d )(\d{4})[-/]\d\d$")
_UNTIL = re.compile(r" +(?:[-–—]|to|bis) +|(?<=[\dZ])/(?=\d{4}-)")
_CLOCK = re.compile(
    r"(?:^|,?[ T_]{1,4})(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]\.? ?m\.?)? ?"
    r"\(?(z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?\)?"
    # A mark on the hour that comes twice, or a zone's letters. The rows' order tells the two apart.
    r"(?: ?\(?(?:[a-z]{1,3}t(?:/[a-z]{2,4})?|[abx*])\)?| \([a-z ]{6,40} time\))?$",
    re.IGNORECASE | re.ASCII,
)

# Written forms, in which Y is a year of four digits, n a short number and M a month's name,
# each with the meaning of its numbers. Where `a` and `b` stand, either may be the day.
_FORMS = {
    "Ynn": "ymd", "Ymnn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy", "MnY": "mdy",
    "Mnn": "mdy", "YnM": "ydm", "YmMn": "ymd", "nnY": "aby", "nnn": "aby",
    "Yn": "ym", "Ymn": "ym", "YM": "ym", "nY": "my", "MY": "my", "Mn": "my", "nM": "ym",
    "mnY": "my",
    "Ynq": "yq", "Yqn": "yq", "qnY": "qy", "qnn": "qy", "nqY": "qy", "nqn": "qy", "MqY": "ey",
    "Yhn": "yh", "hnY": "hy", "Ywn": "yw", "wnY": "wy", "nwY": "wy", "Y": "y",
}  # fmt: skip


class WrittenDate(NamedTuple):
    form: str
    parts: dict[str, int]
    short_year: bool = False
    is_fiscal: bool = False

    @property
    def year(self) -> int:
        return full_year(self.parts["y"]) if self.short_year else self.parts["y"]

    @property
    def unit(self) -> str:
        """The kind of period that the date names, such as `day`, `week` or `quarter`."""
        units = {"d": "day", "a": "day", "w": "week", "m": "month", "h": "half"}
        units |= {"q": "quarter", "e": "quarter", "y": "year"}
        return next(unit for part, unit in units.items() if part in self.parts)

    def first_day(self, day_first: bool = True) -> datetime.date | None:
        parts, year = self.parts, self.year
        month, day = parts.get("m", 1), parts.get("d", 1)
        if "a" in parts:
            day, month = (parts["a"], parts["b"]) if day_first else (parts["b"], parts["a"])
        elif "q" in parts or "h" in parts:
            month = 3 * parts["q"] - 2 if "q" in parts else 6 * parts["h"] - 5
        elif "e" in parts:  # "March quarter" ends in March
            year, month = year - (parts["e"] < 3), (parts["e"] - 3) % 12 + 1
        try:
            if "w" in parts:
                return datetime.date.fromisocalendar(year, parts["w"], 1)
            return datetime.date(year, month, day)
        except ValueError:
            return None


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 45 else 1900)


@lru_cache(maxsize=4096)
def read_date(text: str, language: str = "en") -> WrittenDate | None:
    """Takes a written date apart, or returns None if the text is no date."""
    if re.fullmatch(r"(\d\d){2,4}\.0", text):  # a number that has been through a float
        text = text[:-2]
    if re.fullmatch(r"\d{6}(\d\d)?", text, re.ASCII):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if len(text) > 50 or re.fullmatch(r"\d{4}[.,]\d|[-+#].*|.*:.*|\D*\d?\D*", text):
        return None
    text = _PADDED.sub("", without_footnote(plain(text)))
    is_fiscal = bool(re.search(r"\bf[yw]", text) or _TWO_YEARS.search(text))
    text = _FISCAL_YEAR.sub(lambda year: f" {full_year(int(year[1]))} ", text)
    text = _TWO_YEARS.sub(lambda years: f"{years[1] or years[2]} ", text)
    words = re.findall(r"[0-9]+|[^\W0-9_]+", text)
    if not _has_room_for_a_date(words):
        return None
    date = _date_of(words, language) or _without_weekday(words, language)
    return date and date._replace(is_fiscal=is_fiscal)


def without_footnote(text: str) -> str:
    return _FOOTNOTE.sub("", text)


def _has_room_for_a_date(words: list[str]) -> bool:
    """Whether the words have the count and the digits that a date could have.

    This cheap test spares most labels a search through every language.
    """
    widths = [len(word) for word in words if word.isdigit()]
    return set(widths) <= {1, 2, 4} and 0 < len(widths) <= 3 and len(words) <= 8


def _date_of(words: list[str], language: str) -> WrittenDate | None:
    symbols = [_symbol(word, language) for word in words]
    form = "".join(letter for letter, _ in symbols)
    if not (meaning := _FORMS.get(form)):
        return None
    numbers = [
        (n, word) for (letter, n), word in zip(symbols, words, strict=True) if letter in set("YnM")
    ]
    year, written = numbers[meaning.index("y")]
    if len(written) == 1 or not written.isdigit() or (len(written) == 4 and year < 1000):
        return None
    parts = {part: number for part, (number, _) in zip(meaning, numbers, strict=True)}
    return WrittenDate(form, parts, len(written) == 2)


def _symbol(word: str, language: str) -> tuple[str, int]:
    """Classifies a word of a date, and returns its code and its number.

    The code is Y for a year, M for a month, n for a number, and empty for a word to skip.
    """
    if word.isascii() and word.isdigit():
        return "Y" if len(word) == 4 else "n", int(word)
    if word in _MARKERS or _IDLE_WORD.fullmatch(word):
        return _MARKERS.get(word, ""), 0
    if word in ROMAN:
        return "n", ROMAN[word]
    if word in vocabulary("en").weekdays:
        return "", 0
    if month := month_number(word, language):
        return "M", month
    if word in any_language().quarters:
        return "q", 0
    return "" if word in any_language().fillers else "?", 0


def _without_weekday(words: list[str], language: str) -> WrittenDate | None:
    """Reads the words as a date, once a weekday's name is dropped from either end.

    A weekday's name may also be a month's, as `mar` is in Spanish, so it is tried last.
    """
    for weekday, rest in ((words[:2], words[2:]), (words[:1], words[1:]), (words[-1:], words[:-1])):
        if len(rest) > 2 and "".join(weekday).isalpha() and set(weekday) <= any_language().weekdays:
            date = _date_of(rest, language)
            if date and date.unit == "day":
                return date
    return None


def start_of(text: str) -> str:
    """The start of an interval such as `4.1.2021 00:00 - 4.1.2021 01:00`; other text as it is."""
    if len(text) < 16:
        return text
    start, *ends = _UNTIL.split(text)
    if len(ends) != 1:
        return text
    (first, clock), (last, _) = split_clock(start), split_clock(ends[0])
    end = read_date(last)
    if end and end.unit == "day" and not clock and (whole := _with_year_of(first, end)):
        return whole
    return start if read_date(first) and (end or (clock and not last)) else text


def _with_year_of(start: str, end: WrittenDate) -> str | None:
    """Adds to an interval's start the year that its end implies, or returns None.

    `Dec 28 - Jan 3, 2021` gives `Dec 28 2020`.
    """
    date = read_date(f"{start} {end.year}")
    if not (date and "M" in date.form and "m" in end.parts):
        return None
    return f"{start} {end.year - (date.parts['m'] > end.parts['m'])}"


def split_clock(text: str) -> tuple[str, str]:
    """Splits a text into its date and its time of day, either of which may be empty."""
    if len(text) > 9 and (packed := _PACKED_CLOCK.fullmatch(text)):
        day, hour, minute, second, zone = packed.groups("")
        return day, f" {hour}:{minute or '00'}:{second or '00'}{zone}"
    colon = text.find(":")
    if colon > 0 and (clock := _CLOCK.search(text, max(colon - 7, 0))):
        return text[: clock.start()], clock[0]
    return text, ""


@lru_cache(maxsize=4096)
def read_clock(text: str) -> tuple[float, float]:
    """Seconds since midnight and seconds ahead of UTC, each NaN if it is wrong or not given."""
    nothing = float("nan")
    if not (clock := _CLOCK.fullmatch(text)):
        return (nothing if text else 0.0), nothing
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if clock[4]:
        hour = hour % 12 + (12 if clock[4][0] in "pP" else 0)
    seconds = float(3600 * hour + 60 * minute + round(second))
    if minute > 59 or second > 60 or seconds > 86_400:
        return nothing, nothing
    if not clock[5]:
        return seconds, nothing
    digits = re.sub(r"\D", "", clock[5]).ljust(4, "0")
    return seconds, (-1 if "-" in clock[5] else 1) * (3600 * int(digits[:2]) + 60 * int(digits[2:]))
