"""Records: one time, one set of keys and some numbers each, whatever the table's layout."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.errors import counted
from hfcast.reading.cells.dates import Stamps
from hfcast.reading.cells.times import Times
from hfcast.reading.files.table import PART_LINES, Labels, Source, Table, combine, labels_of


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
    """Joins the records of several sheets or files. A stretch that two of them hold counts once."""
    first = parts[0]
    if len(parts) == 1:
        return _without_overlap(first)
    name = " and ".join(dict.fromkeys(part.source.name for part in parts))
    notes = dict.fromkeys(note for part in parts for note in part.source.notes)
    warnings = dict.fromkeys(warning for part in parts for warning in part.source.warnings)
    source = replace(first.source, name=name, notes=list(notes), warnings=list(warnings))
    stamps = Stamps(
        np.concatenate([part.times.stamps.times for part in parts]),
        np.concatenate([part.times.stamps.repeats for part in parts]),
    )
    time_codes = _chained([(part.times.codes, len(part.times.stamps.times)) for part in parts])
    joined = replace(
        first,
        source=source,
        lines=np.concatenate([part.lines for part in parts]),
        times=Times(time_codes, stamps),
        keys={name: _joined([part.keys[name] for part in parts]) for name in first.keys},
        values=np.concatenate([part.values for part in parts]),
        extras={name: np.concatenate([p.extras[name] for p in parts]) for name in first.extras},
    )
    return _without_overlap(joined)


def _without_overlap(records: Records) -> Records:
    if not records.source.parts:
        return records
    times = np.unique(records.times.stamps.times, return_inverse=True)[1][records.times.codes]
    cells, firsts = combine([times, *(key.codes for key in records.keys.values())], len(times))
    part = records.lines // PART_LINES
    is_later = part > part[firsts][cells]
    if not is_later.any():
        return records
    values = pd.Series(records.values)
    later = values[is_later].groupby([cells[is_later], part[is_later]]).sum()
    earlier = values[~is_later].groupby(cells[~is_later]).sum()
    if not np.allclose(later, earlier[later.index.get_level_values(0)], rtol=1e-9, atol=0):
        return records
    line = records.source.line(records.lines[is_later.argmax()])
    records.source.warn(
        f"{counted(int(is_later.sum()), 'value repeats', 'values repeat')} an earlier sheet or "
        f"file, from {line}. Each counts once. "
        "If they are other series, set data.source_key and list it in the hierarchy."
    )
    return records.take(~is_later)


def _chained(parts: list[tuple[IntArray, int]]) -> IntArray:
    starts = np.cumsum([0] + [size for _, size in parts])
    return np.concatenate([codes + start for (codes, _), start in zip(parts, starts, strict=False)])


def _joined(parts: list[Labels]) -> Labels:
    names = labels_of([name for part in parts for name in part.names])
    codes = _chained([(part.codes, len(part.names)) for part in parts])
    return Labels(names.codes[codes], names.names)
