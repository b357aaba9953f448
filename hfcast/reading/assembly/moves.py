"""Joins the stretches of a label that has changed parent, such as a store given to a new region."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.errors import some_of
from hfcast.reading.assembly.pivot import Pivot
from hfcast.reading.assembly.sums import Keys
from hfcast.reading.files.table import Labels
from hfcast.reading.layout.records import Records

_FEWEST_BEFORE = 3  # values under the old parent, for a move to count. A judgement.


def under_latest_parents(
    records: Records, layout: Pivot, values: FloatArray, chains: Sequence[Sequence[int]]
) -> Records | None:
    """Returns the records with moved labels under their latest parents, or None if none moved.

    Only the outermost level that has any moves is treated.
    """
    for chain in chains:
        for depth in range(1, len(chain)):
            moves = list(_moves(layout.keys, np.isfinite(values), chain[: depth + 1]))
            if moves:
                return _moved(records, layout, moves, chain[: depth + 1])
    return None


def _moves(keys: Keys, known: BoolArray, places: Sequence[int]) -> Iterator[list[list[int]]]:
    """Yields, for each label that changed parent, a list of its series' rows under each parent.

    The parents come in order of time.
    """
    paths = list(map(itemgetter(*places), keys))
    if len(distinct := set(paths)) == len({path[-1] for path in distinct}):
        return
    homes: dict[str, dict[tuple[str, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
    for series, path in enumerate(paths):
        homes[path[-1]][path].append(series)
    for label, by_path in homes.items():
        if len(by_path) < 2 or not label:
            continue
        lives = np.array([known[series].any(axis=0) for series in by_path.values()])
        if lives.sum(axis=0).max() > 1:
            continue
        order = np.argsort(lives.argmax(axis=1))
        stretches = [np.flatnonzero(life) for life in lives[order]]
        if all(_carries_on(*pair) for pair in pairwise(stretches)):
            yield [list(by_path.values())[place] for place in order]


def _carries_on(earlier: IntArray, later: IntArray) -> bool:
    """Whether the later periods follow the earlier ones with no unusual gap."""
    if len(earlier) < _FEWEST_BEFORE:
        return False
    return bool(0 < later[0] - earlier[-1] <= np.diff(earlier).max())


def _moved(
    records: Records, layout: Pivot, moves: list[list[list[int]]], places: Sequence[int]
) -> Records:
    series, periods = np.divmod(layout.cells, layout.present.shape[1])
    keys, names = dict(records.keys), list(records.keys)
    keep, told = np.ones(len(series), dtype=bool), []
    for *earlier, latest in moves:
        is_old, is_new = np.isin(series, np.concatenate(earlier)), np.isin(series, latest)
        # A wide table has blank cells for the time under the other parent.
        keep &= ~is_old | np.isfinite(records.values)
        keep &= ~is_new | (periods > periods[is_old & keep].max())
        for name in (names[place] for place in places):
            codes = keys[name].codes
            keys[name] = Labels(np.where(is_old, codes[is_new.argmax()], codes), keys[name].names)
        old, new = ([layout.keys[each[0]][p] for p in places] for each in (earlier[-1], latest))
        told.append(f"'{new[-1]}' from '{'/'.join(old[:-1])}' to '{'/'.join(new[:-1])}'")
    records.source.warn(
        f"moved {some_of(told)}, with the whole history. If they are different, set "
        "`data.moved: apart`."
    )
    return replace(records, keys=keys).take(keep)
