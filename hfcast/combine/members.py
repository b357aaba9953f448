"""Averages an ensemble's members, with what is known of special days, shut times and bounds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.averaging import error_correlation, mean_of_defined, weighted_average
from hfcast.core.distribution import Distribution, join_distributions
from hfcast.core.forecasts import Forecast, ModelForecast, shared_departures
from hfcast.core.row_blocks import row_blocks
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.features.terms import step_in_days
from hfcast.features.traits import Traits

_SPECIAL = 3  # the deviations by which a day must stand out for one member to get half the weight
_MOST_TIMES_THE_MEDIAN = 3
_VALUES_AT_ONCE = 2_000_000


def average_members(
    members: Sequence[ModelForecast],
    weights: FloatArray,
    training: TrainingSet,
    traits: Traits,
    window: Window,
) -> Forecast:
    """`weights` is (member, series). Many series go in blocks, since the members are stacked."""
    columns = max(members[0].mean.shape[1], training.lengths[0])
    blocks = row_blocks(weights.shape[1], len(members) * columns, _VALUES_AT_ONCE)
    parts, fitted = zip(
        *(_average_rows(members, weights, training, window, rows) for rows in blocks), strict=True
    )
    fills = [member.filled for member in members if member.filled is not None]
    return Forecast(
        _within_bounds(join_distributions(parts, np.concatenate), traits, window),
        np.concatenate(fitted),
        defined_mean(np.array(fills), axis=0) if fills else None,
        departures=shared_departures(members),
    )


def _average_rows(
    members: Sequence[ModelForecast],
    weights: FloatArray,
    training: TrainingSet,
    window: Window,
    rows: slice,
) -> tuple[Distribution, FloatArray]:
    """The forecast and the fitted values."""
    fitted, weights = np.array([member.fitted[rows] for member in members]), weights[:, rows]
    errors = training.estimation_values[rows] - fitted
    parts = [member.distribution[rows] for member in members]
    if step_in_days(training) < 1:
        parts = [
            _by_time_of_day(part, own, training.period, window)
            if member.special_days is None
            else part
            for member, part, own in zip(members, parts, errors, strict=True)
        ]
    combined = weighted_average(
        _within_reach_of_the_rest(parts, weights), weights, error_correlation(errors, weights)
    )
    for member, part in zip(members, parts, strict=True):
        if member.special_days is not None:
            combined = _heeding_special_days(combined, part, member.special_days[rows])
    # Members start at different dates, and trees have fitted values at only a few.
    return combined, mean_of_defined(fitted, weights)


def _within_reach_of_the_rest(
    parts: Sequence[Distribution], weights: FloatArray
) -> list[Distribution]:
    """No member's spread counts for over some times the weighted median of all their spreads.

    Far ahead, a member with little weight can have a spread that would swamp the others'.
    """
    deviations = np.array([part.deviation for part in parts])
    order = deviations.argsort(axis=0)
    ordered = np.take_along_axis(np.broadcast_to(weights[..., None], order.shape), order, 0)
    shares = ordered.cumsum(axis=0)
    median = np.take_along_axis(order, (shares < shares[-1] / 2).sum(axis=0)[None], 0)
    most = _MOST_TIMES_THE_MEDIAN * np.take_along_axis(deviations, median, 0)[0]
    return [
        part.moved_to(part.mean, np.minimum(part.deviation, most))
        if (part.deviation > most).any()
        else part
        for part in parts
    ]


def _by_time_of_day(
    part: Distribution, errors: FloatArray, period: int, window: Window
) -> Distribution:
    """Smoothing gives one spread for night and noon alike. Its own errors tell them apart."""
    days = errors[:, errors.shape[1] % period :].reshape(len(errors), -1, period)
    variances = defined_mean(days**2, axis=1)
    shares = np.sqrt(divide(variances, defined_mean(variances)[:, None], otherwise=1))
    factors = np.nan_to_num(shares, nan=1)[:, (window.targets - window.end) % period]
    return part.moved_to(part.mean, part.deviation * factors)


def _heeding_special_days(
    combined: Distribution, own: Distribution, special_days: FloatArray
) -> Distribution:
    """Where a member knows a day to be special, those that are blind to it must not dilute that.

    Earlier origins cannot show this, since they seldom hold such a day.
    """
    share = special_days**2 / (special_days**2 + _SPECIAL**2)
    return combined.moved_to(
        combined.mean + share * (own.mean - combined.mean),
        combined.deviation + share * (own.deviation - combined.deviation),
    )


def _within_bounds(combined: Distribution, traits: Traits, window: Window) -> Distribution:
    """Zero where a series is always shut, and not below zero if it never was."""
    never_negative = traits.never_negative[:, None]
    is_open = ~traits.shut_ahead[:, window.targets - window.end]
    mean = np.where(never_negative, combined.mean.clip(0), combined.mean)
    return replace(
        combined.moved_to(mean * is_open, combined.deviation * is_open), nonnegative=never_negative
    )
