"""Applies the user's adjustments to a forecast, so that it still adds up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray, divide
from hfcast.core.errors import InputError, some_of, suggest
from hfcast.core.formatting import iso_times
from hfcast.core.window import Window
from hfcast.hierarchy.summing import Hierarchy
from hfcast.hierarchy.temporal import Runs
from hfcast.preparing.calendars import actuals_so_far, is_averaged
from hfcast.preparing.observations import Observations
from hfcast.reading.bounds import periods_in, span_of
from hfcast.reconcile.adjustment import Adjustment, Override
from hfcast.reconcile.least_change import least_change

# The weight of a zero forecast that has to move, where a usual one has 1. A judgement: small, so
# that the other leaves move first.
_WEIGHT_OF_ZERO = 1e-3
_WEIGHTLESS = 1e-12  # of the total's weight: a share too small for a mean to show


class Placed(NamedTuple):
    """An adjustment of one series, located in the forecast."""

    number: int  # its place in the config, after which the overrides follow
    entry: Adjustment
    row: int
    steps: slice
    first: int  # where its span starts among the data's periods, perhaps before the forecast

    @property
    def source(self) -> str:
        return _source(self.number, self.entry)


def _source(number: int, entry: Adjustment) -> str:
    """Returns where the user wrote an adjustment: its config key, or its file, sheet and cell."""
    return entry.place if isinstance(entry, Override) else f"forecast.adjustments[{number}]"


def place_adjustments(
    entries: Sequence[Adjustment], series: Observations, future: Window
) -> tuple[list[Placed], list[str]]:
    """Locates the adjustments in the forecast, and warns of those that will do nothing."""
    placed, stop = [], future.end + future.horizon
    warnings: list[str] = []
    weights = series.hierarchy_at(future.end).weights if entries else None
    times, idle = series.time_at(np.arange(-1, stop + 1)), []
    spans = [_positions(entry, times) for entry in entries]
    for number, (entry, span) in enumerate(
        zip(entries, _without_overlaps(entries, spans), strict=True)
    ):
        key = _source(number, entry)
        field = key if isinstance(entry, Override) else f"{key}.series"
        rows = [_row(name, series.hierarchy, field) for name in dict.fromkeys(entry.series)]
        steps = slice(max(span.start - future.end, 0), min(span.stop, stop) - future.end)
        if steps.start >= steps.stop:
            idle.append(f"{key} ({some_of(entry.series)}, {entry.wording})")
            continue
        if entry.total is not None and (span.stop > stop or span.start < 0):
            raise InputError(
                f"{key}: its `total` covers periods outside the data and the forecast. "
                "Raise forecast.horizon, or shorten the span."
            )
        placed += [Placed(number, entry, row, steps, span.start) for row in rows]
        warnings += _weightless(key, rows, weights, series.hierarchy)
    if idle:
        first, last = iso_times(series.time_at(future.targets[[0, -1]]))
        has, its = ("have", "their") if idle[1:] else ("has", "its")
        warnings.append(
            f"{some_of(idle)} {has} no effect: none of {its} periods is in the forecast, which "
            f"runs from {first} to {last}."
        )
    return placed, warnings


def _without_overlaps(entries: Sequence[Adjustment], spans: Sequence[range]) -> Iterator[range]:
    """Yields each adjustment's range of periods, trimmed where it follows on from another.

    If one adjustment of a series ends within a period and the next begins there, the first gets
    that period. The second keeps it too only if it has no other.
    """
    ends = defaultdict(list)
    for entry, span in zip(entries, spans, strict=True):
        for name in entry.series:
            ends[name, span.stop - 1].append(span_of(entry.end or entry.start)[1])
    for entry, span in zip(entries, spans, strict=True):
        others = (end for name in entry.series for end in ends[name, span.start])
        is_taken = len(span) > 1 and any(end <= span_of(entry.start)[0] for end in others)
        yield span[1:] if is_taken else span


def _weightless(
    key: str, rows: Sequence[int], weights: FloatArray | None, hierarchy: Hierarchy
) -> Iterator[str]:
    """Yields a warning if an adjusted series has no weight in its parents' weighted averages."""
    if weights is None:
        return
    if names := [hierarchy.names[row] for row in rows if weights[row] < _WEIGHTLESS * weights[0]]:
        yield (
            f"{key} changes {some_of(names)}, but leaves the means above as they were: a series "
            "that has closed, or whose data.weight is zero, has no weight in them. Adjust those "
            "means too, or set `data.ended: gap` if the series is still open."
        )


def _row(name: str, hierarchy: Hierarchy, key: str) -> int:
    if name in hierarchy.positions:
        return hierarchy.positions[name]
    paths = [path for path in hierarchy.names if name in path.split("/")[-1:]]
    cure = f"Give its path: {some_of(paths)}." if paths else suggest(name, hierarchy.names)
    raise InputError(f"{key}: no series is '{name}'. {cure}")


def _positions(entry: Adjustment, times: TimeArray) -> range:
    """Returns the positions of the periods that an adjustment covers, from the data's start.

    `times` start one period before the data.
    """
    span = periods_in(entry.start, entry.end or entry.start, times)
    return range(span.start - 1, span.stop - 1)


def adjusted_means(
    placed: Sequence[Placed],
    mean: FloatArray,
    series: Observations,
    future: Window,
    forbids_negatives: BoolArray,
    screened: bool,
) -> FloatArray:
    """Returns the means that meet the adjustments, and still add up.

    Leaves under an adjusted series move in proportion to their size, and no others move. Zeros stay
    zero, and series that were never negative stay so, unless there is no other way.
    """
    hierarchy, leaves = series.hierarchy_at(future.end), mean[series.hierarchy.leaves]
    cells, targets, owners = _conditions(placed, mean, _totals(placed, series, future, screened))
    summing = sparse.kron(hierarchy.summing, sparse.eye_array(future.horizon), format="csr")
    sums = sparse.csr_array(cells @ summing)
    # Unreconciled parents keep their distance from the sums of their leaves.
    targets = targets - cells @ (mean - hierarchy.sum_up(leaves)).ravel()
    strictly, usually = (
        (each[hierarchy.leaves, None] & (leaves >= 0)).ravel()
        for each in (forbids_negatives, ~np.asarray((series.actuals < 0).any(axis=1)))
    )
    # Where parents are weighted averages, this keeps the leaves' moves in proportion.
    sizes = divide(np.abs(leaves), hierarchy.summing[[0]].toarray().T, otherwise=0)
    values, weights, bounded = leaves.ravel(), sizes.ravel(), strictly | usually
    moved, unmet = least_change(sums, targets, values, weights, bounded)
    for spare, still_bounded in _relaxations(sizes, bounded, strictly):
        if not unmet.any():
            break
        involved = abs(sums).T @ unmet > 0
        weights = np.where(involved & (weights == 0), spare, weights)
        bounded = np.where(involved, still_bounded, bounded)
        moved, unmet = least_change(sums, targets, values, weights, bounded)
    if unmet.any():
        clash = least_change(sums, targets, values, weights, np.zeros_like(bounded))[1]
        blamed = [owners[row] for row in np.flatnonzero(clash if clash.any() else unmet)]
        raise _contradiction(blamed, series, future, by_floor=not clash.any())
    new = moved.reshape(leaves.shape)
    is_touched = hierarchy.sum_up(1.0 * (new != leaves)) > 0
    return np.where(is_touched, hierarchy.sum_up(new) + (mean - hierarchy.sum_up(leaves)), mean)


def _totals(
    placed: Sequence[Placed], series: Observations, future: Window, screened: bool
) -> list[float]:
    """Returns the sum that each adjustment's forecast steps must have, or NaN if it has no `total`.

    That is its `total` less the actuals so far.
    """
    firsts = sorted({each.first for each in placed if each.entry.total is not None})
    if not firsts:
        return [np.nan] * len(placed)
    so_far = actuals_so_far(series, np.array(firsts), future.end, screened)

    def remainder(each: Placed) -> float:
        if each.entry.total is None:
            return np.nan
        periods = future.end + each.steps.stop - each.first if is_averaged(series.options) else 1
        return each.entry.total * periods - so_far[each.row, firsts.index(each.first)]

    return list(map(remainder, placed))


def _conditions(
    placed: Sequence[Placed], mean: FloatArray, totals: Sequence[float]
) -> tuple[sparse.csr_array, FloatArray, list[Placed]]:
    """Returns the adjustments as linear constraints on the (series × step) means.

    They are a matrix, its targets, and the adjustment behind each row.
    """
    firsts, sizes, targets, owners = [], [], [], []
    for each, total in zip(placed, totals, strict=True):
        change, steps = each.entry.each_period, range(each.steps.start, each.steps.stop)
        for step in steps if change else steps[:1]:
            firsts.append(each.row * mean.shape[1] + step)
            sizes.append(1 if change else len(steps))
            targets.append(change.factor * mean[each.row, step] + change.shift if change else total)
            owners.append(each._replace(steps=slice(step, step + sizes[-1])))
    cells = Runs(np.array(firsts), np.add(firsts, sizes))
    return cells.matrix(mean.size), np.array(targets), owners


def _relaxations(
    sizes: FloatArray, bounded: BoolArray, strictly: BoolArray
) -> Iterator[tuple[FloatArray, BoolArray]]:
    """Yields ever looser settings under which to meet the adjustments.

    Each setting is a pair: weights that let zero forecasts move, and a mask of the forecasts that
    must not go negative.
    """
    yield _WEIGHT_OF_ZERO * sizes.mean(axis=1).repeat(sizes.shape[1]), bounded
    alike = np.full(sizes.size, _WEIGHT_OF_ZERO * (sizes.mean() or 1))
    yield alike, bounded
    yield alike, strictly


def _contradiction(
    blamed: Sequence[Placed], series: Observations, future: Window, by_floor: bool
) -> InputError:
    """Returns the error that names the earliest clash among the adjustments."""
    first = min(blamed, key=lambda each: each.steps.stop).steps
    names = {
        f"{each.source} ({series.hierarchy.names[each.row]}, {each.entry.wording})": None
        for each in blamed
        if each.steps.start < first.stop and each.steps.stop > first.start
    }
    when = " to ".join(dict.fromkeys(iso_times(series.time_at(future.targets[first][[0, -1]]))))
    if by_floor:
        return InputError(
            f"{some_of(list(names))}: this would need a negative forecast in {when}. Change an "
            "amount, or set `nonnegative: false` on the reconciliation."
        )
    return InputError(
        f"{some_of(list(names))} contradict each other in {when}: no forecasts that add up meet "
        "them all. Remove one, or change its span or amount."
    )
