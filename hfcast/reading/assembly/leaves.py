"""Settles which series are the leaves, and their keys."""

from collections.abc import Sequence

import numpy as np

from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.pivot import Pivot, blank_key_error
from hfcast.reading.assembly.subtotals import find_subtotals
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import loosely
from hfcast.reading.layout.records import Records
from hfcast.reading.questions import Choice


def true_leaves(filed: Filed, options: DataOptions) -> dict[int, tuple[str, ...]]:
    """Maps the row of each series that is not a total to its keys, in the order of the keys."""
    _refuse_respellings(filed.records, filed.layout, options)
    kept = np.flatnonzero(~find_subtotals(filed, options)).tolist()
    keys = {leaf: filed.layout.keys[leaf] for leaf in kept}
    if any("" in key for key in keys.values()):
        for places in filed.places:
            for depth in range(len(places)):
                _fill_skipped_level(keys, places[: depth + 1], filed, options)
    return dict(sorted(keys.items(), key=lambda item: item[1]))


def _fill_skipped_level(
    keys: dict[int, tuple[str, ...]], places: Sequence[int], filed: Filed, options: DataOptions
) -> None:
    """Fills blank keys with the parent's label, where a whole branch skips the level.

    A country may have no states. Any other blank key is an error.
    """
    *above, place = places
    divided = {tuple(key[p] for p in above) for key in keys.values() if key[place]}
    for leaf, key in keys.items():
        if key[place]:
            continue
        if not above or tuple(key[p] for p in above) in divided:
            row = int((filed.layout.cells // filed.values.shape[1] == leaf).argmax())
            raise blank_key_error(filed.records, list(filed.records.keys)[place], row, options)
        keys[leaf] = (*key[:place], key[above[-1]], *key[place + 1 :])


def _refuse_respellings(records: Records, layout: Pivot, options: DataOptions) -> None:
    """Raises a question if two series are spelled almost alike and never share a time.

    They are then one series, mistyped. Other labels that are so alike get a warning.
    """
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
            raise records.source.question(
                f"'{wrong}' and '{right}' look like one {name} spelled in two ways. Correct it, "
                "or set data.rename.",
                [Choice("they are the same", options.renaming(name, wrong, right))],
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
