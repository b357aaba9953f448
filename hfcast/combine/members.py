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

# The effect of a special day, in standard deviations, at which the average moves halfway to the
# member that models it. A judgement: a lower one follows holidays sooner, and noise too.
_SPECIAL_DAY_DEVIATIONS = 3
# A member's deviation over the median of them all. A judgement, meant to cut only runaway spreads.
_MOST_SPREAD_OVER_MEDIAN = 3
_VALUES_AT_ONCE = 2_000_000  # in a block of stacked members, which bounds memory


def average_members(
    members: Sequence[ModelForecast],
    weights: FloatArray,
    training: TrainingSet,
    traits: Traits,
    window: Window,
) -> Forecast:
    """Averages the members' forecasts and fitted values by (member, series) weights."""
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
    """Returns the averaged forecast and fitted values of one block of series."""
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
        _with_capped_spreads(parts, weights), weights, error_correlation(errors, weights)
    )
    for member, part in zip(members, parts, strict=True):
        if member.special_days is not None:
            combined = _with_special_days(combined, part, member.special_days[rows])
    # Members start at different dates, and trees have fitted values at only a few.
    return combined, mean_of_defined(fitted, weights)


def _with_capped_spreads(parts: Sequence[Distribution], weights: FloatArray) -> list[Distribution]:
    """Caps each member's spread at a multiple of the weighted median of all their spreads.

    Far ahead, a member with little weight can have a spread that would swamp the others'.
    """
    deviations = np.array([part.deviation for part in parts])
    order = deviations.argsort(axis=0)
    ordered = np.take_along_axis(np.broadcast_to(weights[..., None], order.shape), order, 0)
    shares = ordered.cumsum(axis=0)
    median = np.take_along_axis(order, (shares < shares[-1] / 2).sum(axis=0)[None], 0)
    most = _MOST_SPREAD_OVER_MEDIAN * np.take_along_axis(deviations, median, 0)[0]
    return [
        part.moved_to(part.mean, np.minimum(part.deviation, most))
        if (part.deviation > most).any()
        else part
        for part in parts
    ]


def _by_time_of_day(
    part: Distribution, errors: FloatArray, period: int, window: Window
) -> Distribution:
    """Scales a member's spread by the size of its residuals at each time of day.

    Exponential smoothing gives one spread for night and noon alike.
    """
    days = errors[:, errors.shape[1] % period :].reshape(len(errors), -1, period)
    variances = defined_mean(days**2, axis=1)
    shares = np.sqrt(divide(variances, defined_mean(variances)[:, None], otherwise=1))
    factors = np.nan_to_num(shares, nan=1)[:, (window.targets - window.end) % period]
    return part.moved_to(part.mean, part.deviation * factors)


def _with_special_days(
    combined: Distribution, own: Distribution, special_days: FloatArray
) -> Distribution:
    """Moves the average towards one member's forecast on special days, such as holidays.

    The other members would dilute the effect that it models. The weights cannot learn this, since
    earlier origins seldom hold such a day.
    """
    share = special_days**2 / (special_days**2 + _SPECIAL_DAY_DEVIATIONS**2)
    return combined.moved_to(
        combined.mean + share * (own.mean - combined.mean),
        combined.deviation + share * (own.deviation - combined.deviation),
    )


def _within_bounds(combined: Distribution, traits: Traits, window: Window) -> Distribution:
    """Returns the forecast with zero at the times when a series is always shut.

    A series that was never negative is also kept at or above zero.
    """
    never_negative = traits.never_negative[:, None]
    is_open = ~traits.shut_ahead[:, window.targets - window.end]
    mean = np.where(never_negative, combined.mean.clip(0), combined.mean)
    return replace(
        combined.moved_to(mean * is_open, combined.deviation * is_open), nonnegative=never_negative
    )
