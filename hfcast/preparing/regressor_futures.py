"""What an origin knows of the regressors' future: as given, as issued, guessed or supposed."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import InputError
from hfcast.core.panel import Regressor
from hfcast.core.window import Window
from hfcast.preparing.changes import PastYear, parse_change
from hfcast.preparing.observations import Observations
from hfcast.preparing.regressor_guesses import guess_ahead
from hfcast.preparing.series_regressors import by_series, regressors_at


def outlooks(
    series: Observations, regressors: dict[str, FloatArray], window: Window
) -> Iterator[tuple[str, FloatArray]]:
    """Yields the name and future values of each regressor whose future is guessed or changed.

    The values are (guess, series, origin, step).
    """
    for name, rows in regressors.items():
        given = np.stack([padded(rows, slice(end, end + window.horizon)) for end in window.ends], 1)
        ahead = np.stack([_allowed(series, name, rows, window, end) for end in window.ends], 1)
        if window.scenario:
            ahead[:, 0] = _named_year(series, name, ahead[:, 0], window.end, window.scenario)
        found = ahead[None]
        is_lacking = np.isnan(ahead)
        if is_lacking.any():
            found = np.where(is_lacking, _guesses(series, name, rows, window), ahead)
        found = _changed(
            series, name, found, window.scenario, series.hierarchy.leaf_counts[:, None, None]
        )
        if len(found) > 1 or not np.array_equal(found[0], given):
            yield name, found


def as_observed(series: Observations, name: str, rows: FloatArray, window: Window) -> FloatArray:
    """Returns a regressor's (series, time) values over a window's training span and horizon.

    A regressor with less frequent readings is interpolated from what each origin knew.
    """
    stop = window.ends[-1] + window.horizon
    if not series.panel.regressors[name].is_coarser:
        return padded(rows, slice(window.start, stop))
    stretches = pairwise([window.start, *window.ends])
    parts = [known_ahead(rows[:, :end], start, end - start, series) for start, end in stretches]
    return np.hstack([*parts, padded(rows, slice(window.ends[-1], stop))])


def known_ahead(rows: FloatArray, end: int, horizon: int, series: Observations) -> FloatArray:
    """Returns a regressor's (row, step) values over the horizon, with short gaps interpolated.

    Short gaps are under half the shortest cycle, as less frequent readings leave. The last reading
    is held for as long as the gap before it.
    """
    longest = (series.panel.frequency.period - 1) // 2
    first = max(end - longest - 1, 0)
    values = padded(rows, slice(first, end + horizon + longest)).copy()
    places = np.arange(values.shape[1])
    for row in np.flatnonzero(np.isnan(values[:, end - first :][:, :horizon]).any(axis=1)):
        own = values[row]
        known = places[~np.isnan(own)]
        if len(np.unique(own[known])) < 3:  # a switch has no values between its positions
            continue
        gaps = np.diff(known) - 1
        # Each place takes the length of the gap that it lies in, or after the last of them.
        lengths = np.append(gaps, gaps[-1])[(known.searchsorted(places, "right") - 1).clip(0)]
        is_bridged = (lengths <= longest) & (places >= known[0]) & (places <= known[-1] + gaps[-1])
        own[is_bridged] = np.interp(places[is_bridged], known, own[known])
    return values[:, end - first :][:, :horizon]


def under_scenario(
    series: Observations, name: str, ahead: FloatArray, end: int, scenario: str
) -> FloatArray:
    """Applies a scenario to a regressor's (leaf, step) future values."""
    ahead = _named_year(series, name, ahead, end, scenario)
    return _changed(series, name, ahead, scenario, np.ones(1))


def whole_record(series: Observations, name: str, rows: FloatArray, end: int) -> FloatArray:
    """Returns a regressor's (series, time) values up to an origin.

    Any years before the data that a second file gives are put in front.
    """
    regressor = series.panel.regressors[name]
    lengths = [_earlier(each).shape[1] for each in regressor.stations.values() or [regressor]]
    count = min(lengths)
    if not count:
        return rows[:, :end]
    earlier = by_series(series, name, end, lambda each: _earlier(each)[:, -count:])
    return np.hstack([earlier[: len(rows)], rows[:, :end]])


def padded(rows: FloatArray, span: slice) -> FloatArray:
    """Returns a span of the columns, with NaN past the last."""
    inside = rows[:, span]
    lacking = span.stop - span.start - inside.shape[1]
    return np.pad(inside, [(0, 0), (0, lacking)], constant_values=np.nan) if lacking else inside


def _earlier(regressor: Regressor) -> FloatArray:
    return regressor.values[:, :0] if regressor.earlier is None else regressor.earlier


def _allowed(
    series: Observations, name: str, rows: FloatArray, window: Window, end: int
) -> FloatArray:
    """Returns a regressor's (series, step) future values as known at an origin, or else NaN.

    A backtest is allowed no more than the real forecast has.
    """
    horizon, is_test = window.horizon, end < len(series.panel.times)
    if is_test and name in series.unknown:
        return np.full((len(rows), horizon), np.nan)
    if is_test and series.panel.regressors[name].issued:
        [time] = series.time_at(np.array([end]))

        def as_issued(each: Regressor) -> FloatArray:
            assert each.issued
            return each.issued.known_at(time, end, horizon)

        issued = by_series(series, name, window.end, as_issued)
        ahead = known_ahead(np.hstack([rows[:, :end], issued]), end, horizon, series)
    else:
        ahead = known_ahead(rows, end, horizon, series)
    if is_test and name in series.lacking:
        return np.where(
            series.lacking[name].take(np.arange(horizon), 1, mode="clip"), np.nan, ahead
        )
    return ahead


def _guesses(series: Observations, name: str, rows: FloatArray, window: Window) -> FloatArray:
    """Guesses a regressor's future from its past, as (outlook, series, origin, step).

    It has one row if all the series share the regressor.
    """
    regressor = series.panel.regressors[name]
    rows = rows[: 1 if len(regressor.values) == 1 and not regressor.stations else None]
    record = whole_record(series, name, rows, window.end)
    pasts = (np.hstack([record, rows[:, window.end : end]]) for end in window.ends)
    guesses = [guess_ahead(past, window.horizon, series.step_in_days) for past in pasts]
    # The first origin settles how many there are, so that later data cannot.
    return np.stack([np.resize(each, guesses[0].shape) for each in guesses], axis=2)


def _changed(
    series: Observations, name: str, values: FloatArray, scenario: str, leaves: FloatArray
) -> FloatArray:
    """Returns a regressor's values with a scenario's change applied.

    If the regressor is summed over leaves, an added amount is multiplied by their number, `leaves`.
    """
    written = series.scenarios.get(scenario, {}).get(name)
    if written is None or isinstance(written, PastYear):
        return values
    change, is_summed = parse_change(written), series.panel.regressors[name].across == "sum"
    return change.factor * values + change.shift * (leaves if is_summed else 1)


def _named_year(
    series: Observations, name: str, ahead: FloatArray, end: int, scenario: str
) -> FloatArray:
    """Returns a regressor's values on the forecast's dates in the year that a scenario names.

    If the scenario names no year, it returns `ahead` unchanged.
    """
    change = series.scenarios.get(scenario, {}).get(name)
    if not isinstance(change, PastYear):
        return ahead
    record = whole_record(series, name, regressors_at(series, end)[name], end)[-len(ahead) :]
    times = series.panel.frequency.extend(series.panel.times, before=record.shape[1] - end)
    targets = pd.DatetimeIndex(series.time_at(end + np.arange(ahead.shape[1])))
    wanted = np.array([time + pd.DateOffset(year=change.year) for time in targets], "M8[s]")
    places = times.searchsorted(wanted, "right") - 1
    if places.min() < 0 or wanted.max() >= series.time_at(np.array([end]))[0]:
        first, last = (str(each)[:10] for each in times[[0, -1]])
        raise InputError(
            f"forecast.scenarios.{scenario}.{name}: it runs from {first} to {last}, which lacks "
            f"some of the forecast's dates in {change.year}. Name a year that it covers."
        )
    return pd.DataFrame(record).interpolate(axis=1, limit_direction="both").to_numpy()[:, places]
