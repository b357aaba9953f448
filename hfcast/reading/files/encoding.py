"""Finds the encoding of a text file."""

import codecs
import re
from pathlib import Path

from hfcast.core.errors import some_of
from hfcast.reading.files.table import Source
from hfcast.reading.questions import Choice

_BLOCK = 1 << 22  # bytes that are decoded at once
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ACCENTED_WORD = re.compile(rb"[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
# The range of first bytes of each encoding's everyday characters, the narrowest range first.
_COMMON_CHARACTERS = {
    "cp932": (0x81, 0x98),
    "cp949": (0xB0, 0xC8),
    "gbk": (0xA1, 0xD7),
    "big5": (0xA1, 0xC6),
}

# A data file has a handful of accented names, too few for a statistical detector to tell the
# Windows code pages apart. These are the spellings that a wrong page gives, and a right one seldom.
_VOWEL, _CONSONANT = "[aeiouyáéíóú]", "[b-df-hj-np-tv-xz]"
_SYMBOL_IN_WORD = r"\ufffd|[¹³¼¾¥£¯¿ˇ˘˛˝](?=[^\W\d])|(?<=[^\W\d]{2})[¹³¼¾¯¿]"
_ODD_SPELLINGS = {
    "windows-1252": (
        rf"œ(?![uil])|ÿ|ñ(?!{_VOWEL})|{_VOWEL}[æø]|[æø][áí]|(?<![a-z])è|[aeo]è|è{_VOWEL}|[ìù]\w"
        r"|õ(?!e)|ã(?![oe])\w|[ºª]\w|\wþ|ê[bdkpz]|iê\b|eò|[šžý]|[à-ÿ]{3}"
    ),
    "windows-1250": (
        rf"[ŕĺ]|ń{_VOWEL}|ăo|őe|{_CONSONANT}[čćř]{_CONSONANT}|{_CONSONANT}ř\b|č[grsz]|ę[mnrv]"
        r"|śu|\bł\b|\bż\b|[^\x00-\x7f]{4}"
    ),
    "windows-1251": r"[a-z][^\W\da-z]|[^\W\da-z][a-z]|[ђѓљњќћџѕ]|[бвгджзклмнпрстфхцчшщ]{5}|\b[ъыь]",
}


def find_encoding(path: Path, given: str | None, source: Source) -> str:
    """Returns the file's encoding, given or detected, after checking that all of it decodes."""
    with path.open("rb") as file:
        head = file.read(4096)
    encoding = _unicode_encoding(head) or given
    fault = _first_fault(path, encoding or "utf-8", source)
    if fault is not None and encoding is None:
        encoding = _code_page(path, fault, source)
        fault = _first_fault(path, encoding, source)
    if fault is not None:
        raise source.error(
            f"this is not {encoding} text. Set data.encoding, or save the file as UTF-8.", fault
        )
    encoding = encoding or "utf-8"
    return "utf-8-sig" if codecs.lookup(encoding).name == "utf-8" else encoding


def _unicode_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_fault(path: Path, encoding: str, source: Source) -> int | None:
    """Returns the first line that does not decode."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with path.open("rb") as file:
        while True:
            block = file.read(_BLOCK)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                return line + block[: getattr(error, "start", 0)].count(b"\n")
            if "\0" in text:  # the CSV parser would cut the cell short there
                raise source.error(
                    "there is a NUL character, so this is not plain text. "
                    "Save the table as CSV, xlsx or Parquet.",
                    line + text.count("\n", 0, text.index("\0")),
                )
            if not block:
                return None
            line += text.count("\n")


def _code_page(path: Path, line: int, source: Source) -> str:
    """Guesses the Windows code page from the accented words, or asks if they leave it open."""
    words = _accented_words(path)
    if sum(map(_is_utf8, words)) * 4 >= len(words):
        raise source.error(
            "this line is not UTF-8, though others are: the file mixes encodings. "
            "Retype the line's accented letters, or set data.encoding.",
            line,
        )
    if choices := _east_asian_readings(path):
        raise source.question("this is not UTF-8 text. Set data.encoding.", choices, line)
    readings = {page: [word.decode(page, "replace") for word in words] for page in _ODD_SPELLINGS}
    oddness = {page: _oddness(page, reading) for page, reading in readings.items()}
    best, *rivals = [page for page in oddness if oddness[page] == min(oddness.values())]
    if oddness[best] > len(words) / 2:
        raise source.error(f"this is not UTF-8 text. Set data.encoding{_guess(words)}.", line)
    for rival in rivals:
        for ours, theirs in zip(readings[best], readings[rival], strict=True):
            if ours != theirs and any(map(str.isalpha, set(ours) - set(theirs))):
                raise source.question(
                    f"the file is not UTF-8, and could say '{ours}' ({best}) or '{theirs}' "
                    f"({rival}). Set data.encoding to the right one.",
                    [Choice(ours, {"encoding": best}), Choice(theirs, {"encoding": rival})],
                )
    source.warn(
        f"read as {best}, which gives '{readings[best][0]}'. If that is wrong, set data.encoding."
    )
    return best


def _east_asian_readings(path: Path) -> list[Choice]:
    """Returns the encodings under which the text is words of common characters, likeliest first."""
    with path.open("rb") as file:
        sample = b"".join(file.readlines(1 << 20))
    found = []
    for encoding, (lowest, highest) in _COMMON_CHARACTERS.items():
        text = sample.decode(encoding, "replace")
        words = list(dict.fromkeys(re.findall(r"[^\x00-\x7f]+", text)))
        letters = [letter.encode(encoding, "replace") for word in words for letter in word]
        common = sum(
            len(code) == 2
            and lowest <= code[0] <= highest
            and (code[1] > 0xA0 or encoding in ("cp932", "big5"))
            for code in letters
        )
        # An accented letter and its neighbour can pass for one character, but not for a word.
        if "\ufffd" not in text and common >= 0.8 * len(letters) >= 1.2 * len(words) > 0:
            reading = Choice(some_of(words, 3), {"encoding": encoding})
            found.append((-round(common / len(letters), 1), reading))
    return [reading for _, reading in sorted(found, key=lambda pair: pair[0])]


def _accented_words(path: Path) -> list[bytes]:
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(words) < 500 and (lines := file.readlines(1 << 16)):
            accented = b"\n".join(line for line in lines if not line.isascii())
            words.update(dict.fromkeys(_ACCENTED_WORD.findall(accented)))
    return list(words)


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode("utf-8", "replace")


def _oddness(page: str, words: list[str]) -> int:
    odd = re.compile(f"{_SYMBOL_IN_WORD}|{_ODD_SPELLINGS[page]}")
    return sum(bool(odd.search(word.lower())) or _has_odd_case(word) for word in words)


def _has_odd_case(word: str) -> bool:
    letters = "".join(filter(str.isalpha, word))[1:]
    return len(letters) > 1 and not (letters.islower() or letters.isupper())


def _guess(words: list[bytes]) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words)).best()
    return f", perhaps to {best.encoding}" if best else ""
