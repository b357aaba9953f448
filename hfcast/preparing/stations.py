"""Learns how much each weather station counts for a series."""

from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.panel import WEEKLY, YEAR
from hfcast.numerics.filling import fill_gaps
from hfcast.numerics.running import NORMAL_MAD, delayed

_POWERS = np.arange(1, 4)  # a cubic, as in the benchmark of Hong (2010)
# These are judgements.
_YEARS = 3  # of history. More are steadier, but stations move and towns grow
_PASSES = 6  # of Gauss and Newton's method
_DELAY_IN_DAYS = 0.5  # of the smoothed input, since heat lingers in a building
_WEIGHT_DEVIATION = 0.3  # the prior standard deviation of a weight, about an equal share
_WIDEST_ERROR = 3  # robust deviations, past which an error such as an outage counts for less
_FEWEST_PER_STATION = 5  # changes at each time of day, or the weights stay equal


def weighted_stations(stations: Sequence[FloatArray], weights: FloatArray) -> FloatArray:
    """Averages the stations' (series, time) values by (series, station) weights, skipping gaps."""
    shape = len(weights), max(each.shape[1] for each in stations)
    sums, totals = np.zeros((2, *shape))
    # A station with no weight still stands in where all the others are missing.
    for values, weight in zip(stations, weights.T[..., None] + 1e-9, strict=True):
        sums[:, : values.shape[1]] += weight * np.nan_to_num(values)
        totals[:, : values.shape[1]] += weight * ~np.isnan(values)
    return divide(sums, totals)


def learn_station_weights(
    values: FloatArray, stations: Sequence[FloatArray], step: float, period: int
) -> FloatArray:
    """Learns each series' weights for the weather stations, as (series, station).

    The weighted mean of the stations best explains the change in `values` since a week earlier, or
    a cycle in coarser data. That change has no calendar and next to no trend in it. `values` is
    (series, time), with `step` days between times.
    """
    lag, slots = (round(7 / step) if step < WEEKLY else period), (period if step < 1 else 1)
    recent = slice(-min(max(round(_YEARS * YEAR / step), 20 * lag), values.shape[1]) or None, None)
    weights = np.full((len(values), len(stations)), 1 / len(stations))
    for row, own in enumerate(values[:, recent]):
        readings = np.array([each[row, recent] for each in stations])
        changes = own[lag:] - own[: max(len(own) - lag, 0)]
        is_enough = np.isfinite(changes).sum() > _FEWEST_PER_STATION * slots * len(stations)
        if is_enough and np.nanstd(changes) > 0 and np.isfinite(readings).any():
            weights[row] = _fit_weights(
                changes, _standardised(readings), lag, slots, _DELAY_IN_DAYS / step
            )
    return weights


def _standardised(readings: FloatArray) -> FloatArray:
    """Puts all the stations on one scale. A gap takes the mean of the other stations."""
    mean = fill_gaps(defined_mean(readings, axis=0), "linear")
    return (np.where(np.isnan(readings), mean, readings) - mean.mean()) / (mean.std() or 1)


def _fit_weights(
    changes: FloatArray, readings: FloatArray, lag: int, slots: int, delay: float
) -> FloatArray:
    """Fits one series' weights for the weather stations, by Gauss-Newton.

    Each pass fits the series' response curve to the weather, and then the weights given its slope.
    """
    from scipy.optimize import nnls

    count, is_known = len(readings), np.isfinite(changes)
    inputs = np.array([readings, [delayed(each, delay) for each in readings]])
    changes, weights = np.nan_to_num(changes / np.nanstd(changes)), np.full(count, 1 / count)
    trust = 1.0 * is_known
    for _ in range(_PASSES):
        slopes, errors = _response(changes, weights @ inputs, trust, lag, slots)
        spread = NORMAL_MAD * np.median(np.abs(errors[is_known])) + 1e-9
        trust = is_known / np.maximum(np.abs(errors) / (_WIDEST_ERROR * spread), 1) ** 2
        effects = np.einsum("it,ist->ts", slopes, inputs)
        terms = effects[lag:] - effects[:-lag]
        # A day's errors are strongly correlated, so they count as one.
        pull = slots * (spread / _WEIGHT_DEVIATION) ** 2
        gram = terms.T @ (trust[:, None] * terms) + pull * np.eye(count)
        moments = terms.T @ (trust * (errors + terms @ weights)) + pull / count
        to_one = gram.trace()  # a heavy penalty on any other sum
        root = np.linalg.cholesky(gram + to_one)
        weights = nnls(root.T, np.linalg.solve(root, moments + to_one))[0]
        weights /= weights.sum()
    return weights


def _response(
    changes: FloatArray, inputs: FloatArray, trust: FloatArray, lag: int, slots: int
) -> tuple[FloatArray, FloatArray]:
    """Fits `changes` by a cubic in each input, apart for each time of day.

    It returns the cubics' (input, time) slopes, and the residuals.
    """
    lower = np.stack([np.ones(inputs.shape), inputs, inputs * inputs], axis=-1)
    powers = (lower * inputs[..., None]).swapaxes(0, 1).reshape(inputs.shape[1], -1)
    terms, errors = powers[lag:] - powers[:-lag], np.empty(len(changes))
    slopes = np.empty(inputs.shape)
    for slot in range(slots):
        own, rows = terms[slot::slots], slice(slot, None, slots)
        weighted = own.T * trust[rows]
        curve = np.linalg.solve(
            weighted @ own + 1e-6 * np.eye(len(weighted)), weighted @ changes[rows]
        )
        errors[rows] = changes[rows] - own @ curve
        slopes[:, rows] = np.einsum(
            "itp,ip->it", lower[:, rows], curve.reshape(len(inputs), -1) * _POWERS
        )
    return slopes, errors
