"""A table: named columns of cells that remember where in the file they stood."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile

from hfcast.core.arrays import BoolArray, IntArray
from hfcast.core.errors import InputError, some_of, suggest
from hfcast.data.files.columns import Column, folded


@dataclass(frozen=True)
class Source:
    """Where data came from, and what there is to tell the user about reading it."""

    name: str
    delimiter: str = ""  # empty for anything but a text file
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def line(self, number: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {number}"

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, {self.line(line)}"
        return InputError(f"{place}: {problem}")

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")


@dataclass(frozen=True)
class Table:
    source: Source
    headers: list[tuple[str, ...]]  # (column, header line)
    columns: list[Column]
    lines: IntArray  # (row,) counted from 1

    @cached_property
    def names(self) -> list[str]:
        """Each column's label on the most telling header line, or all its labels if need be."""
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
        """The columns that a name can mean. `TOTAL / Sales` names labels on two header lines."""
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
        """The position of the one column with this name."""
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

    def take(self, rows: IntArray | BoolArray | slice) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def with_column(self, name: str, column: Column) -> "Table":
        header = (name,) + ("",) * (len(self.headers[0]) - 1)
        return replace(self, headers=[*self.headers, header], columns=[*self.columns, column])

    def cell_error(self, row: int, position: int, problem: str) -> InputError:
        text = shortened(self.columns[position].text(row))
        cell = f"'{text}'" if text else "the blank cell"
        return self.source.error(
            f"{cell} in column '{self.names[position]}' {problem}", self.lines[row]
        )


def shortened(text: str) -> str:
    """The start of a long text, on one line."""
    line = " ".join(text.splitlines())
    return line if len(line) <= 60 else line[:57] + "..."


def _joined(header: tuple[str, ...]) -> str:
    return " / ".join(label for label in header if label)
