"""Finds the header among a sheet's first rows, below any titles."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hfcast.core.errors import InputError
from hfcast.reading.cells.spellings import DOTTED_MONTH, Kind, kind_of
from hfcast.reading.files.table import Column, Source, Table, folded, text_of
from hfcast.reading.reading_options import ReadingOptions

HEAD_ROWS = 200  # the first rows, in which the header is sought. A judgement.
_MOST_STUBS = 6  # a cross table names a column among this many first ones. A judgement.
_VALUES = (Kind.NUMBER, Kind.DATE)


class NoHeader(InputError):
    """No row names the columns."""


def head_of(columns: list[Column], rows: int) -> list[tuple[str, ...]]:
    texts = [map(text_of, column.cells[column.codes[:rows]].tolist()) for column in columns]
    return list(zip(*texts, strict=True))


def split_header(
    source: Source, columns: list[Column], options: ReadingOptions, wanted: Sequence[str]
) -> tuple[Table, list[int]]:
    """Returns the table under the header, and the header's lines.

    `wanted` are names to look for.
    """
    lines = options.header
    numbers = np.arange(len(columns[0].codes) if columns else 0) + 1
    if lines == (0,):
        return Table(source, [("",)] * len(columns), columns, numbers), []
    head = head_of(columns, max(lines) if lines else HEAD_ROWS)
    if lines and max(lines) > len(head):
        raise source.error(f"data.header is {max(lines)}, but the file ends before that.")
    rows = sorted(line - 1 for line in lines if line) if lines else _Head(head).header(wanted)
    if not rows:
        raise NoHeader(
            source.error(
                "found no row of column names with rows of numbers under it. "
                "Set data.header to its line, or to 0 if there is none."
            )
        )
    filled = rows[:-1] if options.fill_across is None else [n - 1 for n in options.fill_across]
    headers = _filled_across([head[row] for row in rows], [row in filled for row in rows])
    whole = Table(source, headers, columns, numbers, above=head[: rows[0]])
    if rows != [0]:
        source.note(f"the header ends on {source.line(rows[-1] + 1)}")
    return whole.take(slice(rows[-1] + 1, None)), [row + 1 for row in rows]


def _filled_across(lines: list[tuple[str, ...]], fills: list[bool]) -> list[tuple[str, ...]]:
    """Returns each column's header labels, copying a merged label across the columns it spans."""
    headers = [list(header) for header in zip(*lines, strict=True)]
    for left, header in pairwise(headers):
        for depth in np.flatnonzero(fills).tolist():
            has_more = any(header[depth:]) or depth == len(lines) - 1
            if not header[depth] and header[:depth] == left[:depth] and has_more:
                header[depth] = left[depth]
    return [tuple(header) for header in headers]


class _Head:
    """The first rows of a sheet, among which to find the header.

    A row is judged by whether its cells are of the usual kind for their columns, such as numbers.
    """

    def __init__(self, rows: list[tuple[str, ...]]) -> None:
        self.texts = rows
        self.kinds = {i: _kinds(row) for i, row in enumerate(rows) if any(row)}
        several = [kinds for kinds in self.kinds.values() if _filled(kinds) > 1]
        body = [k for k in several if Kind.NUMBER in k and not _is_numbered_note(k)] or several
        self.usual = [_commonest(column) for column in zip(*body[len(body) // 3 :], strict=True)]

    def header(self, wanted: Sequence[str]) -> list[int]:
        """Returns the rows that name the columns, or none."""
        if not any(kind in _VALUES for kind in self.usual):
            return self._most_named(wanted)
        rows = [i for i in self.kinds if self._is_in_table(i)]
        clean = [self._agreeing(i) > 0 and not self._clashing(i) for i in rows]
        # The data has begun, at the latest, where three clean rows follow each other.
        begun = next((k for k in range(len(rows)) if all(clean[k : k + 3])), len(rows))
        blocks = self._label_blocks(rows[:begun])
        following = dict(zip(rows, clean[1:], strict=False))
        names = set(map(folded, wanted))

        def merit(block: list[int]) -> tuple[bool, int, bool]:
            labels = {folded(text) for i in block for text in self.texts[i]}
            return self._covers(block), len(names & labels), following.get(block[-1], False)

        if blocks and self._covers(best := max(blocks, key=merit)):
            return best
        # Columns may have numbers for names, as stores do.
        if 0 < begun < len(rows) and self._covers([rows[begun - 1]]):
            return [rows[begun - 1]]
        return self._most_named(wanted)

    def _is_in_table(self, row: int) -> bool:
        """Whether a row is part of the table.

        A title or a footnote, which is one cell of text outside the numbers, is not.
        """
        kinds = self.kinds[row]
        return _filled(kinds) > 1 or any(
            kind is not Kind.BLANK and usual is Kind.NUMBER
            for kind, usual in zip(kinds[1:], self.usual[1:], strict=True)
        )

    def _agreeing(self, row: int) -> int:
        pairs = zip(self.kinds[row], self.usual, strict=True)
        return sum(kind is usual and usual in _VALUES for kind, usual in pairs)

    def _clashing(self, row: int) -> bool:
        pairs = zip(self.kinds[row], self.usual, strict=True)
        return any(
            usual in _VALUES and kind in (*_VALUES, Kind.TEXT) and kind is not usual
            for kind, usual in pairs
        )

    def _label_blocks(self, rows: list[int]) -> list[list[int]]:
        blocks: list[list[int]] = []
        for row in rows:
            only_markers = Kind.MISSING in self.kinds[row] and not self._clashing(row)
            if self._agreeing(row) or only_markers:
                continue
            if blocks and blocks[-1][-1] == row - 1 and not self._is_row_of_data(blocks[-1], row):
                blocks[-1].append(row)
            else:
                blocks.append([row])
        return blocks

    def _is_row_of_data(self, above: list[int], row: int) -> bool:
        """Whether a row with no values is data and not a header, since its labels recur below."""
        below = self.texts[row + 1 :]
        return self._covers(above) and any(
            text and any(other[position] == text and other != self.texts[row] for other in below)
            for position, text in enumerate(self.texts[row])
            if self.usual[position] is Kind.TEXT
        )

    def _covers(self, block: list[int]) -> bool:
        """Whether these rows name enough of the columns to be the header."""
        used = [position for position, kind in enumerate(self.usual) if kind is not Kind.BLANK]
        named = [any(self.texts[row][position] for row in block) for position in used]
        # Statistical offices leave the leading columns, of labels and times, without names.
        is_cross_table = any(named[:_MOST_STUBS]) and all(named[named.index(True) :])
        return is_cross_table or sum(named) >= max(1, min(len(used) - 1, 0.7 * len(used)))

    def _most_named(self, wanted: Sequence[str]) -> list[int]:
        names = set(map(folded, wanted))
        found = {i: len(names & set(map(folded, self.texts[i]))) for i in self.kinds}
        return [max(found, key=found.__getitem__)] if any(found.values()) else []


def _kinds(row: tuple[str, ...]) -> list[Kind]:
    """Returns the kind of each cell, counting consecutive years or year-months as dates."""
    kinds = [kind_of(text) for text in row]
    numbers = [text for text, kind in zip(row, kinds, strict=True) if kind is Kind.NUMBER]
    if len(numbers) > 2 and all(map(DOTTED_MONTH.fullmatch, numbers)):
        numbers = ["".join(sorted(text.split("."), key=len, reverse=True)) for text in numbers]
    if len(numbers) > 1 and all(_is_period_number(text) for text in numbers):
        steps = {abs(int(b) - int(a)) for a, b in pairwise(numbers)}
        spans = len(numbers) < kinds.count(Kind.BLANK)  # years above their quarters or months
        if steps <= {0, 1, 89} and 1 in steps and (len(numbers) > 2 or spans):
            return [Kind.DATE if kind is Kind.NUMBER else kind for kind in kinds]
    return kinds


def _is_numbered_note(kinds: list[Kind]) -> bool:
    return kinds[:2] == [Kind.NUMBER, Kind.TEXT] and _filled(kinds) == 2


def _is_period_number(text: str) -> bool:
    return text.isdecimal() and len(text) in (4, 6) and text[:2] in ("18", "19", "20")


def _filled(kinds: list[Kind]) -> int:
    return len(kinds) - kinds.count(Kind.BLANK)


def _commonest(column: tuple[Kind, ...]) -> Kind:
    counts = Counter(kind for kind in column if kind not in (Kind.BLANK, Kind.MISSING))
    return counts.most_common(1)[0][0] if counts else Kind.BLANK
