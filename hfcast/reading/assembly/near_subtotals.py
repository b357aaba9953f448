"""Names series that steadily track the sum of their neighbours without equalling it."""

from collections.abc import Iterator, Sequence

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import some_of
from hfcast.core.row_blocks import row_blocks, rows_at, zero_filled
from hfcast.reading.assembly.subtotals import SUSPECT_TOLERANCE, group_sums
from hfcast.reading.assembly.sums import Keys, running_sums
from hfcast.reading.files.table import Source, labels_of

_LONGEST_RUN = 60  # series in one subtotal; a judgement that keeps the search linear in size
_ROWS_PER_SEARCH = 10_000
# A subtotal's greatest mean relative distance from a fixed share of the sum. A judgement.
_UNSTEADINESS = 0.08
_FEWEST_SURPRISES = 12  # differenced values that a test needs. A judgement.
# A subtotal's least slope on its parts' surprises: halfway from an unrelated series' 0 to a sum's
# 1.
_LEAST_SLOPE = 0.5


def warn_of_near_subtotals(
    key_names: Sequence[str], keys: Keys, values: FloatArray, cycle: int, source: Source
) -> None:
    for name, column in zip(key_names, zip(*keys, strict=True), strict=True):
        if found := near_subtotals(column, values, cycle):
            listed = some_of([f"'{label}'" for label in found], 20)
            source.warn(
                f"{listed} in '{name}': steadily close to the sum of the neighbouring series, so "
                "probably subtotals that count twice. If so, list them in data.totals."
            )


def near_subtotals(column: Sequence[str], values: FloatArray, cycle: int) -> list[str]:
    """Returns the labels whose series steadily track the sum of their neighbours.

    `column` is in the order of the file, where a subtotal stands next to its parts.
    """
    if values.shape[1] - cycle - 1 < _FEWEST_SURPRISES:
        return []
    labels, sums = labels_of(column), zero_filled(values)
    if len(labels.names) < len(sums):
        sums = group_sums(labels.codes, sums, len(labels.names))
    active = np.flatnonzero(sums.any(axis=1))  # an idle series would pass for a part of anything
    sums = rows_at(sums, active)
    found = _follow_their_parts(sums, cycle) | _follow_their_parts(sums[::-1], cycle)[::-1]
    return [labels.names[label] for label in active[found]]


def holds_the_others(large: FloatArray, others: FloatArray, cycle: int) -> bool:
    """Whether the series `large` seems to include the series `others` as a part.

    If so, the noise of `others` shows in `large` one for one. A shared cause would scale with the
    size of `large` instead.
    """
    if len(large) - cycle - 1 < _FEWEST_SURPRISES or not (large > others).all():
        return False
    own, theirs = _surprises(np.array([large, others]), cycle)
    if not theirs.any():
        return False
    slope = own @ theirs / (theirs @ theirs)
    error = np.linalg.norm(own - slope * theirs) / np.linalg.norm(theirs) / np.sqrt(len(own))
    in_proportion = large.sum() / others.sum()
    return bool(
        slope > 3 * error and abs(slope - 1) < min(2 * error + 0.1, (in_proportion - 1) / 2)
    )


def _surprises(values: FloatArray, cycle: int) -> FloatArray:
    """Differences the series, to take out their trend and season."""
    return np.diff(values[:, cycle:] - values[:, :-cycle] if cycle > 1 else values)


def _follow_their_parts(values: FloatArray, cycle: int) -> BoolArray:
    """Marks the series that are roughly the sum of several rows directly above them."""
    found = np.zeros(len(values), dtype=bool)
    for block in row_blocks(len(values), 1, _ROWS_PER_SEARCH):
        first = max(block.start - _LONGEST_RUN, 0)
        for row, length in _closest_runs(values[first : block.stop]):
            if (row := first + row) >= block.start:
                found[row] = _shares_surprises(values[row - length : row + 1], cycle)
    if found.sum() > 1:  # the list is plainly grouped, so less will do for its other groups
        marks = np.flatnonzero(found).tolist()
        for last, stop in zip(marks, [*marks[1:], len(values)], strict=True):
            while length := _next_group(values[last + 1 : stop][: _LONGEST_RUN + 1]):
                last += length + 1
                found[last] = True
    return found


def _next_group(values: FloatArray) -> int:
    """Returns n such that the first n rows roughly add up to the next row, or 0 if no n fits."""
    runs = np.cumsum(values[:-1], axis=0)
    best, found = 2 * _UNSTEADINESS, 0
    for length, (run, total) in enumerate(zip(runs, values[1:], strict=True), 1):
        slack = 2 * SUSPECT_TOLERANCE if length > 1 else 0.01  # a group of one is a plain copy
        if run.sum() > 0 and abs(total.sum() / run.sum() - 1) <= slack:
            distance = np.abs(total / total.sum() - run / run.sum()).sum()
            best, found = min((best, found), (distance, length))
    return found


def _closest_runs(values: FloatArray) -> Iterator[tuple[int, int]]:
    """Yields (row, n) for each series that is roughly the sum of the n rows directly above it."""
    running = running_sums(values)
    reach, sizes = running.sum(axis=1), values.sum(axis=1)
    best, lengths = np.full(len(values), _UNSTEADINESS), np.zeros(len(values), dtype=int)
    for length in range(2, min(_LONGEST_RUN + 1, len(values))):
        run, own = reach[length:-1] - reach[: -length - 1], sizes[length:]
        near = np.flatnonzero(np.abs(own - run) < SUSPECT_TOLERANCE * np.maximum(own, run))
        rows, run = near + length, run[near]
        shapes = (running[rows] - running[rows - length]) / run[:, None]
        distance = np.abs(values[rows] / sizes[rows, None] - shapes).sum(axis=1)
        better = distance < best[rows]
        best[rows[better]], lengths[rows[better]] = distance[better], length
    return ((row, int(lengths[row])) for row in np.flatnonzero(lengths).tolist())


def _shares_surprises(values: FloatArray, cycle: int) -> bool:
    """Whether the last series shares the noise of the others' sum, not just trend and season."""
    moves = _surprises(values, cycle)
    together = moves[:-1].sum(axis=0)
    if not together.any():
        return False
    # A steady series has little noise of its own, but none of theirs either.
    if moves[-1] @ together < _LEAST_SLOPE * (together @ together):
        return False
    together /= np.linalg.norm(together)
    own = np.square(moves - np.outer(moves @ together, together)).sum(axis=1)
    # For unrelated series the ratio is about 1 or more, and chance lowers it less in a long span.
    limit = min(0.5, float(np.exp(-10 / np.sqrt(np.count_nonzero(together)))))
    rounding = 1e-12 * np.square(moves).sum()
    return bool(own[-1] + rounding < limit * own[:-1].sum())
