"""The names of months, weekdays, quarters and units of time in many languages, from Babel."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from babel import Locale

# Where two languages give one word to different months, the earlier wins unless a column tells.
LANGUAGES = """en de fr es pl uk pt it nl ru cs sk sl hr sr sr_Latn ro hu bg el tr sv da nb fi et lv
    lt is ca id ms af ar ja ko zh""".split()  # noqa: SIM905
_UNITS = ("year", "quarter", "month", "week", "day", "hour", "minute")
# Spreadsheets and some countries write these, which Unicode's data does not list.
_ALSO = {"de": {"mrz": 3, "janner": 1, "maerz": 3}, "es": {"setiembre": 9}}
_WORD = re.compile(r"[^\W\d_]+")


class Vocabulary(NamedTuple):
    months: dict[str, int]
    weekdays: set[str]
    quarters: set[str]  # such as `trimestre`, or the `t` of T1
    fillers: set[str]  # such as the `de` in `1 de enero de 2020`
    units: dict[str, str]  # `year` for `jahr`


def plain(text: str) -> str:
    """Returns the text in lower case, and without the accents that exports often lose."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def month_number(word: str, language: str = "en") -> int:
    """Returns the number, 1 to 12, of the month that a word names, or 0 if it names none.

    The word is in lower case with no accents. `language` is tried before other languages.
    """
    if not word.isalpha() or len(word) < 2:
        return 0
    return vocabulary(language).months.get(word) or any_language().months.get(word, 0)


def language_of(texts: Iterable[str]) -> str:
    """Returns the language that knows the most of some texts' words as months."""
    words = {word for word in _WORD.findall(plain(" ".join(texts))) if len(word) > 2}
    if words <= vocabulary("en").months.keys():
        return "en"
    return max(LANGUAGES, key=lambda language: len(words & vocabulary(language).months.keys()))


@cache
def any_language() -> Vocabulary:
    """Returns the date words of all languages, such as the months, as one vocabulary.

    Loading them takes a third of a second, so try English first.
    """
    each = [vocabulary(language) for language in reversed(LANGUAGES)]
    return Vocabulary(
        {word: number for own in each for word, number in own.months.items()},
        {word for own in each for word in own.weekdays},
        {word for own in each for word in own.quarters},
        {word for own in each for word in own.fillers},
        {word: unit for own in each for word, unit in own.units.items()},
    )


@cache
def vocabulary(language: str) -> Vocabulary:
    from babel import Locale
    from babel.units import format_unit

    locale = Locale.parse(language)
    weekdays = [
        names
        for context in ("format", "stand-alone")
        for width, names in locale.days[context].items()
        if width != "narrow"
    ]
    quarters = [locale.quarters["format"][width] for width in ("wide", "abbreviated")]
    pattern = re.sub("'([^']*)'|[A-Za-z]", r" \1 ", locale.date_formats["long"].pattern)
    return Vocabulary(
        _months(locale) | _ALSO.get(language, {}),
        _words(name for names in weekdays for name in names.values()),
        {_last_word(names[1]) for names in quarters},
        _words([pattern]),
        {_last_word(format_unit(1, f"duration-{u}", "long", locale=locale)): u for u in _UNITS},
    )


def _months(locale: "Locale") -> dict[str, int]:
    """Maps a locale's names of months to their numbers.

    The first three and four letters of a name count too, where they tell it from the others.
    """
    meanings: dict[str, set[int]] = {}
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for number, name in locale.months[context][width].items():
                word = _last_word(name)
                for spelling in (word, word[:3], word[:4]):
                    meanings.setdefault(spelling, set()).add(number)
    return {word: min(numbers) for word, numbers in meanings.items() if len(numbers) == 1}


def _words(texts: Iterable[str]) -> set[str]:
    return set(_WORD.findall(plain(" ".join(texts))))


def _last_word(text: str) -> str:
    return ["", *_WORD.findall(plain(text))][-1]
