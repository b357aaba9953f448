"""Finds stretches that lie on a straight line, as a stuck meter or a patched gap leaves."""

from collections.abc import Iterator

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.row_blocks import row_blocks
from hfcast.numerics.running import true_runs
from hfcast.preparing.episodes import STUCK, Episode

# These are judgements: looser ones catch more stuck meters, and replace more real values.
_BY_CHANCE = 1e-3  # the chance that a series with nothing wrong has such a stretch
_MOST_STRETCHES = 3  # A series with more is flat by nature, as a price is
_LARGEST_SHARE = 0.25  # of a series' length. A longer stretch is taken to be normal for it


def find_stuck(values: FloatArray) -> Iterator[Episode]:
    """Finds spans where (leaf, time) values lie on a straight line, as from a stuck meter.

    Zeros are left to `find_closures`.
    """
    for rows in row_blocks(*values.shape):
        block = values[rows]
        is_straight = np.abs(np.diff(block, 2)) <= 1e-9 * np.abs(block[:, 1:-1])
        is_judged = ~np.isnan(np.diff(block, 2)) & (block[:, 1:-1] != 0)
        is_straight &= is_judged
        for row in np.flatnonzero((is_straight[:, 1:] & is_straight[:, :-1]).any(axis=1)).tolist():
            for start, stop in _unlikely_runs(is_straight[row], int(is_judged[row].sum())):
                # A value that the series often has elsewhere is a natural one, such as a capacity.
                if (block[row] == block[row, start + 1]).sum() < 2 * (stop + 2 - start):
                    # The run's first value was still read rightly.
                    yield Episode(STUCK, rows.start + row, start + 1, stop + 2)


def _unlikely_runs(flags: np.ndarray, count: int) -> list[list[int]]:
    """Returns the start and stop of each span of true flags that is too long to be chance.

    It must also be far longer than the other spans.
    """
    runs = true_runs(flags).T
    lengths = runs[:, 1] - runs[:, 0]
    usual = np.sort(np.append(lengths, np.zeros(_MOST_STRETCHES + 1)))[-_MOST_STRETCHES - 1]
    is_long = lengths > max(3 * usual, 1)
    taken = lengths[is_long].sum()
    rate = (lengths.sum() - taken + 0.2) / (count - taken + 1)
    is_long &= (count * rate**lengths < _BY_CHANCE) & (taken < _LARGEST_SHARE * count)
    return runs[is_long].tolist()
