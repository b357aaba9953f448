"""Finds the series that are sums of others.

Three searches propose sums: a series' siblings, its neighbours in the file, and a regression on all
smaller series. One test then judges them. A sum that its name also points to need only come close.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.row_blocks import absolute_sums, row_blocks, rows_at, zero_filled
from hfcast.reading.cells.spellings import mentions_total, without_total
from hfcast.reading.files.table import combine, labels_of

Keys = Sequence[tuple[str, ...]]
Sums = dict[int, set[int]]  # each total, and the series beneath it that are no totals
# The relative miss allowed in a sum, since a published total is rounded apart from its parts. A
# judgement.
TOLERANCE = 0.002
_LOOSE_TOLERANCE = 0.01  # the same for proposing a sum, or for a named one. A judgement.
_MOST_LEVELS = 6  # rounds of the search for sums of subtotals. A judgement.
_FEWEST_VALUES = 6  # periods that must agree; with fewer, sums match by chance. A judgement.
_SAMPLE = 600  # values of each label that are compared. A judgement.
# Judgements that bound the work: the labels that are searched by name or regression, the largest of
# them that are regressed, and the count past which they are screened first.
_MOST_LABELS, _MOST_REGRESSED, _MOST_UNSCREENED = 1000, 300, 40


class Labelled(NamedTuple):
    labels: Keys
    rows: IntArray  # (series,) positions in `labels`


def by_label(keys: Keys, values: FloatArray, places: Sequence[int]) -> tuple[Labelled, FloatArray]:
    """Regroups the series into one row for each label of the keys at `places`.

    A row is a sample of that label's values, so that sums among labels can be sought quickly.
    """
    if len(places) == len(keys[0]) and values.shape[1] <= _SAMPLE:
        return Labelled(keys, np.arange(len(keys))), values
    codes = [labels_of(column).codes for column in zip(*keys, strict=True)]
    rows, firsts = combine((codes[place] for place in places), len(keys))
    others = combine((code for place, code in enumerate(codes) if place not in places), len(keys))[
        0
    ]
    sizes = np.bincount(others, absolute_sums(values))
    length = values.shape[1]
    most = min(max(_SAMPLE // length, 3), 4 * len(keys) // len(firsts))
    chosen = np.lexsort([-sizes, -np.bincount(others)])[:most]
    times = np.linspace(0, length - 1, min(length, _SAMPLE // len(chosen))).round().astype(int)
    matrix = np.full((len(firsts), len(chosen), len(times)), np.nan)
    for slot, other in enumerate(chosen):
        matrix[rows[others == other], slot] = values[np.ix_(others == other, times)]
    labels = [tuple(keys[first][place] for place in places) for first in firsts.tolist()]
    return Labelled(labels, rows), matrix.reshape(len(firsts), -1)


def find_sums(keys: Keys, values: FloatArray) -> Sums:
    """Maps the row of each series that is a sum of others to the rows of its leaves.

    `keys` are in the order of the file.
    """
    named = _named_sums(keys, values) if len(keys) <= _MOST_LABELS else {}
    return related_sums(keys, values, named | regressed_sums(values))


def _named_sums(keys: Keys, values: FloatArray) -> Sums:
    """Finds the totals, however small, whose names show which series they add up.

    `bus total` is such a total, if it is about `bus diesel` plus `bus gas`.
    """
    names = [" ".join(key).casefold().replace("_", " ") for key in keys]
    sums: Sums = {}
    plain = {row: {*name.split()} for row, name in enumerate(names) if not mentions_total(name)}
    for total in (row for row in range(len(names)) if row not in plain):
        stem = {*without_total(names[total]).split()}
        parts = [row for row, words in plain.items() if stem and stem < words]
        misses = np.abs(values[total] - np.nansum(values[parts], axis=0))
        if parts[1:] and np.nansum(misses) < _LOOSE_TOLERANCE * np.nansum(np.abs(values[total])):
            sums[total] = set(parts)
    return sums


def regressed_sums(values: FloatArray) -> Sums:
    """Finds the series that are sums of others, by regressing each on the smaller series."""
    sums: Sums = {}
    if not 2 < len(values) <= _MOST_LABELS:
        return sums
    with threadpool_limits(1):  # the matrices are small, and threads would only wait for each other
        _accept(_regressions(values, sums), values, sums)
    return _down_to_leaves(sums)


def related_sums(keys: Keys, values: FloatArray, sums: Sums) -> Sums:
    """Returns `sums`, adding the series that are the sum of their siblings or of adjacent rows."""
    for _ in range(_MOST_LEVELS):  # a sum of subtotals shows once they are gone
        rest = np.delete(np.arange(len(keys)), list(sums))
        runs = _relatives([keys[row] for row in rest.tolist()], zero_filled(rows_at(values, rest)))
        if not _accept(((int(rest[total]), rest[parts]) for total, parts in runs), values, sums):
            break
    return _down_to_leaves(sums)


def _accept(proposals: Iterable[tuple[int, IntArray]], values: FloatArray, sums: Sums) -> bool:
    """Adds to `sums` each proposed (total, parts) that adds up, and returns whether any did."""
    count = len(sums)
    for total, parts in proposals:
        leaves = _leaves_under(parts.tolist(), sums)
        is_new = total not in sums and total not in leaves and len(set(leaves)) == len(leaves)
        if is_new and adds_up(values[total], values[parts]):
            sums[total] = set(leaves)
    return len(sums) > count


def _down_to_leaves(sums: Sums) -> Sums:
    return {total: set(_leaves_under(parts, sums)) for total, parts in sums.items()}


def _leaves_under(parts: Iterable[int], sums: Sums) -> list[int]:
    return [
        leaf
        for part in parts
        for leaf in (_leaves_under(sums[part], sums) if part in sums else [part])
    ]


def adds_up(total: FloatArray, parts: FloatArray) -> bool:
    """Whether the parts sum to the total, to within rounding and not by chance.

    A period that lacks a part, withheld or not yet begun, counts only if it adds up without.
    """
    sums = np.nansum(parts, axis=0)
    misses = np.abs(total - sums)
    are_whole = np.array_equal(total, total.round(), equal_nan=True)
    slack = TOLERANCE * np.abs(total) + are_whole * np.sqrt(len(parts) + 1) / 2
    agrees = misses <= slack
    counts = agrees | np.isfinite(total + parts.sum(axis=0))
    fewest = max(_FEWEST_VALUES, 0.2 * np.isfinite(total).sum())
    if len(parts) < 2 or agrees.sum() < max(0.9 * counts.sum(), fewest):
        return False
    if (np.count_nonzero(np.nan_to_num(parts[:, agrees]), axis=0) > 1).sum() < _FEWEST_VALUES:
        return False
    return _is_no_coincidence(total[agrees], np.nan_to_num(parts[:, agrees]))


def _is_no_coincidence(total: FloatArray, parts: FloatArray) -> bool:
    """Whether the total follows the largest part's own moves, as a true sum does.

    Series that merely move in step can add up by chance.
    """
    sums = parts.sum(axis=0)
    largest = parts[np.abs(parts).sum(axis=1).argmax()]
    basis = np.column_stack([sums / (np.abs(sums).max() or 1), np.ones(len(sums))])
    own_moves = np.abs(largest - basis @ np.linalg.lstsq(basis, largest, rcond=None)[0]).sum()
    return bool(own_moves > 5 * np.abs(total - sums).sum() + 1e-9 * np.abs(total).sum())


def _regressions(values: FloatArray, sums: Sums) -> Iterator[tuple[int, IntArray]]:
    """Yields the row of each series, smallest first, with the smaller rows that may add up to it.

    These parts have a regression coefficient of 1. The caller adds to `sums` meanwhile, and a total
    that is found replaces its parts, which may have missing values.
    """
    most = np.clip(values.shape[1] - _FEWEST_VALUES, 1, _MOST_REGRESSED)
    rows = np.argsort(np.nansum(np.abs(values), axis=1), kind="stable")[-most:]
    scaled = values[rows] / (np.nanmax(np.abs(values[rows]), initial=0) or 1)
    filled, places = np.nan_to_num(scaled), np.arange(len(rows))
    if len(rows) > _MOST_UNSCREENED:
        # A sum has far less of its own in it than its largest part has.
        complete = filled[:, _fullest(scaled)]
        own = np.abs(np.diag(np.linalg.qr(complete.T, mode="r")))
        places = places[own < 0.3 * np.maximum.accumulate(own)][-2 * _MOST_UNSCREENED :]
    for place in places.tolist():
        known = np.isfinite(scaled[place])
        sizes = np.abs(filled[:, known]).sum(axis=1)
        smaller = np.flatnonzero((sizes < sizes[place]) & (sizes > 0))
        if len(smaller) < 2:
            continue
        periods = np.flatnonzero(known)[_fullest(scaled[np.ix_(smaller, known)])]
        weights = np.zeros(len(values))
        weights[rows[smaller]] = _weights(filled[place, periods], filled[np.ix_(smaller, periods)])
        parts = _parts(values[rows[place], known], values[:, known], weights, rows[smaller], sums)
        # Any sparse series is the sum of enough single sales.
        if 1 < len(parts) <= np.count_nonzero(np.nan_to_num(values[parts])) / _FEWEST_VALUES:
            yield int(rows[place]), parts


def _fullest(values: FloatArray) -> BoolArray:
    """Marks the periods with the fewest missing values, taking enough to outnumber the series."""
    lacking = np.isnan(values[np.isnan(values).mean(axis=1) < 0.2]).sum(axis=0)
    enough = min(2 * len(values) + _FEWEST_VALUES, len(lacking))
    return lacking <= np.sort(lacking)[enough - 1]


def _weights(total: FloatArray, candidates: FloatArray) -> FloatArray:
    """Regresses the total on the candidates, with no coefficient below zero."""
    from scipy.optimize import nnls

    for _ in range(3):  # each round sheds the periods that fit worst
        try:
            weights = nnls(candidates.T, total)[0]
        except RuntimeError:  # it did not converge, so there is no plain sum
            return np.zeros(len(candidates))
        misses = np.abs(total - weights @ candidates)
        kept = misses <= np.quantile(misses, 0.8)
        is_doubtful = TOLERANCE / 10 < misses.sum() / (np.abs(total).sum() or 1) < 0.1
        if not is_doubtful or kept.sum() < 1.5 * len(candidates):
            break
        total, candidates = total[kept], candidates[:, kept]
    return weights


def _parts(
    total: FloatArray, values: FloatArray, weights: FloatArray, candidates: IntArray, sums: Sums
) -> IntArray:
    """Returns the rows that make up the total, by rounding their weights to 0 or 1.

    The weight of each known total is first handed down to its parts.
    """
    beneath = {row: _leaves_under([row], sums) for row in sums}
    for row, leaves in beneath.items():
        weights[leaves] += weights[row]
    rows = np.setdiff1d(np.union1d(candidates, np.flatnonzero(weights)), list(sums))
    series, members = np.nan_to_num(values[rows]), weights[rows] > 0.5
    if np.abs(weights[rows] - members) @ np.abs(series).sum(axis=1) > 0.2 * np.abs(total).sum():
        return rows[:0]
    for _ in rows:  # rounding blurs the weights of small series
        left = total - members @ series
        tried = left + np.where(members, 1, -1)[:, None] * series
        distances = np.sqrt(np.abs(tried)).sum(axis=1)  # the root plays down withheld values
        if distances.min() >= np.sqrt(np.abs(left)).sum():
            break
        members[distances.argmin()] ^= True
    parts = set(rows[members].tolist())
    for row in sorted(beneath, key=lambda row: -len(beneath[row])):
        if parts > set(beneath[row]):
            parts = parts.difference(beneath[row]) | {row}
    return np.array(sorted(parts), dtype=int)


def _relatives(keys: Keys, values: FloatArray) -> Iterator[tuple[int, IntArray]]:
    """Yields (row, parts) for each series close to the sum of its siblings or of adjacent rows."""
    codes = [labels_of(column).codes for column in zip(*keys, strict=True)]
    groupings = [codes[:key] + codes[key + 1 :] for key in range(len(codes))]
    groupings += [codes[:depth] for depth in range(len(codes) - 1)]
    for grouping in groupings:
        groups, firsts = combine(grouping, len(keys))
        if len(firsts) <= len(keys) - 2:
            order = np.argsort(groups, kind="stable")
            for row, low, high in _runs(groups[order], rows_at(values, order)):
                yield int(order[row]), np.delete(order[low:high], row - low)


def _runs(groups: IntArray, values: FloatArray) -> Iterator[tuple[int, int, int]]:
    """Yields (row, start, stop) where the other rows from start to stop roughly add up to `row`.

    Each range lies within one group, and includes the row itself.
    """
    leaves, sizes = np.arange(len(values)), absolute_sums(values)
    group_start, group_stop = (
        np.searchsorted(groups, groups),
        np.searchsorted(groups, groups, "right"),
    )
    running, own = running_sums(values), values.sum(axis=1)
    reach = np.concatenate([[0], np.cumsum(sizes)])
    totals, slack = running.sum(axis=1), _LOOSE_TOLERANCE * sizes
    above = np.maximum(_nearest(reach, reach[:-1] - sizes), group_start)
    below = np.minimum(_nearest(reach, reach[1:] + sizes), group_stop)
    for low, high in ((group_start, group_stop), (above, leaves + 1), (leaves, below)):
        near = (high - low > 2) & (np.abs(totals[high] - totals[low] - 2 * own) < slack)
        rows = leaves[near]
        distance = np.abs(running[high[rows]] - running[low[rows]] - 2 * values[rows]).sum(axis=1)
        rows = rows[distance < slack[rows]]
        yield from zip(rows.tolist(), low[rows].tolist(), high[rows].tolist(), strict=True)


def running_sums(values: FloatArray) -> FloatArray:
    """Returns the cumulative sums down the rows: row n is the sum of the first n."""
    running = np.zeros((len(values) + 1, values.shape[1]))
    running[1:] = values
    # NumPy goes down one column at a time, which is slow unless the rows are in the cache.
    for rows in row_blocks(*values.shape):
        block = running[rows.start : rows.stop + 1]
        np.cumsum(block, axis=0, out=block)
    return running


def _nearest(rising: FloatArray, targets: FloatArray) -> IntArray:
    upper = np.searchsorted(rising, targets).clip(1, len(rising) - 1)
    return upper - (targets - rising[upper - 1] < rising[upper] - targets)
