"""The hierarchy: every series, its name, and the sparse matrix that sums leaves into them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, repeat
from operator import itemgetter

import numpy as np
from scipy import sparse

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.names import ALL_LEVELS, TOTAL_LEVEL

TOTAL_SERIES = "Total"
_ESCAPES = str.maketrans({"\\": "\\\\", "/": "\\/", "*": "\\*"})
_Key = tuple[str | None, ...]


@dataclass(frozen=True)
class Hierarchy:
    """Every series and how they add up: by level, the total first and the leaves last.

    The leaves are in the panel's order.
    """

    names: list[str]
    key_names: tuple[str, ...]
    keys: list[tuple[str | None, ...]]  # None where a key is summed over
    levels: dict[str, slice]
    summing: sparse.csr_array  # (series, leaf)
    is_tree: bool
    weights: FloatArray | None = None  # (series,) of the leaves beneath, if parents are their means

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def leaves(self) -> slice:
        return slice(self.size - self.summing.shape[1], self.size)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def level_of_series(self) -> list[str]:
        return [name for name, rows in self.levels.items() for _ in range(rows.start, rows.stop)]

    @cached_property
    def key_columns(self) -> dict[str, np.ndarray]:
        """Each key's label for every series, empty where it is summed over."""
        return {
            name: np.array([key[position] or "" for key in self.keys], dtype=object)
            for position, name in enumerate(self.key_names)
        }

    @property
    def groups(self) -> dict[str, slice]:
        """The rows of each hierarchy level by name, and of all the series if there are several."""
        if self.size == 1:
            return self.levels
        return {**self.levels, ALL_LEVELS: slice(0, self.size)}

    @cached_property
    def leaf_counts(self) -> FloatArray:
        return np.diff(self.summing.indptr).astype(float)

    @cached_property
    def squared(self) -> sparse.csr_array:
        """The matrix that takes the variances of independent leaves to those of every series."""
        return self.summing.power(2)

    @cached_property
    def structural_variances(self) -> FloatArray:
        """Each series' variance, if the leaves were independent and had a variance of 1."""
        return self.squared @ np.ones(self.summing.shape[1])

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """The constraint matrix U = [I, -A]. Forecasts add up exactly when U maps them to zero."""
        aggregates = self.leaves.start
        return sparse.hstack(
            [sparse.eye_array(aggregates), -self.summing[:aggregates]], format="csr"
        )

    @cached_property
    def families(self) -> list[tuple[slice, sparse.csr_array]]:
        """Each level's rows, with the (parent, series) matrix that sums its children into them.

        The bottom comes first. A level of a crossed hierarchy appears once for each key that splits
        it.
        """
        levels = list(self.levels.values())
        kept = [
            {place for place, key in enumerate(self.keys[rows.start]) if key is not None}
            for rows in levels
        ]
        return [
            (parents, self._children(parents, children))
            for parents, own in zip(levels[::-1], kept[::-1], strict=True)
            for children, theirs in zip(levels, kept, strict=True)
            if own < theirs and len(theirs - own) == 1
        ]

    def _children(self, parents: slice, children: slice) -> sparse.csr_array:
        rows = np.arange(children.start, children.stop)
        first_leaves = self.summing.indices[self.summing.indptr[rows]]
        owners = self.summing[parents].tocsc().indices[first_leaves]
        shares: FloatArray = np.ones(len(rows))
        if self.weights is not None:
            shares = self.weights[rows] / self.weights[parents][owners]
        return sparse.csr_array(
            (shares, (owners, rows)), shape=(parents.stop - parents.start, self.size)
        )

    def sum_up(self, leaves: FloatArray) -> FloatArray:
        """Sums the leaves into every series. A leaf's NaN reaches its parents."""
        return self.summing @ leaves

    def averaging(self, weights: FloatArray) -> "Hierarchy":
        """The hierarchy whose parents are means of their leaves, with these positive weights."""
        summing, totals = self.summing.copy(), self.sum_up(weights)
        summing.data = weights[summing.indices] / np.repeat(totals, np.diff(summing.indptr))
        return replace(self, summing=summing, weights=totals)

    def adding(self) -> "Hierarchy":
        """The same hierarchy with plain sums in place of weighted means."""
        summing = self.summing.copy()
        summing.data = np.ones(summing.nnz)
        return replace(self, summing=summing, weights=None)


def build_hierarchy(
    groups: Sequence[Sequence[str]], leaves: Sequence[tuple[str, ...]]
) -> Hierarchy:
    """Builds the hierarchy in which keys nest within a group, outermost first, and groups cross."""
    keys: list[_Key] = []
    levels: dict[str, slice] = {}
    rows = []
    for depths in _level_depths(groups):
        kept = [
            place < depth
            for group, depth in zip(groups, depths, strict=True)
            for place in range(len(group))
        ]
        members, owners = _members(leaves, kept)
        rows.append(len(keys) + owners)
        levels[_level_name(groups, depths)] = slice(len(keys), len(keys) + len(members))
        keys.extend(members)
    columns = np.tile(np.arange(len(leaves)), len(levels))
    return Hierarchy(
        names=[series_name(key) for key in keys],
        key_names=tuple(name for group in groups for name in group),
        keys=keys,
        levels=levels,
        summing=sparse.csr_array((np.ones(len(columns)), (np.concatenate(rows), columns))),
        is_tree=len(groups) <= 1,
    )


def series_name(key: _Key) -> str:
    """Returns a series' name: its labels joined by `/`, with `*` for a key that is summed over."""
    parts = ["*" if part is None else _escaped(part) for part in key]
    while parts and parts[-1] == "*":
        parts.pop()
    if parts == [TOTAL_SERIES]:
        return "\\" + TOTAL_SERIES
    return "/".join(parts) if parts else TOTAL_SERIES


def _escaped(label: str) -> str:
    return label.translate(_ESCAPES) if "/" in label or "*" in label or "\\" in label else label


def series_key(name: str) -> _Key:
    """Splits a series' name, such as `North/*/Tea`, into its labels, with None for `*`."""
    if name == TOTAL_SERIES:
        return ()
    parts = re.findall(r"(?:\\.|[^/\\])+", name, flags=re.DOTALL)
    return tuple(None if part == "*" else re.sub(r"\\(.)", r"\1", part) for part in parts)


def _members(
    leaves: Sequence[tuple[str, ...]], kept: list[bool]
) -> tuple[Sequence[_Key], IntArray]:
    """Returns the keys of one hierarchy level's series, and which of them each leaf belongs to."""
    if all(kept):
        return leaves, np.arange(len(leaves))
    columns = (
        map(itemgetter(place), leaves) if keep else repeat(None, len(leaves))
        for place, keep in enumerate(kept)
    )
    owners = list(zip(*columns, strict=True))
    position = {key: index for index, key in enumerate(sorted(set(owners)))}
    return list(position), np.fromiter(map(position.__getitem__, owners), int, len(leaves))


def _level_depths(groups: Sequence[Sequence[str]]) -> list[tuple[int, ...]]:
    """Returns, for each hierarchy level, how many keys of each group it keeps.

    The first group varies fastest.
    """
    choices = [range(len(group) + 1) for group in reversed(groups)]
    return [depths[::-1] for depths in product(*choices)]


def _level_name(groups: Sequence[Sequence[str]], depths: tuple[int, ...]) -> str:
    name = "*".join(group[depth - 1] for group, depth in zip(groups, depths, strict=True) if depth)
    if name in (TOTAL_LEVEL, ALL_LEVELS):
        return f"{name} (key)"
    return name or TOTAL_LEVEL
