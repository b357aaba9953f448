"""Estimates the demand that went unseen in the periods that `data.unavailable` marks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.row_blocks import row_blocks
from hfcast.numerics.baseline import Baseline
from hfcast.preparing.at_origin import leading_run


@dataclass(frozen=True)
class StockOuts:
    """The leaves' sales and stock-outs, with the lost demand as estimated at each origin."""

    sold: FloatArray  # (leaf, time)
    marks: FloatArray  # (leaf or 1, time), as the column has them. They may run past the sales
    baseline: Callable[[int], Baseline]  # for a history of some length
    _lost: dict[int, sparse.csr_array] = field(default_factory=dict, init=False)

    @cached_property
    def shares(self) -> FloatArray:
        """The (leaf, time) share of each period in which demand could not be seen."""
        # Before its first sale a leaf is not out of stock, but not yet on sale.
        is_on_sale = np.logical_or.accumulate(np.nan_to_num(self.sold) != 0, axis=1)
        return np.nan_to_num(self.marks[:, : self.sold.shape[1]]) * is_on_sale

    def lost_at(self, end: int) -> sparse.csr_array:
        """Returns the (leaf, time) demand beyond what was sold, as estimated at an origin."""
        if end not in self._lost:
            sold, shares = self.sold[:, :end], self.shares[:, :end]
            lost, marked = sparse.lil_array(sold.shape), np.flatnonzero(shares.any(axis=1))
            for block in row_blocks(len(marked), end) if len(marked) else ():
                rows = marked[block]
                lost[rows] = _lost(sold[rows], shares[rows], self.baseline(end))
            self._lost[end] = lost.tocsr()
        return self._lost[end]

    def demand_at(self, end: int) -> FloatArray:
        """Returns the (leaf, time) sales before an origin, plus the demand lost to stock-outs."""
        sold = self.sold[:, :end]
        return np.where(self.shares[:, :end] > 0, np.nan_to_num(sold) + self.lost_at(end), sold)

    def lasting_at(self, end: int) -> IntArray:
        """Returns for how many periods each leaf has been out of stock at an origin."""
        return leading_run(self.shares[:, :end][:, ::-1] == 1)


def _lost(sold: FloatArray, shares: FloatArray, baseline: Baseline) -> FloatArray:
    exposure, sales = (1 - shares) * ~np.isnan(sold), np.nan_to_num(sold).clip(0)
    expected = baseline.expected(sales * (exposure > 0), exposure)
    # What a period sold before it sold out is part of its demand, and the least that it can be.
    lost = shares * (expected - sales * (shares == 1)).clip(0)
    # Counts stay whole, or they would lose their kind of interval. The total is kept.
    whole = np.diff(lost.cumsum(axis=1).round(), axis=1, prepend=0)
    return np.where((sales == sales.round()).all(axis=1, keepdims=True), whole, lost)
