"""Estimates the demand that went unseen in the periods that `data.unavailable` marks."""

import numpy as np
from scipy import sparse

from hfcast.core.arrays import FloatArray
from hfcast.core.row_blocks import row_blocks
from hfcast.numerics.baseline import Baseline


def lost_demand(sold: FloatArray, shares: FloatArray, baseline: Baseline) -> sparse.csr_array:
    """Returns the (leaf, time) demand beyond what was sold. `shares` of each period are unseen."""
    lost = sparse.lil_array(sold.shape)
    marked = np.flatnonzero(shares.any(axis=1))
    for block in row_blocks(len(marked), sold.shape[1]) if len(marked) else ():
        rows = marked[block]
        lost[rows] = _lost(sold[rows], shares[rows], baseline)
    return lost.tocsr()


def _lost(sold: FloatArray, shares: FloatArray, baseline: Baseline) -> FloatArray:
    exposure, sales = (1 - shares) * ~np.isnan(sold), np.nan_to_num(sold).clip(0)
    expected = baseline.expected(sales * (exposure > 0), exposure)
    # What a period sold before it sold out is part of its demand, and the least that it can be.
    lost = shares * (expected - sales * (shares == 1)).clip(0)
    # Counts stay whole, or they would lose their kind of interval. The total is kept.
    whole = np.diff(lost.cumsum(axis=1).round(), axis=1, prepend=0)
    return np.where((sales == sales.round()).all(axis=1, keepdims=True), whole, lost)
