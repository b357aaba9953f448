"""What a page is made of. The template lays these out, and escapes all their text."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from hfcast.core.formatting import number_texts
from hfcast.report.figures.chart import Chart

MOST_ROWS = 200  # of a table on the page
LONGEST_TEXT = 400  # characters in a cell


class Cell(NamedTuple):
    text: str
    number: float | None = None  # what it sorts by
    colour: str = ""
    glyph: str = ""
    tag: str = ""


class TableColumn(NamedTuple):
    heading: str
    cells: Sequence[Cell]
    is_numeric: bool = False
    help: str = ""


@dataclass(frozen=True)
class TableBlock:
    kind: ClassVar[str] = "table"
    title: str
    columns: Sequence[TableColumn]
    note: str = ""
    is_folded: bool = False
    is_half: bool = False  # may stand beside a figure


@dataclass(frozen=True)
class Tabs:
    """Tables of which one shows at a time."""

    kind: ClassVar[str] = "tabs"
    tables: Sequence[TableBlock]


@dataclass(frozen=True)
class Notes:
    kind: ClassVar[str] = "notes"
    title: str
    entries: Sequence[tuple[str, str]]  # a term, which may be empty, and its text
    tone: str = "plain"  # or "warning", or "glossary"
    is_half: bool = False


@dataclass(frozen=True)
class Listing:
    kind: ClassVar[str] = "listing"
    title: str
    text: str


@dataclass(frozen=True)
class Viewer:
    kind: ClassVar[str] = "viewer"
    data: dict[str, Any]


Block = Chart | TableBlock | Tabs | Notes | Listing | Viewer


@dataclass(frozen=True)
class Section:
    """A titled part of a page.

    A block that is None had nothing to show, and a section with no other is left out.
    """

    title: str
    lead: str
    blocks: Sequence[Block | None]


class Card(NamedTuple):
    question: str
    answer: str
    detail: str


@dataclass(frozen=True)
class Page:
    headline: str
    lead: str
    cards: Sequence[Card]
    opening: Sequence[Block | None]
    sections: Iterable[Section]

    @property
    def warning_notes(self) -> Notes | None:
        """The first block of warnings in the opening, to which the top of the page links."""
        notes = (block for block in self.opening if isinstance(block, Notes))
        return next((block for block in notes if block.tone == "warning"), None)


def texts(heading: str, values: Iterable[object]) -> TableColumn:
    return TableColumn(heading, [Cell(str(value)[:LONGEST_TEXT]) for value in values])


def in_order(heading: str, labels: Sequence[str]) -> TableColumn:
    """Returns a column of text that sorts in the order given."""
    column = texts(heading, labels)
    return column._replace(cells=[c._replace(number=i) for i, c in enumerate(column.cells)])


def numbers(heading: str, values: Any, form: str | None = None, help: str = "") -> TableColumn:
    values = np.asarray(values, dtype=float)
    cells = [
        Cell(text.replace("-", "−"), float(value)) if np.isfinite(value) else Cell("–")
        for text, value in zip(number_texts(values, form), values, strict=True)
    ]
    return TableColumn(heading, cells, True, help)


def numbers_by_row(table: Mapping[str, Any]) -> list[TableColumn]:
    """Returns a column for each heading, where each row has decimals to suit its own size."""
    rows = [numbers("", row).cells for row in np.column_stack(list(table.values()))]
    return [
        TableColumn(name, [row[place] for row in rows], True) for place, name in enumerate(table)
    ]


def p_values(heading: str, values: Any) -> TableColumn:
    column = numbers(heading, values, "#.3g")
    return column._replace(help="Below 0.05, chance is an unlikely explanation.")


def cut_note(count: int, table: str, most: int = MOST_ROWS) -> str:
    """Returns a sentence that names the file with all the rows, or "" if a table shows them all."""
    if count <= most:
        return ""
    return f" These are {most} of {count:,} rows. All are in the file “{table}”."
