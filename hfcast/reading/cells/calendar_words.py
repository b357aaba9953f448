"""Takes one written date or clock time apart, leaving open what only its column can settle."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad "
    "grudzień",
    "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад "
    "грудень",
    "january february march april may june july august september october november december",
)
MONTHS = {
    name[:length]: number
    for language in _MONTH_NAMES
    for number, name in enumerate(language.split(), 1)
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # June or July
}
_IDLE_WORD = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|r|г|年|月|日"
)
_MARKERS = {"q": "q", "qtr": "q", "quarter": "q", "h": "h", "m": "m", "p": "m"}
_MARKERS |= dict.fromkeys(("w", "wk", "week", "fw", "cw", "kw"), "w")
_FISCAL_YEAR = re.compile(r"fy ?(\d{4}|\d\d)(?:[-/](?:\d{4}|\d\d))?(?!\d)", re.ASCII)
_TWO_YEARS = re.compile(r"(\d{4})[-/](?:\d\d)?\d\d(?= ?[qhpw]\d)|(?<=[qhp]\d )(\d{4})[-/]\d\d$")
_UNTIL = re.compile(r" +(?:[-–—]|to|bis) +|(?<=[\dZ])/(?=\d{4}-)")
_CLOCK = re.compile(
    r"(?:^|[ T_]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    r"\(?(z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?\)?"
    # A mark on the hour that comes twice, or a zone's letters. The rows' order tells the two apart.
    r"(?: ?\(?(?:[a-z]{1,3}t(?:/[a-z]{2,4})?|[abx*])\)?)?$",
    re.IGNORECASE | re.ASCII,
)

# Written forms, in which Y is a year of four digits, n a short number and M a month's name,
# each with the meaning of its numbers. Where `a` and `b` stand, either may be the day.
_FORMS = {
    "Ynn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy", "MnY": "mdy", "Mnn": "mdy",
    "nnY": "aby", "nnn": "aby",
    "Yn": "ym", "Ymn": "ym", "YM": "ym", "nY": "my", "MY": "my", "Mn": "my", "nM": "ym",
    "mnY": "my",    "Yqn": "yq", "qnY": "qy", "qnn": "qy", "nqY": "qy", "nqn": "qy", "MqY": "ey",
    "Yhn": "yh", "hnY": "hy", "Ywn": "yw", "wnY": "wy", "Y": "y",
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
        """The kind of period that it names."""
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
def read_date(text: str) -> WrittenDate | None:
    if re.fullmatch(r"\d{6}(\d\d)?", text, re.ASCII):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if len(text) > 40 or re.fullmatch(r"\d{4}[.,]\d|[-+#].*|.*:.*", text):
        return None
    is_fiscal = bool(re.search(r"\bf[yw]", text := text.casefold()) or _TWO_YEARS.search(text))
    text = _FISCAL_YEAR.sub(lambda year: f" {full_year(int(year[1]))} ", text)
    text = _TWO_YEARS.sub(lambda years: f"{years[1] or years[2]} ", text)
    form, numbers, widths = "", [], []
    for word in re.findall(r"[0-9]+|[^\W0-9_]+", text):
        if word in MONTHS or (word.isascii() and word.isdigit() and len(word) in (1, 2, 4)):
            form += "M" if word in MONTHS else "Y" if len(word) == 4 else "n"
            numbers.append(MONTHS.get(word) or int(word))
            widths.append(len(word))
        elif not _IDLE_WORD.fullmatch(word):
            form += _MARKERS.get(word, "?")
    if not (meaning := _FORMS.get(form)):
        return None
    parts, year_width = dict(zip(meaning, numbers, strict=True)), widths[meaning.index("y")]
    if year_width == 1 or (year_width == 4 and parts["y"] < 1000):
        return None
    return WrittenDate(form, parts, year_width == 2, is_fiscal)


def start_of(text: str) -> str:
    """The start of an interval such as `4.1.2021 00:00 - 4.1.2021 01:00`; other text as it is."""
    if len(text) < 16:
        return text
    start, *ends = _UNTIL.split(text)
    if len(ends) != 1:
        return text
    (first, clock), (last, _) = split_clock(start), split_clock(ends[0])
    return start if read_date(first) and (read_date(last) or (clock and not last)) else text


def split_clock(text: str) -> tuple[str, str]:
    """The date and the time of day, either of which may be empty."""
    colon = text.find(":")
    if colon > 0 and (clock := _CLOCK.search(text, max(colon - 3, 0))):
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
        hour = hour % 12 + (12 if clock[4].lower() == "pm" else 0)
    seconds = float(3600 * hour + 60 * minute + round(second))
    if minute > 59 or second > 60 or seconds > 86_400:
        return nothing, nothing
    if not clock[5]:
        return seconds, nothing
    digits = re.sub(r"\D", "", clock[5]).ljust(4, "0")
    return seconds, (-1 if "-" in clock[5] else 1) * (3600 * int(digits[:2]) + 60 * int(digits[2:]))
