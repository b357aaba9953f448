"""A column of cells, held so that a repeated cell is stored and parsed once."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfcast.core.arrays import BoolArray, IntArray

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


class Labels(NamedTuple):
    """A column of text. Each name is distinct."""

    codes: IntArray  # (row,) positions in `names`
    names: list[str]

    def among(self, wanted: Iterable[str]) -> BoolArray:
        """Which rows hold one of these names."""
        chosen = set(wanted)
        return np.array([name in chosen for name in self.names], dtype=bool)[self.codes]


class Column(NamedTuple):
    codes: IntArray  # (row,) positions in `cells`
    cells: NDArray[Any]  # text, floats, or objects of both kinds

    @classmethod
    def of(cls, cells: Sequence[str | float]) -> "Column":
        return cls(np.arange(len(cells)), np.array(cells, dtype=object))

    def take(self, rows: IntArray | BoolArray | slice) -> "Column":
        return Column(self.codes[rows], self.cells)

    def text(self, row: int) -> str:
        return text_of(self.cells[self.codes[row]])

    def labels(self) -> Labels:
        """The cells as trimmed text, named in the order in which they first appear."""
        codes, used = pd.factorize(self.codes)
        texts = labels_of([text_of(cell) for cell in self.cells[used].tolist()])
        return Labels(texts.codes[codes], texts.names)


def is_blank(column: Column) -> BoolArray:
    if column.cells.dtype.kind == "T" and len(column.cells) < 2 * len(column.codes):
        return np.asarray(np.strings.strip(column.cells) == "")[column.codes]
    if column.cells.dtype.kind == "f":
        return np.isnan(column.cells)[column.codes]
    return column.labels().among([""])


def all_blank(columns: Iterable[Column]) -> BoolArray:
    """The rows that have nothing in any of the columns."""
    return np.logical_and.reduce([is_blank(column) for column in columns])


def labels_of(texts: Sequence[str]) -> Labels:
    known: dict[str, int] = {}
    codes = [known.setdefault(text, len(known)) for text in texts]
    return Labels(np.array(codes, dtype=np.int32), list(known))


def text_of(cell: str | float) -> str:
    """A cell as a person would type it."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    return "" if cell != cell else str(float(cell)).removesuffix(".0")


def folded(text: str) -> str:
    """Text without its letter case, character width or spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def loosely(label: str) -> str:
    """What is left of a label that may have been typed carelessly."""
    return folded(label).rstrip(".,;")


def combine(columns: Iterable[IntArray], length: int) -> tuple[IntArray, IntArray]:
    """A code for each row's combination of codes, and the first row of each combination."""
    codes: IntArray = np.zeros(length, dtype=np.int64)
    for column in columns:
        codes = pd.factorize(codes * (int(column.max(initial=0)) + 1) + column)[0]
    # Codes count up in order of appearance, so a first row is one that raises the running maximum.
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
