"""Weights by regression. Along any direction that the data cannot settle, they stay equal."""

import numpy as np

from hfcast.combine.rules.weights import (
    Weights,
    error_lengths,
    least_squares,
    noise_floor,
    with_intercept,
)
from hfcast.core.arrays import FloatArray


def newbold_granger(actual: FloatArray, members: FloatArray) -> Weights:
    """The weights that sum to 1 and have the least squared error."""
    average = members.mean(axis=1)
    # Solving for a shift from equal weights needs no inverse, which twins would make singular.
    shift = least_squares(
        members - average[:, None], actual - average, noise_floor(actual, members)
    )
    return Weights(1 / members.shape[1] + shift - shift.mean())


def ols(actual: FloatArray, members: FloatArray) -> Weights:
    """Least squares with an intercept."""
    centred = members - members.mean(axis=0)
    values = regress(actual - actual.mean(), centred, noise_floor(actual, members))
    return with_intercept(values, actual, members)


def regress(target: FloatArray, design: FloatArray, floor: float) -> FloatArray:
    """The least-squares weights nearest to equal ones, for one design or a stack."""
    return 1 / design.shape[-1] + least_squares(design, target - design.mean(axis=-1), floor)


def lad(actual: FloatArray, members: FloatArray) -> Weights:
    """Least absolute deviations with an intercept."""
    from scipy.optimize import linprog

    floor = noise_floor(actual, members)
    start = ols(actual, members)
    residuals = actual - members @ start.values - start.intercept
    if np.linalg.norm(residuals) <= floor:
        return start
    # The solver's tolerances are absolute, so it gets orthonormal columns and unit residuals.
    left, singular, right = np.linalg.svd(members - members.mean(axis=0), full_matrices=False)
    kept = singular > floor
    design = np.column_stack([np.ones(len(actual)), left[:, kept]])
    unit = np.abs(residuals).mean()
    # The dual programme has one constraint to a coefficient, where the primal has one to a time.
    dual = linprog(-residuals / unit, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=(-1, 1))
    values = start.values - unit * (dual.eqlin.marginals[1:] / singular[kept]) @ right[kept]
    return Weights(values, float(np.median(actual - members @ values)))


def cls(actual: FloatArray, members: FloatArray) -> Weights:
    """Least squares with weights that are not negative and sum to 1."""
    from scipy.optimize import nnls

    lengths = error_lengths(actual, members)
    perfect = lengths <= noise_floor(actual, members)
    if perfect.any():
        return Weights(perfect / perfect.sum())
    # The squared error is homogeneous in the weights, so a soft constraint on their sum gives
    # the exact answer once that is rescaled.
    relative = lengths.min() / lengths
    design = np.vstack([(actual[:, None] - members) / lengths, relative])
    shares = relative * nnls(design, np.append(np.zeros(len(actual)), 1.0))[0]
    return Weights(shares / shares.sum())
