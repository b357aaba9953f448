"""Chooses a history's differences, and makes it ready for estimation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.training import History
from hfcast.models.arima.orders import Differencing
from hfcast.models.model import FitError
from hfcast.numerics.compiling import plain
from hfcast.numerics.differencing import differences_needed, seasonal_differences_needed
from hfcast.numerics.filling import fill_gaps
from hfcast.numerics.stl import ROUNDING

_DEPENDENT = 1e-7  # a regressor adds nothing if the earlier ones leave this share of it


@dataclass(frozen=True)
class Differenced:
    """A history that is ready for estimation.

    The regression's coefficients are `least_squares` + scale × parameters @ `basis`.
    """

    values: FloatArray  # (time,) least-squares residuals over the scale, differenced if no gaps
    regressors: FloatArray  # (independent regressor, time), of unit mean square once differenced
    delta: FloatArray  # the differencing polynomial
    has_gaps: bool
    count: int  # the innovations in the likelihood
    scale: float
    least_squares: FloatArray  # (regressor,)
    basis: FloatArray  # (independent regressor, regressor)


def design_matrix(
    history: History, names: Sequence[str], differencing: Differencing | None = None
) -> FloatArray:
    """Returns the named regressors as a (regressor, time) matrix, over history and horizon.

    If `differencing` is given, a first row is added for the mean or the drift.
    """
    length = len(history.times)
    rows = [differencing.constant_term(length)] if differencing else []
    for name in names:
        rows.append(history.regressors[name])
        if not np.isfinite(rows[-1]).all():
            raise FitError(f"the regressor '{name}' has missing values")
    return plain(rows).reshape(len(rows), length)


def without_gaps(values: FloatArray, period: int) -> FloatArray:
    return fill_gaps(values, "seasonal", period) if np.isnan(values).any() else values


def prepare(values: FloatArray, design: FloatArray, differencing: Differencing) -> Differenced:
    complete, design = without_gaps(values, differencing.period), design[:, : len(values)]
    has_gaps = complete is not values
    differenced, regressors = differencing.apply(complete), differencing.apply(design)
    basis = _orthonormaliser(regressors, np.abs(design).max(axis=1))
    least_squares = (basis @ regressors @ differenced / len(differenced)) @ basis
    residuals = differenced - least_squares @ regressors
    scale = math.sqrt(residuals @ residuals / len(residuals))
    noise = ROUNDING * float(np.abs(complete).max()) or 1.0
    if has_gaps:
        residuals, regressors = values - least_squares @ design, design
    if scale <= noise:  # what is left is rounding, in which a search would find patterns
        residuals, scale = 0 * residuals, noise
    return Differenced(
        plain(residuals / scale),
        plain(basis @ regressors),
        differencing.polynomial(),
        has_gaps,
        int(np.isfinite(values).sum()) - differencing.lost,
        scale,
        least_squares,
        basis,
    )


def _orthonormaliser(regressors: FloatArray, sizes: FloatArray) -> FloatArray:
    """Returns the matrix that combines the regressors into orthogonal ones of unit mean square.

    It uses Gram-Schmidt, and skips a regressor that adds nothing to the earlier ones.
    """
    count = regressors.shape[1]
    basis = np.empty((0, len(regressors)))
    for index, regressor in enumerate(regressors):
        combination = -(basis @ (regressors @ regressor) / count) @ basis
        combination[index] = 1
        rest = combination @ regressors
        if (size := math.sqrt(rest @ rest / count)) > _DEPENDENT * sizes[index]:
            basis = np.vstack([basis, combination / size])
    return basis


def choose_differencing(
    history: History, ordinary: int | None, seasonal: int | None, constant: bool
) -> Differencing:
    """Returns the numbers of ordinary and seasonal differences, testing for any not given."""
    period = history.period
    values = without_gaps(history.values, period)
    if history.regressors:
        design = design_matrix(history, list(history.regressors))[:, : len(values)]
        design -= design.mean(axis=1, keepdims=True)
        design /= np.abs(design).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
        values = values - np.linalg.lstsq(design.T, values - values.mean())[0] @ design
    # A constant that the user asks for leaves room for one difference in all.
    room = 1 if constant else 3
    seasonal = seasonal if period > 1 else 0
    if seasonal is None:
        seasonal = seasonal_differences_needed(values, period)
        seasonal = min(seasonal, room - (ordinary or 0))
    differencing = Differencing(0, seasonal, period)
    check_length(history, differencing)
    if ordinary is None:
        size = float(np.abs(values).max())
        ordinary = min(differences_needed(differencing.apply(values), size), room - seasonal)
    return differencing._replace(ordinary=ordinary)


def check_length(history: History, differencing: Differencing) -> None:
    if (known := int(np.isfinite(history.values).sum())) < differencing.lost + 2:
        raise FitError(f"ARIMA needs {differencing.lost + 2} values here, and there are {known}")
