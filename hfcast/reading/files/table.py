"""A table: named columns of cells that remember where in the file they stood."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfcast.core.arrays import BoolArray, IntArray
from hfcast.core.errors import InputError, some_of, suggest
from hfcast.reading.questions import Choice, Question

PART_LINES = 2**32  # the gap between the line numbers of joined sheets or files
# A typed time: what the clock showed, and its seconds ahead of UTC, or NaN if it has no zone.
MOMENT = np.dtype([("clock", "datetime64[s]"), ("offset", float)])
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


class Labels(NamedTuple):
    """A column of text, stored as a code for each row and a list of distinct names."""

    codes: IntArray  # (row,) positions in `names`
    names: list[str]

    def among(self, wanted: Iterable[str]) -> BoolArray:
        """Marks the rows that hold one of these names."""
        chosen = set(wanted)
        return np.array([name in chosen for name in self.names], dtype=bool)[self.codes]


class Column(NamedTuple):
    codes: IntArray  # (row,) positions in `cells`
    cells: NDArray[Any]  # text, floats, objects of both kinds, or moments

    @classmethod
    def of(cls, cells: Sequence[str | float]) -> "Column":
        return cls(np.arange(len(cells)), np.array(cells, dtype=object))

    def take(self, rows: IntArray | BoolArray | slice) -> "Column":
        return Column(self.codes[rows], self.cells)

    def text(self, row: int) -> str:
        return text_of(self.cells[self.codes[row]])

    def untimed(self) -> "Column":
        """Returns the column with any timestamps turned into text."""
        if self.cells.dtype != MOMENT:
            return self
        return Column(self.codes, np.array(list(map(text_of, self.cells.tolist())), dtype=object))

    def labels(self) -> Labels:
        """Returns the cells as trimmed text labels, coded in order of first appearance."""
        used = pd.unique(self.codes)
        texts = labels_of([text_of(cell) for cell in self.cells[used].tolist()])
        if np.array_equal(texts.codes, used):  # as a rule, so a long column needs no copy
            return Labels(self.codes, texts.names)
        codes = np.zeros(len(self.cells), dtype=np.int32)
        codes[used] = texts.codes
        return Labels(codes[self.codes], texts.names)


def stacked(pieces: Sequence[Column]) -> Column:
    if any(piece.cells.dtype != MOMENT for piece in pieces):
        pieces = [piece.untimed() for piece in pieces]
    starts = np.cumsum([0] + [len(piece.cells) for piece in pieces[:-1]]).tolist()
    codes = np.concatenate([p.codes + start for p, start in zip(pieces, starts, strict=True)])
    is_mixed = len({piece.cells.dtype.kind for piece in pieces}) > 1
    return Column(
        codes, np.concatenate([p.cells.astype(object) if is_mixed else p.cells for p in pieces])
    )


def is_blank(column: Column) -> BoolArray:
    if column.cells.dtype.kind == "T" and len(column.cells) < 2 * len(column.codes):
        return np.asarray(np.strings.strip(column.cells) == "")[column.codes]
    if column.cells.dtype.kind == "f":
        return np.isnan(column.cells)[column.codes]
    if column.cells.dtype == MOMENT:
        return np.isnat(column.cells["clock"])[column.codes]
    return column.labels().among([""])


def all_blank(columns: Iterable[Column]) -> BoolArray:
    """Returns the rows that have nothing in any of the columns."""
    return np.logical_and.reduce([is_blank(column) for column in columns])


def labels_of(texts: Sequence[str]) -> Labels:
    names = list(dict.fromkeys(texts))
    if len(names) == len(texts):
        return Labels(np.arange(len(names), dtype=np.int32), names)
    known = dict(zip(names, range(len(names)), strict=True))
    return Labels(np.fromiter(map(known.__getitem__, texts), np.int32, len(texts)), names)


def text_of(cell: Any) -> str:
    """Returns a cell as a person would type it."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    if isinstance(cell, tuple | np.void):
        return _spelled_moment(cell[0], cell[1])
    return "" if cell != cell else str(float(cell)).removesuffix(".0")


def _spelled_moment(clock: Any, offset: float) -> str:
    text = str(np.datetime64(clock, "s")).replace("NaT", "").replace("T", " ")
    if np.isnan(offset):
        return text.removesuffix(" 00:00:00")
    hours, minutes = divmod(int(abs(offset)) // 60, 60)
    return f"{text}{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def folded(text: str) -> str:
    """Returns the text without differences of letter case, character width or spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def loosely(label: str) -> str:
    """Returns a label without differences of case, spacing or closing punctuation.

    Careless spellings then compare equal.
    """
    return folded(label).rstrip(".,;")


def combine(columns: Iterable[IntArray], length: int) -> tuple[IntArray, IntArray]:
    """Returns a code for each row's combination of codes, and the first row of each combination."""
    codes: IntArray = np.zeros(length, dtype=np.int64)
    combinations = 1
    for column in columns:
        count = int(column.max(initial=0)) + 1
        if combinations * count >= 2**63:  # numbering those that occur makes room
            codes, combinations = pd.factorize(codes)[0], length
        codes *= count
        codes += column
        combinations *= count
    codes, distinct = pd.factorize(codes)
    # Codes count up in order of appearance, so a first row is one that raises the running maximum.
    return codes, np.maximum.accumulate(codes).searchsorted(np.arange(len(distinct)))


class EmptySource(InputError):
    """The error for a file or a query result with no rows.

    An empty file or sheet among several is only skipped.
    """


@dataclass(frozen=True)
class Source:
    """Where data came from, and what there is to tell the user about reading it."""

    name: str
    delimiter: str = ""  # empty for anything but a text file
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settled: dict[str, str] = field(default_factory=dict)  # settings that few cells gave away
    flaw: str = ""  # something wrong with the file that may lie behind any error
    parts: tuple[str, ...] = ()  # joined sheets or files, whose lines are PART_LINES apart
    epoch: str = "1899-12-30"  # day 0 of a workbook's serial numbers

    def line(self, number: int) -> str:
        part, line = divmod(int(number), PART_LINES)
        place = f"{'line' if self.delimiter else 'row'} {line}"
        return f"{place} of {self.parts[part]}" if self.parts else place

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, {self.line(line)}"
        return InputError(f"{place}: {problem} {self.flaw}".strip())

    def empty(self, problem: str) -> EmptySource:
        return EmptySource(self.error(problem))

    def question(
        self, problem: str, choices: Sequence[Choice], line: int | None = None
    ) -> Question:
        return Question(str(self.error(problem, line)), choices)

    def fresh(self) -> "Source":
        """Returns a copy that collects its own notes and warnings."""
        return replace(self, notes=[*self.notes], warnings=[*self.warnings])

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")


class SheetCells(NamedTuple):
    """All of a sheet or a text file, titles and headers included."""

    source: Source
    columns: list[Column]
    widths: Sequence[int] = ()  # how many fields each of a text file's first lines has
    hidden: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Table:
    source: Source
    headers: list[tuple[str, ...]]  # (column, header line)
    columns: list[Column]
    lines: IntArray  # (row,) counted from 1
    hidden: frozenset[int] = frozenset()  # the columns that a workbook does not show
    above: Sequence[tuple[str, ...]] = ()  # the rows of titles and notes above the header

    @cached_property
    def names(self) -> list[str]:
        """Each column's name: its label on the fullest header line, or all its labels joined.

        They are joined where that one label is blank or not unique.
        """
        main = max(zip(*self.headers, strict=True), key=lambda line: len(set(line) - {""}))
        # A cross table names its leading columns on a line of their own, under the other names.
        stub = [*takewhile(bool, last := [header[-1] for header in self.headers])]
        if not any(last[len(stub) :]) and sum(map(bool, main[len(stub) :])) > 1:
            main = (*stub, *main[len(stub) :])
        uses = Counter(label for header in self.headers for label in set(header))
        return [
            label if label and uses[label] == 1 else _joined(header) or f"column {position + 1}"
            for position, (label, header) in enumerate(zip(main, self.headers, strict=True))
        ]

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(name, []).append(position)
        return positions

    def matches(self, name: str) -> list[int]:
        """Returns the columns that a name can mean.

        `TOTAL / Sales` names labels on two header lines.
        """
        if name in self._by_name:
            return self._by_name[name]
        whole, parts = folded(name), {folded(part) for part in name.split("/")}
        return [
            position
            for position, header in enumerate(self.headers)
            if whole in (labels := set(map(folded, header)))
            or whole == folded(" ".join(header))
            or (len(parts) > 1 and parts <= labels)
        ]

    def find(self, name: str, setting: str) -> int:
        """Returns the position of the one column with this name."""
        positions = self.matches(name)
        if not positions:
            raise self.source.error(
                f"there is no column '{name}' for {setting}. {suggest(name, self.names)}"
            )
        if len(positions) > 1:
            choices = some_of([f"'{self.names[position]}'" for position in positions], 8)
            raise self.source.error(
                f"'{name}' in {setting} fits several columns: {choices}. "
                "Give the full name, or rename one of them."
            )
        return positions[0]

    def labels(self, name: str, setting: str) -> Labels:
        return self.columns[self.find(name, setting)].labels()

    def take(self, rows: IntArray | BoolArray | slice) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def only(self, positions: Sequence[int]) -> "Table":
        """Returns the table with just these columns."""
        return replace(
            self,
            headers=[self.headers[position] for position in positions],
            columns=[self.columns[position] for position in positions],
            above=[tuple(row[p] if p < len(row) else "" for p in positions) for row in self.above],
            hidden=frozenset(new for new, old in enumerate(positions) if old in self.hidden),
        )

    def with_cells(self, position: int, column: Column) -> "Table":
        """Returns the table with one column's cells replaced."""
        return replace(
            self, columns=[*self.columns[:position], column, *self.columns[position + 1 :]]
        )

    def with_column(self, name: str, column: Column) -> "Table":
        header = (name,) + ("",) * (len(self.headers[0]) - 1)
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, column])

    def with_labels(self, name: str, codes: IntArray, texts: Sequence[str]) -> "Table":
        return self.with_column(name, Column(codes, np.array(texts, dtype=object)))

    def cell_error(self, row: int, position: int, problem: str) -> InputError:
        text = shortened(self.columns[position].text(row))
        cell = f"'{text}'" if text else "the blank cell"
        return self.source.error(
            f"{cell} in column '{self.names[position]}' {problem}", self.lines[row]
        )


def shortened(text: str) -> str:
    """Returns the start of a long text, on one line."""
    line = " ".join(text.splitlines())
    return line if len(line) <= 60 else line[:57] + "..."


def _joined(header: tuple[str, ...]) -> str:
    return " / ".join(label for label in header if label)
