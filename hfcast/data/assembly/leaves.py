"""Decides which of a file's series are true leaves."""

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.errors import counted, some_of
from hfcast.data.assembly.pivot import Pivot, blank_key_error, leaves_of
from hfcast.data.assembly.subtotals import find_subtotals
from hfcast.data.files.columns import loosely
from hfcast.data.layout.records import Records


def without_empty_series(records: Records) -> Records:
    known = np.isfinite(records.values)
    if known.all() or not known.any():
        return records
    leaves, keys = leaves_of(records)
    filled = np.bincount(leaves[known], minlength=len(keys)) > 0
    if empty := [
        "/".join(key) for key, kept in zip(keys, filled, strict=True) if not kept and all(key)
    ]:
        dropped = counted(len(empty), "series", "series")
        records.source.warn(f"dropped {dropped} with no values: {some_of(empty)}.")
    return records.take(filled[leaves])


def true_leaves(records: Records, layout: Pivot, values: FloatArray, subtotals: str) -> IntArray:
    """The series that are no subtotals, in the order of their keys."""
    _refuse_respellings(records, layout)
    kept = np.flatnonzero(~find_subtotals(layout.keys, values, subtotals, records.source)).tolist()
    for leaf in kept:
        if "" in layout.keys[leaf]:
            row = int((layout.cells // values.shape[1] == leaf).argmax())
            raise blank_key_error(records, list(records.keys)[layout.keys[leaf].index("")], row)
    return np.array(sorted(kept, key=layout.keys.__getitem__))


def _refuse_respellings(records: Records, layout: Pivot) -> None:
    """Two series that are spelled almost alike and never share a time are one series, mistyped."""
    loose = [{name: loosely(name) for name in key.names} for key in records.keys.values()]
    if all(len(set(spellings.values())) == len(spellings) for spellings in loose):
        return
    seen: dict[tuple[str, ...], int] = {}
    for leaf, key in enumerate(layout.keys):
        other = seen.setdefault(tuple(map(dict.__getitem__, loose, key)), leaf)
        if other != leaf and not (layout.present[leaf] & layout.present[other]).any():
            rare, usual = sorted((leaf, other), key=lambda series: layout.present[series].sum())
            pairs = zip(records.keys, layout.keys[rare], layout.keys[usual], strict=True)
            name, wrong, right = next(pair for pair in pairs if pair[1] != pair[2])
            raise records.source.error(
                f"'{wrong}' and '{right}' look like one {name} spelled in two ways. Correct it, "
                f"or set data.rename to {{{name}: {{'{wrong}': '{right}'}}}}.",
                records.lines[(layout.cells // layout.present.shape[1] == rare).argmax()],
            )
    for name, spellings in zip(records.keys, loose, strict=True):
        firsts: dict[str, str] = {}
        for label, plain in spellings.items():
            if firsts.setdefault(plain, label) != label:
                records.source.warn(
                    f"'{firsts[plain]}' and '{label}' in '{name}' are kept apart. "
                    "If they are the same, set data.rename."
                )
                break
