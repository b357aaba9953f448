"""Finds the leaves that `data.launches` names, and hands a replaced leaf's history on."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean
from hfcast.core.errors import InputError, suggest
from hfcast.core.panel import Panel, Regressor
from hfcast.hierarchy.summing import Hierarchy, series_key
from hfcast.reading.bounds import periods_in, span_of
from hfcast.reading.data_options import Launch
from hfcast.reading.frequencies import spacing_of


class PlacedLaunch(NamedTuple):
    """A new item from `data.launches`, with its names and start date turned into positions."""

    leaf: int
    sources: IntArray  # the leaves that it is like, or the one that it replaces
    is_successor: bool
    scale: float
    start: int  # on the time grid, perhaps past the data's end


def with_new_leaves(panel: Panel, launches: Sequence[Launch]) -> Panel:
    """Adds a leaf with no values for each launch that the data lacks."""
    if launches and panel.weights is not None:
        raise InputError("data.launches: parents must be sums, so leave out `across: mean`.")
    keys = list(panel.keys)
    for number, launch in enumerate(launches):
        key = tuple(part for part in series_key(launch.series) if part is not None)
        if not key or len(key) != len(panel.key_names):
            raise InputError(
                f"data.launches[{number}].series: '{launch.series}' is no leaf. Give a label for "
                f"each key of the hierarchy, as in {'/'.join(panel.key_names) or 'region/product'}."
            )
        place = bisect_left(keys, key)
        if keys[place % len(keys)] != key:
            keys.insert(place, key)
    if len(keys) == len(panel.keys):
        return panel
    known = {key: leaf for leaf, key in enumerate(panel.keys)}
    rows = np.array([known.get(key, -1) for key in keys])
    return replace(
        panel,
        keys=keys,
        values=_taken(panel.values, rows),
        regressors={name: _for_leaves(each, rows) for name, each in panel.regressors.items()},
    )


def _taken(values: FloatArray, rows: IntArray) -> FloatArray:
    return np.where(rows[:, None] >= 0, values[rows], np.nan)


def _for_leaves(regressor: Regressor, rows: IntArray) -> Regressor:
    if len(regressor.values) == 1:
        return regressor
    issued, earlier = regressor.issued, regressor.earlier
    if issued is not None and len(issued.places) > 1:
        issued = replace(issued, places=issued.places[rows])
    return replace(
        regressor,
        values=_taken(regressor.values, rows),
        earlier=None if earlier is None else _taken(earlier, rows),
        issued=issued,
        stations={name: _for_leaves(each, rows) for name, each in regressor.stations.items()},
    )


def place_launches(
    launches: Sequence[Launch], panel: Panel, hierarchy: Hierarchy
) -> list[PlacedLaunch]:
    """Returns the launches with their names and dates turned into positions, earliest first.

    In that order, an item that replaces another can itself be replaced.
    """
    placed: list[PlacedLaunch] = []
    for number, launch in enumerate(launches):
        key = f"data.launches[{number}]"
        [leaf] = _leaves(hierarchy, [launch.series], f"{key}.series")
        if any(each.leaf == leaf for each in placed):
            raise InputError(f"{key}: '{launch.series}' is launched twice. Remove one entry.")
        sources = _sources(launch, key, hierarchy)
        sources = sources[sources != leaf]
        start = _position(launch.start, panel)
        placed.append(PlacedLaunch(int(leaf), sources, bool(launch.replaces), launch.scale, start))
    _check_histories(placed, panel, hierarchy)
    return sorted(placed, key=lambda each: each.start)


def _sources(launch: Launch, key: str, hierarchy: Hierarchy) -> IntArray:
    if not launch.replaces:
        return _leaves(hierarchy, launch.like, f"{key}.like")
    leaves = _leaves(hierarchy, [launch.replaces], f"{key}.replaces")
    if len(leaves) > 1:
        raise InputError(f"{key}.replaces: '{launch.replaces}' has several leaves. Name one.")
    return leaves


def _leaves(hierarchy: Hierarchy, names: Sequence[str], key: str) -> IntArray:
    for name in (name for name in names if name not in hierarchy.positions):
        raise InputError(f"{key}: no series is '{name}'. {suggest(name, hierarchy.names)}")
    return np.unique(hierarchy.summing[[hierarchy.positions[name] for name in names]].indices)


def _position(start: str, panel: Panel) -> int:
    days = (span_of(start)[1] - panel.times[-1]) / np.timedelta64(1, "D")
    ahead = max(round(1.1 * days / spacing_of(panel.frequency).days) + 2, 0)
    return periods_in(start, None, panel.frequency.extend(panel.times, after=ahead)).start


def _check_histories(placed: Sequence[PlacedLaunch], panel: Panel, hierarchy: Hierarchy) -> None:
    names = hierarchy.names[hierarchy.leaves]
    starts = {each.leaf: each.start for each in placed}
    for number, each in enumerate(placed):
        earlier = [starts.get(int(leaf), each.start) < each.start for leaf in each.sources]
        follows_launch = each.is_successor and any(earlier)
        if not follows_launch and not np.nan_to_num(panel.values[each.sources]).any():
            raise InputError(
                f"data.launches[{number}]: nothing that '{names[each.leaf]}' is to be forecast "
                "from has ever sold. Name a series with a history."
            )


def with_handovers(panel: Panel, launches: Sequence[PlacedLaunch]) -> Panel:
    """Returns the panel with replaced leaves ended, and new leaves' missing regressors filled.

    A replaced leaf's missing values become zero from the start of its successor.
    """
    if not launches:
        return panel
    values = panel.values.copy()
    for each in launches:
        if each.is_successor:
            values[each.sources, each.start :] = np.nan_to_num(values[each.sources, each.start :])
    regressors = {name: _borrowed(own, launches) for name, own in panel.regressors.items()}
    return replace(panel, values=values, regressors=regressors)


def _borrowed(regressor: Regressor, launches: Sequence[PlacedLaunch]) -> Regressor:
    """Fills a new leaf's missing regressor values from the leaves that it is forecast from."""
    if len(regressor.values) == 1:
        return regressor
    values = regressor.values.copy()
    for each in launches:
        own = values[each.leaf]
        np.copyto(own, defined_mean(values[each.sources], axis=0), where=np.isnan(own))
        if each.is_successor:
            old = values[each.sources[0]]
            np.copyto(old, own, where=np.isnan(old))
    stations = {name: _borrowed(own, launches) for name, own in regressor.stations.items()}
    return replace(regressor, values=values, stations=stations)


def with_inherited(past: FloatArray, launches: Sequence[PlacedLaunch]) -> FloatArray:
    """Moves each replaced leaf's history to its successor, once that has started."""
    begun = [each for each in launches if each.is_successor and each.start < past.shape[1]]
    if begun:
        past = past.copy()
    for each in begun:
        old, new = past[each.sources[0]], past[each.leaf]
        is_before = np.arange(len(new)) < each.start
        is_unknown = np.where(is_before, np.isnan(old), np.isnan(new) & ~(old > 0))
        # What the old leaf still sells after the start is demand for the new one, unscaled.
        old[: each.start] *= each.scale
        new[:] = np.where(is_unknown, np.nan, np.nan_to_num(old) + np.nan_to_num(new))
        old[:] = np.nan
    return past
