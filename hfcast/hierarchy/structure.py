"""The hierarchy: every series, and the sparse matrix that sums leaves into them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hfcast.core.arrays import FloatArray
from hfcast.core.names import ALL_LEVELS


@dataclass(frozen=True)
class Hierarchy:
    """Series stand level by level, the total first and the leaves last, in the panel's order."""

    names: list[str]
    key_names: tuple[str, ...]
    keys: list[tuple[str | None, ...]]  # None where a key is summed over
    levels: dict[str, slice]
    summing: sparse.csr_array  # (series, leaf)
    is_tree: bool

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

    @property
    def groups(self) -> dict[str, slice]:
        """The levels, then all series together, unless that would repeat the only level."""
        if self.size == 1:
            return self.levels
        return {**self.levels, ALL_LEVELS: slice(0, self.size)}

    @cached_property
    def leaf_counts(self) -> FloatArray:
        return np.diff(self.summing.indptr).astype(float)

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """U = [I, -A]. Forecasts add up exactly when U maps them to zero."""
        aggregates = self.leaves.start
        return sparse.hstack(
            [sparse.eye_array(aggregates), -self.summing[:aggregates]], format="csr"
        )

    def sum_up(self, leaves: FloatArray) -> FloatArray:
        """Every series from its leaves. A leaf's NaN reaches its parents."""
        return self.summing @ leaves
