"""A history made ready for estimation: differenced, scaled, and with orthogonal regressors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.data.preparation.filling import fill_gaps
from hfcast.models.arima.orders import Differencing
from hfcast.models.base import FitError, History
from hfcast.numerics.compiling import plain
from hfcast.numerics.stl import ROUNDING

_DEPENDENT = 1e-7  # a regressor adds nothing if the earlier ones leave this share of it


@dataclass(frozen=True)
class Sample:
    """The regression's coefficients are `least_squares` + scale × parameters @ `basis`."""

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
    """(regressor, time + horizon). With a differencing, its constant term comes first."""
    length = len(history.times)
    rows = [differencing.constant_term(length)] if differencing else []
    for name in names:
        rows.append(history.regressors[name])
        if not np.isfinite(rows[-1]).all():
            raise FitError(f"the regressor '{name}' has missing values")
    return plain(rows).reshape(len(rows), length)


def without_gaps(values: FloatArray, period: int) -> FloatArray:
    return fill_gaps(values, "seasonal", period) if np.isnan(values).any() else values


def prepare(values: FloatArray, design: FloatArray, differencing: Differencing) -> Sample:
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
    return Sample(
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
    """The combinations that are uncorrelated with unit mean square, by Gram-Schmidt."""
    count = regressors.shape[1]
    basis = np.empty((0, len(regressors)))
    for index, regressor in enumerate(regressors):
        combination = -(basis @ (regressors @ regressor) / count) @ basis
        combination[index] = 1
        rest = combination @ regressors
        if (size := math.sqrt(rest @ rest / count)) > _DEPENDENT * sizes[index]:
            basis = np.vstack([basis, combination / size])
    return basis
