"""Reads columns of numbers, settling the decimal mark from all their cells together.

Cells are judged by shape: with every digit made a 9, millions of cells have a few dozen shapes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.errors import InputError
from hfcast.core.row_blocks import row_blocks
from hfcast.reading.cells.spellings import CURRENCIES, MISSING, SPACES, decimal_marks, without_flag
from hfcast.reading.files.table import Column, Table, text_of
from hfcast.reading.questions import LEAD, Choice, Question
from hfcast.reading.reading_options import ReadingOptions

_BLOCK = 20_000  # cells that are parsed at once
_MOST_MARKERS = 8  # distinct words that are still offered as marks of missing values. A judgement.
_LARGEST = 1e150  # so that squares stay finite
_NINES = str.maketrans("012345678\1", "9999999990")
_MISSING_SHAPES = {text.translate(_NINES) for text in MISSING}
_OTHER_MARK = {".": ",", ",": "."}


def read_numbers(table: Table, positions: Sequence[int], options: ReadingOptions) -> FloatArray:
    """Returns the columns' values, (column, row), with NaN for what is missing."""
    chosen = set(positions)
    untimed = [c.untimed() if p in chosen else c for p, c in enumerate(table.columns)]
    table = replace(table, columns=untimed)
    shapes = _Shapes(table, positions, options.missing)
    if flagged := [shape for shape in shapes.marks if without_flag(shape) != shape]:
        row, position = shapes.first(flagged)
        example = table.columns[position].text(row)
        table.source.warn(
            f"the flags beside values, as in '{example}' on {table.source.line(table.lines[row])}, "
            "are ignored. If a flagged value should not count, blank it."
        )
        shapes = _Shapes(table := _without_flags(table, positions), positions, options.missing)
    decimal = _decimal_mark(shapes, options)
    plain = str.maketrans(
        f"{decimal}(−–", ".---", f"{_OTHER_MARK[decimal]}{SPACES}{CURRENCIES}%)\ufeff\u200b"
    )
    divisors = np.array([100.0 if "%" in shape else 1.0 for shape in shapes.known])
    # Accounting systems write the minus last.
    ends_in_minus = [shape in shapes.marks and shape.endswith("-") for shape in shapes.known]
    divisors[ends_in_minus] *= -1
    is_number = np.array([shape in shapes.marks for shape in shapes.known] + [False])
    values = np.empty((len(positions), len(table.lines)))
    for index, (position, codes) in enumerate(zip(positions, shapes.codes, strict=True)):
        column = table.columns[position]
        numbers = _typed_numbers(column)
        for block in _blocks(np.flatnonzero(is_number[codes])):
            texts = "\0".join(_texts(column, block)).translate(plain).split("\0")
            if any(ends_in_minus):
                texts = [text.rstrip("-") for text in texts]
            numbers[block] = np.fromiter(map(float, texts), float) / divisors[codes[block]]
        for rows in row_blocks(len(table.lines), 1):
            values[index, rows] = numbers[column.codes[rows]]
        if (huge := (values[index] > _LARGEST) | (values[index] < -_LARGEST)).any():
            raise table.cell_error(int(huge.argmax()), position, "is too large to compute with.")
    for text in options.missing:
        if decimal in decimal_marks(text):
            values[values == float(text.translate(plain))] = np.nan
    return values


def _without_flags(table: Table, positions: Sequence[int]) -> Table:
    columns = list(table.columns)
    for position in positions:
        codes, cells = columns[position]
        plain = [without_flag(text_of(c)) if isinstance(c, str) else c for c in cells.tolist()]
        columns[position] = Column(codes, np.array(plain, dtype=object))
    return replace(table, columns=columns)


class _Shapes:
    """The shape of every text cell in some columns: its text with each digit made a 9."""

    def __init__(self, table: Table, positions: Sequence[int], missing: Sequence[str]) -> None:
        self.table, self.positions = table, positions
        self.missing = {text_of(text).casefold() for text in missing}
        self.known: dict[str, int] = {}
        self.codes = [self._code(table.columns[position]) for position in positions]
        self.marks = {
            shape: decimal_marks(shape)
            for shape in self.known
            if shape.casefold() not in _MISSING_SHAPES
        }

    def _code(self, column: Column) -> IntArray:
        codes = np.full(len(column.cells), -1, dtype=np.int32)  # -1 where unused or not text
        for block in _blocks(_text_cells(column)):
            texts = _texts(column, block)
            if self.missing:
                texts = ["" if text.strip().casefold() in self.missing else text for text in texts]
            joined = "\0" + "\0".join(texts)
            if joined.count("\0") != len(texts):
                joined = "\0" + "\0".join(text.replace("\0", "\ufffd") for text in texts)
            # A leading zero is kept, since it shows that 0,125 is no thousand.
            joined = joined.replace("\0" + "0", "\0\1").replace("-0", "-\1").translate(_NINES)
            shapes = joined.split("\0")[1:]
            known = {
                shape: self.known.setdefault(text_of(shape), len(self.known))
                for shape in set(shapes)
            }
            codes[block] = np.fromiter(map(known.__getitem__, shapes), np.int32)
        return codes

    def first(self, shapes: Sequence[str]) -> tuple[int, int]:
        """Returns the row and column of the first cell with one of these shapes."""
        wanted = [self.known[shape] for shape in shapes]
        found = []
        for position, codes in zip(self.positions, self.codes, strict=True):
            rows = np.flatnonzero(np.isin(codes, wanted)[self.table.columns[position].codes])
            found += [(int(row), position) for row in rows[:1]]
        return min(found)

    def error(self, shapes: Sequence[str], problem: str) -> InputError:
        return self.table.cell_error(*self.first(shapes), problem)

    def only_with(self, mark: str) -> list[str]:
        return [shape for shape, marks in self.marks.items() if marks == {mark}]


def _decimal_mark(shapes: _Shapes, options: ReadingOptions) -> str:
    if words := [shape for shape, marks in shapes.marks.items() if not marks]:
        raise _word_error(shapes, words, options)
    if given := options.decimal or _OTHER_MARK.get(options.thousands or ""):
        if wrong := shapes.only_with(_OTHER_MARK[given]):
            raise shapes.error(
                wrong,
                f"is not a number with the decimal mark '{given}'. "
                "Check data.decimal and data.thousands.",
            )
        return given
    points, commas = shapes.only_with("."), shapes.only_with(",")
    if points and commas:
        row, position = min(shapes.first(points), shapes.first(commas))
        other = shapes.table.columns[position].text(row)
        raise shapes.table.cell_error(
            *max(shapes.first(points), shapes.first(commas)),
            f"has another decimal mark than '{other}' on "
            f"{shapes.table.source.line(shapes.table.lines[row])}. Correct one of them.",
        )
    if points or commas:
        return "." if points else ","
    return _doubtful_mark(shapes, options)


def _doubtful_mark(shapes: _Shapes, options: ReadingOptions) -> str:
    """Settles the decimal mark, or asks, when every point or comma has three digits after it."""
    doubtful = [shape for shape in shapes.marks if "." in shape or "," in shape]
    if not doubtful:
        return "."
    marks = {mark for mark in ".," for shape in doubtful if mark in shape}
    if options.thousands and len(marks) == 1:
        return marks.pop()
    # Where commas part the columns, a point is decimal, unless small values conspicuously lack it.
    bare = set(shapes.marks) - set(doubtful)
    if marks == {"."} and shapes.table.source.delimiter == "," and "999" not in bare:
        return "."
    mark = min(marks)
    # Decimals are written with all their closing zeros or with none, so 400 never stands by 1,230.
    if len(marks) == 1 and "999" in bare and _has_closing_zero(shapes, mark):
        shapes.table.source.settled["thousands"] = mark
        return _OTHER_MARK[mark]
    problem = "could have a decimal mark or a thousands separator. Set data.decimal to '.' or ','."
    raise Question(
        str(shapes.error(doubtful, problem)),
        [
            Choice(f"1{mark}234 is over a thousand", {"decimal": _OTHER_MARK[mark]}),
            Choice(f"1{mark}234 is a little over one", {"decimal": mark}),
        ],
    )


def _has_closing_zero(shapes: _Shapes, mark: str) -> bool:
    columns = (shapes.table.columns[position] for position in shapes.positions)
    texts = (text for column in columns for text in column.cells[_text_cells(column)].tolist())
    return any(mark in text and text.rstrip().endswith("0") for text in texts)


def _word_error(shapes: _Shapes, words: list[str], options: ReadingOptions) -> InputError:
    """Returns the error for words among the numbers, which offers to take them as missing.

    A cell with digits in it may hold a real value, so it is not offered as missing.
    """
    if with_digits := [word for word in words if any(map(str.isnumeric, word))]:
        return shapes.error(with_digits, "is not a number. Correct it in the file.")
    error = shapes.error(words, 'is not a number. If it means "missing", add it to data.missing.')
    if len(words) > _MOST_MARKERS:
        return error
    choice = Choice(
        "words among the numbers", {"missing": [*options.missing, *sorted(words)]}, LEAD
    )
    return Question(str(error), [choice])


def _text_cells(column: Column) -> IntArray:
    used = np.zeros(len(column.cells), dtype=bool)
    if column.cells.dtype.kind != "f":
        used[column.codes] = True
    if column.cells.dtype == object:
        used &= np.array([isinstance(cell, str) for cell in column.cells], dtype=bool)
    return np.flatnonzero(used)


def _typed_numbers(column: Column) -> FloatArray:
    if column.cells.dtype == object:
        return np.array([np.nan if isinstance(cell, str) else cell for cell in column.cells])
    return column.cells if column.cells.dtype.kind == "f" else np.full(len(column.cells), np.nan)


def _texts(column: Column, block: IntArray) -> list[str]:
    """Returns the cells at these rising positions, as Python strings.

    A slice of NumPy's strings is far quicker to take than a choice of them.
    """
    return column.cells[block[0] : block[-1] + 1].astype(object)[block - block[0]].tolist()


def _blocks(indices: IntArray) -> Iterator[IntArray]:
    return (indices[start : start + _BLOCK] for start in range(0, len(indices), _BLOCK))
