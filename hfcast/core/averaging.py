"""The weighted average of forecasts, for every ensemble: of models, or of one model's forms.

Weights are (member,) for one series, and (member, series) for many.
"""

from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.distribution import Distribution


def weighted_sum(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Returns the weighted sum of (member, ..., time) values over an ensemble's members.

    A member with a weight of zero may hold NaN.
    """
    return _weighted(values, weights).sum(axis=0)


def mean_of_defined(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Returns the weighted mean over the members of (member, ..., time) values, leaving out NaN."""
    is_defined = ~np.isnan(values)
    sums, totals = (
        np.einsum("m...,m...t->...t", weights, each)
        for each in (np.where(is_defined, values, 0), is_defined)
    )
    return divide(sums, totals)


def with_stand_ins(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Returns (member, ..., time) values, with a member that is all NaN set to the others' mean.

    That serves an ensemble's member that has no fitted values, or no errors.
    """
    has_none = np.isnan(values).all(axis=-1) & (weights != 0)
    if not has_none.any():
        return values
    return np.where(has_none[..., None], mean_of_defined(values, np.abs(weights)), values)


def error_correlation(errors: FloatArray, weights: FloatArray) -> FloatArray:
    """Returns the (..., member, member) correlation of the errors, not centred.

    With no errors to compare, members count as alike.
    """
    errors, unused = with_stand_ins(errors, weights), (weights == 0)[..., None]
    shared = (~np.isnan(errors) | unused).all(axis=0)
    if shared.ndim > 1:  # a global model has errors at few dates
        errors, shared = (each[..., shared.any(axis=0)] for each in (errors, shared))
    errors = np.moveaxis(np.where(shared & ~unused, errors, 0), 0, -2)
    products = errors @ np.swapaxes(errors, -1, -2)
    lengths = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    return divide(products, lengths[..., :, None] * lengths[..., None, :], otherwise=1)


def weighted_average(
    members: Sequence[Distribution],
    weights: FloatArray,
    correlation: FloatArray,
    intercept: FloatArray | float = 0.0,
) -> Distribution:
    """Averages the members' distributions, and their quantiles if any is not normal.

    The variance is w'DRDw, with D the members' deviations and R their `correlation`.
    """
    means = np.array([member.mean for member in members])
    deviations = np.array([member.deviation for member in members])
    scaled = np.moveaxis(_weighted(deviations, weights), 0, -2)
    deviation = np.sqrt(((correlation @ scaled) * scaled).sum(axis=-2).clip(0))
    shares = np.abs(weights) / np.abs(weights).sum(axis=0).clip(np.finfo(float).tiny)
    quantiles = None
    if any(member.kind != "normal" for member in members):
        grids = np.array([member.quantile_grid() for member in members])
        quantiles = weighted_sum(grids, shares[..., None])
    unused = (weights == 0)[..., None]
    nonnegative = (np.array([each.nonnegative_cells for each in members]) | unused).all(axis=0)
    discrete = (np.array([each.discrete_cells for each in members]) | unused).all(axis=0)
    shape = Distribution(
        weighted_sum(means, shares),
        weighted_sum(deviations, shares),
        quantiles
        if quantiles is None
        else np.where(discrete[..., None], quantiles.round(), quantiles),
        nonnegative,
        discrete=quantiles is not None and discrete,
    )
    return shape.moved_to(weighted_sum(means, weights) + intercept, deviation)


def mixture(parts: Sequence[Distribution]) -> Distribution:
    """Returns the distribution of a draw from one of the parts, all equally likely.

    The spread between the parts' means adds to its variance.
    """
    if len(parts) == 1:
        return parts[0]
    weights = np.full((len(parts), *parts[0].mean.shape[:-1]), 1 / len(parts))
    typical = weighted_average(parts, weights, np.ones((len(parts), len(parts))))
    between = np.std([part.mean for part in parts], axis=0, ddof=1)
    return typical.moved_to(typical.mean, np.hypot(typical.deviation, between))


def _weighted(values: FloatArray, weights: FloatArray) -> FloatArray:
    return np.where(weights[..., None] == 0, 0, weights[..., None] * values)
