"""Finds series that are sums of others, which would count twice. All of it is linear in size."""

from collections.abc import Iterator, Sequence

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.errors import InputError, counted, some_of
from hfcast.data.assembly.pivot import Pivot, blank_key_error, leaves_of
from hfcast.data.cells.spellings import mentions_total, without_total
from hfcast.data.files.table import Source, combine, labels_of, loosely
from hfcast.data.layout.records import Records

Keys = Sequence[tuple[str, ...]]
_NAMED_TOLERANCE = 0.01  # relative; a published total is rounded apart from its parts
SUSPECT_TOLERANCE = 0.15
_UNNAMED_TOLERANCE = 0.002
_MOST_LEVELS = 6
_FEWEST_VALUES = 6  # below this, equal sums happen by chance


class SuspectedSubtotal(InputError):
    def __init__(self, source: str, series: str, exact: bool) -> None:
        super().__init__(
            f"{source}: {series}: {'equal' if exact else 'close'} to the sum of other series, so "
            "probably a subtotal that would count twice. Set data.subtotals to drop or keep, "
            "or list the subtotals in data.exclude."
        )
        self.series, self.exact = series, exact


def find_subtotals(keys: Keys, values: FloatArray, policy: str, source: Source) -> BoolArray:
    """The series to drop. Under `auto`, one that only its numbers give away is an error."""
    drop = np.zeros(len(keys), dtype=bool)
    if policy == "keep" or len(keys) < 2:
        return drop
    misfits = _named_misfits(keys, values)
    drop[[leaf for leaf, misfit in misfits.items() if misfit <= _NAMED_TOLERANCE]] = True
    close = [leaf for leaf, misfit in misfits.items() if misfit <= SUSPECT_TOLERANCE]
    suspects = [leaf for leaf in close if not drop[leaf]]
    rest = np.setdiff1d(np.arange(len(keys)), close)
    for _ in range(_MOST_LEVELS):  # a sum of subtotals shows once they are gone
        found = _unnamed([keys[leaf] for leaf in rest], np.nan_to_num(values[rest]))
        suspects, rest = suspects + rest[found].tolist(), rest[~found]
        if not found.any():
            break
    if suspects and policy == "auto":
        raise SuspectedSubtotal(source.name, _listed(keys, suspects), bool(drop[close].all()))
    drop[suspects] = True
    if drop.any():
        dropped = counted(int(drop.sum()), "subtotal")
        source.warn(f"dropped {dropped}: {_listed(keys, np.flatnonzero(drop).tolist())}.")
    if kept := [leaf for leaf in misfits if not drop[leaf] and all(keys[leaf])]:
        source.warn(
            f"{_listed(keys, kept)}: named like a total, but not the sum of the others, so kept as "
            "a series. To drop it, set data.exclude."
        )
    return drop


def _listed(keys: Keys, leaves: list[int]) -> str:
    return some_of([f"'{'/'.join(keys[leaf])}'" for leaf in leaves])


def _named_misfits(keys: Keys, values: FloatArray) -> dict[int, float]:
    """For each series named like a total, its relative distance from the sum that it names."""
    columns = [labels_of(column) for column in zip(*keys, strict=True)]
    meanings = np.array([_meanings(column.names)[column.codes] for column in columns])
    named = np.not_equal(meanings, [column.codes for column in columns]).any(axis=0)
    misfits: dict[int, float] = {}
    for summed in np.unique(meanings[:, named] < 0, axis=1).T:
        groups, firsts = combine(meanings[~summed] + 1, len(keys))
        sums = group_sums(groups[~named], np.nan_to_num(values[~named]), len(firsts))
        leaves = np.flatnonzero(named & np.equal(meanings.T < 0, summed).all(axis=1))
        distances = np.nansum(np.abs(values[leaves] - sums[groups[leaves]]), axis=1)
        sizes = np.maximum(np.nansum(np.abs(values[leaves]), axis=1), distances)
        ratios = distances / np.where(sizes > 0, sizes, 1)
        parts = np.bincount(groups[~named], minlength=len(firsts))[groups[leaves]]
        # Being merely like one other series is no sign of a total.
        ratios[(parts == 0) | ((parts == 1) & (ratios > _UNNAMED_TOLERANCE))] = 1
        misfits.update(zip(leaves.tolist(), ratios.tolist(), strict=True))
    return misfits


def _meanings(names: list[str]) -> IntArray:
    """Each label's own code; North's for `North Total`; or -1 for a sum over the whole key."""
    codes = {name: code for code, name in enumerate(names) if name}

    def meaning(name: str) -> int:
        if mentions_total(name):
            return codes.get(without_total(name), -1)
        return -1 if name.casefold().partition(" ")[0] in ("", "all", "(all)") else codes[name]

    return np.array([meaning(name) for name in names])


def group_sums(groups: IntArray, values: FloatArray, count: int) -> FloatArray:
    sums = np.zeros((count, values.shape[1]))
    np.add.at(sums, groups, values)
    return sums


def _unnamed(keys: Keys, values: FloatArray) -> BoolArray:
    """Series that equal all their siblings together, or a run of their neighbours in the file."""
    found = np.zeros(len(keys), dtype=bool)
    if len(keys) < 3:
        return found
    codes = [labels_of(column).codes for column in zip(*keys, strict=True)]
    telling = np.count_nonzero(values, axis=1) >= _FEWEST_VALUES
    groupings = [codes[:key] + codes[key + 1 :] for key in range(len(codes))]
    groupings += [codes[:depth] for depth in range(len(codes) - 1)]
    for grouping in groupings:
        groups, firsts = combine(grouping, len(keys))
        if len(firsts) > len(keys) - 2:
            continue
        order = np.argsort(groups, kind="stable")
        ordered = values[order]
        for leaf, low, high in _candidates(groups[order], ordered):
            if telling[order[leaf]] and not found[order[leaf]]:
                parts = ordered[[part for part in range(low, high) if part != leaf]]
                found[order[leaf]] = _is_no_coincidence(ordered[leaf], parts)
    return found


def _candidates(groups: IntArray, values: FloatArray) -> Iterator[tuple[int, int, int]]:
    """Each series, with a range of its group, such that the rest of the range adds up to it."""
    leaves, sizes = np.arange(len(values)), np.abs(values).sum(axis=1)
    group_start, group_stop = (
        np.searchsorted(groups, groups),
        np.searchsorted(groups, groups, "right"),
    )
    running = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    reach = np.concatenate([[0], np.cumsum(sizes)])
    totals, slack = running.sum(axis=1), _UNNAMED_TOLERANCE * sizes
    above = np.maximum(_nearest(reach, reach[:-1] - sizes), group_start)
    below = np.minimum(_nearest(reach, reach[1:] + sizes), group_stop)
    for low, high in ((group_start, group_stop), (above, leaves + 1), (leaves, below)):
        near = (high - low > 2) & (
            np.abs(totals[high] - totals[low] - 2 * values.sum(axis=1)) < slack
        )
        rows = leaves[near]
        distance = np.abs(running[high[rows]] - running[low[rows]] - 2 * values[rows]).sum(axis=1)
        rows = rows[distance < slack[rows]]
        yield from zip(rows.tolist(), low[rows].tolist(), high[rows].tolist(), strict=True)


def _nearest(rising: FloatArray, targets: FloatArray) -> IntArray:
    upper = np.searchsorted(rising, targets).clip(1, len(rising) - 1)
    return upper - (targets - rising[upper - 1] < rising[upper] - targets)


def _is_no_coincidence(total: FloatArray, parts: FloatArray) -> bool:
    """Series that move in step add up by chance; a true sum follows each part's own moves."""
    sums = parts.sum(axis=0)
    largest = parts[np.abs(parts).sum(axis=1).argmax()]
    basis = np.column_stack([sums / np.abs(sums).max(), np.ones(len(sums))])
    own_moves = np.abs(largest - basis @ np.linalg.lstsq(basis, largest)[0]).sum()
    return bool(own_moves > 5 * np.abs(total - sums).sum() + 1e-9 * np.abs(total).sum())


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
