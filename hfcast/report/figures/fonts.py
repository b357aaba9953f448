"""Finds installed fonts for the letters that matplotlib's own lacks, such as Thai or Chinese."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from matplotlib.font_manager import findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

_USUAL_FILE = Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL")


def fonts_for(text: str) -> tuple[list[str], str]:
    """The families to draw with, and a notice if some letters will still be boxes."""
    usual = FT2Font(str(_USUAL_FILE))
    missing = _lacked_by(usual, frozenset(filter(str.isprintable, text)))
    others, missing = _families_with(missing) if missing else ([], missing)
    return [usual.family_name, *others], _notice(missing) if missing else ""


@cache
def _families_with(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Finds fonts for these letters. Returns their families, and the letters still lacking."""
    families = []
    for path, font in _installed_fonts():
        if (left := _lacked_by(font, letters)) != letters:
            fontManager.addfont(path)  # matplotlib's list omits fonts newer than its first use
            families.append(font.family_name)
            if not (letters := left):
                break
    return families, letters


def _installed_fonts() -> Iterator[tuple[str, FT2Font]]:
    """Yields the installed fonts, plain sans-serif first, except those that draw only boxes."""

    def preference(path: str) -> tuple[bool, bool, str]:
        name = Path(path).name.lower()
        return "sans" not in name, "regular" not in name, name

    for path in sorted(findSystemFonts(), key=preference):
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            if font.scalable and "lastresort" not in font.family_name.lower().replace(" ", ""):
                yield path, font


def _lacked_by(font: FT2Font, letters: frozenset[str]) -> frozenset[str]:
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


def _notice(letters: frozenset[str]) -> str:
    # A letter's Unicode name begins with its script.
    names = (unicodedata.name(letter, "") for letter in letters if letter.isalpha())
    scripts = {
        "CJK" if name.startswith(_EAST_ASIAN) else name.split()[0].title() for name in names if name
    }
    if not scripts:
        return "Boxes stand for symbols that no installed font has."
    fonts = ", ".join(f"Noto Sans {script}" for script in sorted(scripts)[:3])
    return f"For the boxes, install a font: {fonts}."
