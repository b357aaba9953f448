"""Records: one time, one set of keys and some numbers each, whatever the table's layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.data.cells.dates import Stamps
from hfcast.data.cells.times import Times
from hfcast.data.files.table import Labels, Source, Table, labels_of


@dataclass(frozen=True)
class Records:
    source: Source
    lines: IntArray  # (record,)
    times: Times
    keys: dict[str, Labels]
    value_name: str
    values: FloatArray  # (record,)
    extras: dict[str, FloatArray]  # further numbers, each (record,)
    table: Table  # for messages, which look up a record's other cells by its line

    def take(self, rows: BoolArray) -> "Records":
        if rows.all():
            return self
        return replace(
            self,
            lines=self.lines[rows],
            times=self.times.take(rows),
            keys={name: Labels(key.codes[rows], key.names) for name, key in self.keys.items()},
            values=self.values[rows],
            extras={name: extra[rows] for name, extra in self.extras.items()},
        )


def concatenate(parts: Sequence[Records]) -> Records:
    """The records of several files with the same columns."""
    first = parts[0]
    if len(parts) == 1:
        return first
    source = Source(" and ".join(part.source.name for part in parts), first.source.delimiter)
    source.notes.extend(note for part in parts for note in part.source.notes)
    source.warnings.extend(warning for part in parts for warning in part.source.warnings)
    stamps = Stamps(
        np.concatenate([part.times.stamps.times for part in parts]),
        np.concatenate([part.times.stamps.repeats for part in parts]),
    )
    time_codes = _chained([(part.times.codes, len(part.times.stamps.times)) for part in parts])
    return replace(
        first,
        source=source,
        lines=np.concatenate([part.lines for part in parts]),
        times=Times(time_codes, stamps),
        keys={name: _joined([part.keys[name] for part in parts]) for name in first.keys},
        values=np.concatenate([part.values for part in parts]),
        extras={name: np.concatenate([p.extras[name] for p in parts]) for name in first.extras},
    )


def _chained(parts: list[tuple[IntArray, int]]) -> IntArray:
    starts = np.cumsum([0] + [size for _, size in parts])
    return np.concatenate([codes + start for (codes, _), start in zip(parts, starts, strict=False)])


def _joined(parts: list[Labels]) -> Labels:
    names = labels_of([name for part in parts for name in part.names])
    codes = _chained([(part.codes, len(part.names)) for part in parts])
    return Labels(names.codes[codes], names.names)
