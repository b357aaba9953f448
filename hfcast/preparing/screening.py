"""Tells apart the stretches of a series that are no guide to its future, from its past alone.

An episode is a run of large departures that began abruptly, does not come round each year, and
has no cause that the user has told of. Where it ends, and whether the other series share it, say
what kind it is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, defined_mean, divide
from hfcast.core.panel import WEEKLY, YEAR
from hfcast.preparing.closures import find_closures, find_launches, find_new_patterns
from hfcast.preparing.departures import FLOOR, Departures, find_departures
from hfcast.preparing.episodes import (
    LAUNCH,
    OUTLIER,
    SHIFT,
    SHOCK,
    UNCLEAR,
    UNFINISHED,
    Episode,
)
from hfcast.preparing.recent_steps import find_steps
from hfcast.preparing.stuck_values import find_stuck

# These are judgements: lower thresholds catch more faults, and rewrite more real history.
# The first three are in robust standard deviations.
_PEAK_DEVIATIONS = 5  # that a run's largest departure must pass
_RUN_DEVIATIONS = 2  # that each of its departures must pass
_ONSET_DEVIATIONS = 4  # of the series' changes, that the run's start must pass
_LAST_DROP_SHARE = 0.7  # of the peak's and the onset's, for a last period: it is often incomplete
_COLLAPSE = -0.9  # a departure, as a logarithm, that leaves about a third
_FEWEST_VALUES = 12  # without which a series is not searched for runs


class _Scale(NamedTuple):
    """The time scale at which the data is screened. Lengths count its own periods."""

    block: int  # how many of the data's periods make one
    period: int
    year: float
    width: int  # of the running median, which can see past an episode of half that
    span: int  # how far back to look
    least: float  # the smallest departure worth treating in a leaf. Half will do if it is shared
    longest_delay: int  # for how long figures may stay incomplete
    shortest_shift: int


def find_episodes(
    values: FloatArray, periods: tuple[float, ...], step: float, has_cause: BoolArray
) -> list[Episode]:
    """Returns the leaves' anomalies: closures, launches, stuck values, shifts, shocks, outliers.

    `values` is (leaf, time), with NaN where nothing was observed. `has_cause` marks the cells that
    a holiday, an event or a regressor may explain.
    """
    found = [*find_closures(values, step), *find_launches(values, step)]
    live = values.copy()
    for episode in found:
        live[episode.leaf, : episode.stop if episode.kind == LAUNCH else None] = np.nan
    if 1 <= step < WEEKLY and periods and periods[0] in (5, 7):
        for episode in find_new_patterns(live, round(periods[0])):
            found.append(episode)
            live[episode.leaf, episode.start % episode.stride :: episode.stride] = np.nan
    for episode in list(find_stuck(live)):
        found.append(episode)
        live[episode.leaf, episode.periods] = np.nan
    scales = list(_scales(periods, step, values.shape[1]))
    for episode in list(_steps(live, scales, has_cause)):
        is_young = episode.stop - episode.start < 2 * scales[0].shortest_shift * scales[0].block
        found.append(episode if is_young else _as_shift(episode))
        live[episode.leaf, : episode.start] *= np.exp(episode.departure)
    for scale in scales:
        episodes = list(_episodes_at_scale(scale, live, has_cause))
        found += episodes
        for episode in episodes:
            live[episode.leaf, episode.periods] = np.nan
    return found


def _as_shift(step: Episode) -> Episode:
    """Relabels a `step` (a recent level shift) as a lasting `shift`, and converts its size."""
    departure = np.log((np.exp(step.departure) + FLOOR) / (1 + FLOOR))
    return step._replace(kind=SHIFT, departure=float(departure))


def _steps(values: FloatArray, scales: list[_Scale], has_cause: BoolArray) -> Iterator[Episode]:
    """Finds the abrupt level shifts that are too recent to show at the coarsest time scale."""
    coarsest, finest = scales[0], scales[-1]
    youngest = max(3, finest.longest_delay // 14)  # half a day, within a day
    oldest = max(
        (coarsest.shortest_shift + 2) * coarsest.block, min(max(round(finest.year), 12), 26)
    )
    ages = range(youngest, min(oldest, values.shape[1] // 3) + 1)
    first = max(values.shape[1] - finest.span, 0)
    if ages:
        for each in find_steps(values[:, first:], finest.period, ages, has_cause[:, first:]):
            # A collapse so young may be figures that have not come in.
            if each.departure > _COLLAPSE or each.stop - each.start > finest.longest_delay:
                yield each._replace(start=first + each.start, stop=first + each.stop)


def _scales(periods: tuple[float, ...], step: float, length: int) -> Iterator[_Scale]:
    """Yields the time scales at which to look for anomalies, the coarsest first.

    Daily and finer data is screened in weekly means, and then at its own frequency.
    """
    year, period = YEAR / step, round(max(periods, default=1))
    if step >= WEEKLY:
        width = max(3 * round(year) + 1, 15)
        delay = 3 if step < 40 else 1
        yield _Scale(1, period, year, width, 3 * width, 0.3, delay, max(round(year / 8), delay, 2))
        return
    week = round(7 / step)
    season = 52 if length >= 2.2 * year else 1
    yield _Scale(week, season, 52.18, 157 if season > 1 else 53, 300, 0.3, 0, 6)
    yield _Scale(1, period, year, 13 * week, min(round(3 * year), 10_000), 0.8, week, length)


def _episodes_at_scale(
    scale: _Scale, values: FloatArray, has_cause: BoolArray
) -> Iterator[Episode]:
    count = min(values.shape[1] // scale.block, scale.span)
    first = values.shape[1] - count * scale.block
    if count < _FEWEST_VALUES:
        return
    leaves = values[:, first:].reshape(len(values), count, -1).mean(axis=2)
    causes = np.asarray(has_cause[:, first:].reshape(len(has_cause), count, -1).any(axis=2))
    total = find_departures(_total(leaves)[None], scale.period, scale.width)
    shared = list(_shared_runs(total, leaves, causes.mean(axis=0) > 0.5, scale))
    runs = [
        (leaf, run, total, 0)
        for run in shared
        for leaf in np.flatnonzero(~np.isnan(leaves[:, run]).all(axis=1)).tolist()
    ]
    runs += [
        own
        for own in _own_runs(leaves, causes, scale)
        if not any(_overlap(own[1], each) for each in shared)
    ]
    for leaf, run, departures, row in runs:
        is_shared, start = departures is total, first + run.start * scale.block
        path = departures.values[row, run]
        if kind := _kind(path, run.stop == count, is_shared, count, scale):
            episode = Episode(kind, leaf, start, start + len(path) * scale.block, 0, is_shared)
            yield from _settled(episode, path, departures.spread[row], scale)


def _own_runs(
    leaves: FloatArray, has_cause: BoolArray, scale: _Scale
) -> Iterator[tuple[int, slice, Departures, int]]:
    """Yields each span of unusual values that is found in a single leaf.

    Each item is the leaf, the span, the residuals of all the leaves tested, and the leaf's row in
    them.
    """
    # Among many zeros, a sale is no outlier and a zero no collapse.
    is_steady = (leaves == 0).mean(axis=1) < 0.25
    judged = np.flatnonzero(is_steady & ((~np.isnan(leaves)).sum(axis=1) >= _FEWEST_VALUES))
    found = find_departures(leaves[judged], scale.period, scale.width)
    least_peak = np.maximum(_LAST_DROP_SHARE * _PEAK_DEVIATIONS * found.spread, scale.least)
    for row in np.flatnonzero(np.abs(found.values).max(axis=1) > least_peak).tolist():
        leaf = int(judged[row])
        for run in _runs(found, row, scale.least, has_cause[leaf], scale):
            yield leaf, run, found, row


def _settled(episode: Episode, path: FloatArray, spread: float, scale: _Scale) -> Iterator[Episode]:
    """Yields an anomaly with its size set from `path`, the residuals over its span.

    A level shift that started unsteadily is yielded as a shock as well.
    """
    if episode.kind == SHIFT:
        level = float(np.median(path[-scale.shortest_shift :]))
        unsettled = np.flatnonzero(
            np.abs(path - level) > max(scale.least, _PEAK_DEVIATIONS * spread)
        )
        if len(unsettled):
            stop = episode.start + (unsettled[-1] + 1) * scale.block
            yield episode._replace(kind=SHOCK, stop=stop)
        episode = episode._replace(departure=level)
    elif episode.kind in (UNCLEAR, UNFINISHED):
        episode = episode._replace(departure=float(np.median(path)))
    yield episode


def _total(leaves: FloatArray) -> FloatArray:
    """Sums the leaves, scaled up for those that are missing, so that a gap is no drop."""
    sizes = np.nan_to_num(defined_mean(np.abs(leaves)))
    return divide(np.nansum(leaves, axis=0) * sizes.sum(), sizes @ ~np.isnan(leaves))


def _shared_runs(
    total: Departures, leaves: FloatArray, has_cause: BoolArray, scale: _Scale
) -> Iterator[slice]:
    """Yields the spans of time in which the total and most of the leaves are unusual together.

    The threshold is lower than for a single leaf.
    """
    least = scale.least * (0.5 if len(leaves) > 1 else 0.7)
    runs = _runs(total, 0, least, has_cause, scale)
    if not runs:
        return
    leaves = leaves[defined_mean(leaves == 0) < 0.5]
    departures = find_departures(leaves, scale.period, scale.width).values
    for run in runs:
        is_there = ~np.isnan(leaves[:, run]).all(axis=1)
        shares = departures[is_there, run].mean(axis=1) / total.values[0, run].mean()
        if len(shares) and np.quantile(shares, 0.3, method="lower") > 0.4:
            yield run


def _overlap(first: slice, second: slice) -> bool:
    return first.start < second.stop and second.start < first.stop


def _runs(
    departures: Departures, row: int, least: float, has_cause: BoolArray, scale: _Scale
) -> list[slice]:
    """Returns a row's spans of large residuals that are abrupt, unexplained and not yearly."""
    path, spread = departures.values[row], departures.spread[row]
    sides = np.sign(path) * (np.abs(path) > max(_RUN_DEVIATIONS * spread, least / 3))
    starts = np.flatnonzero(np.diff(sides, prepend=np.nan))
    leniency = np.where((starts == len(path) - 1) & (path[-1] < 0), _LAST_DROP_SHARE, 1)
    is_large = np.maximum.reduceat(np.abs(path), starts) > np.maximum(
        _PEAK_DEVIATIONS * spread * leniency, least
    )
    runs = [
        slice(*ends)
        for ends in np.column_stack([starts, [*starts[1:], len(path)]])[is_large].tolist()
    ]
    # A series with many such runs is spiky by nature, or has a pattern such as paydays.
    if len(runs) > max(3, len(path) / 60):
        return []
    least_jump = max(_ONSET_DEVIATIONS * departures.jump[row], least / 2)
    return [
        run
        for run in runs
        if run.start
        and np.abs(np.diff(path[run.start - 1 : run.stop][:4])).max()
        > least_jump * (leniency[-1] if run.stop == len(path) else 1)
        and has_cause[run].mean() <= 0.5
        and not _recurs(path, run, scale.year, spread)
    ]


def _recurs(path: FloatArray, run: slice, year: float, spread: float) -> bool:
    """Whether the span `run` is unusual in other years too, as with a moving holiday.

    At least a quarter of the other years must have large residuals near the same date.
    """
    length, reach = run.stop - run.start, max(round(year / 10), 1) * (year > 3)
    sizes = np.convolve(np.abs(path), np.full(length, 1 / length), "valid")
    turns = np.arange(-int(run.start / year), int((len(sizes) - 1 - run.start) / year) + 1)
    starts = (run.start + turns[turns != 0] * year).round().astype(int)
    others = starts[np.abs(starts - run.start) >= length + reach]
    alike = [
        sizes[max(start - reach, 0) : start + reach + 1].max()
        > max(sizes[run.start] / 3, 3 * spread)
        for start in others
    ]
    return year > 3 and sum(alike) >= max(len(alike) / 4, 1)


def _kind(path: FloatArray, is_last: bool, is_shared: bool, count: int, scale: _Scale) -> str:
    """Returns the kind of anomaly, such as outlier or shift, that the residuals `path` show.

    It returns "" where the data cannot tell, and leaving the values alone does no harm.
    """
    length = len(path) * scale.block
    # In under two cycles, a peak seen once may be the season.
    knows_season = count >= 2 * scale.period
    if not is_last:
        is_long_enough = scale.block == 1 or len(path) > 1
        return (OUTLIER if length == 1 else SHOCK) if knows_season and is_long_enough else ""
    has_collapsed = path[-1] < _COLLAPSE
    if len(path) <= scale.longest_delay and (
        has_collapsed or (length == 1 and is_shared and path[0] < 0)
    ):
        return UNFINISHED if is_shared or length > 1 else OUTLIER
    if length == 1:
        return OUTLIER if count > scale.period + 2 else UNCLEAR
    if len(path) >= scale.shortest_shift:
        return SHIFT if knows_season else UNCLEAR
    return UNCLEAR if scale.block == 1 else ""
