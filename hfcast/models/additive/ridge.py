"""A ridge regression for each time of day, with penalties that the evidence sets."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide

_MOST_PASSES = 8
_SETTLED = 0.01  # the root mean square change of a pass, as a share of the series
_MOST_PERSISTENCE = 0.7
_PRIOR_WEIGHT = 0.7  # how many coefficients' worth of evidence an expected size counts for
_HUBER = 1.5 * 1.4826  # median absolute errors, past which an error counts for less


class Prior(NamedTuple):
    """The columns of one group have coefficients of one size, which starts from `sizes`."""

    groups: IntArray  # (column,)
    sizes: FloatArray  # (column,)


class _Posterior(NamedTuple):
    coefficients: FloatArray  # (slot, column)
    variances: FloatArray  # (column,) of the coefficients' prior
    noise: FloatArray  # (slot,) the errors' variance
    parameters: float  # how many coefficients the data has settled, in effect


def fit_ridge(
    design: FloatArray, values: FloatArray, weights: FloatArray, prior: Prior, multiplies: bool
) -> tuple[FloatArray, float]:
    """The (slot, column) coefficients, and how much larger errors will be on new data.

    `design` is (slot, day, column). `values` are of about unit size, and have no NaN. Effects
    multiply through a log link, which unlike a logarithm of the data can take zeros.
    """
    mean = values + 0.05 if multiplies else values
    linear = np.log(mean) if multiplies else mean
    # Discounting large errors would take the sales out of a series that is often zero.
    is_robust = np.average(values == 0, weights=weights) < 0.02
    counts, persistence, posterior = weights.sum(axis=1), 0.3, None
    for number in range(_MOST_PASSES):
        target = linear + (values - mean) / mean if multiplies else values
        roots = np.sqrt(mean / (mean + 1)) if multiplies else np.ones(values.shape)
        if number and is_robust:
            roots *= np.sqrt(_huber_weights(roots * (target - linear), weights > 0))
        roots *= np.sqrt(weights)
        products = _whitened_products(design, target, roots, persistence)
        if posterior is None:
            noise = 0.1 * _whitened((roots * target).T, persistence).var(axis=0) + 1e-7
            posterior = _Posterior(np.empty(0), prior.sizes**2, noise, 0)
        for _ in range(2):
            posterior = _towards_greater_evidence(posterior, products, counts, prior)
        linear = (design @ posterior.coefficients[..., None])[..., 0]
        persistence = _persistence(roots * (target - linear))
        if multiplies:
            linear = linear.clip(-12, np.log(3 * values.max()))
        previous, mean = mean, np.exp(linear) if multiplies else linear
        if number and np.average((mean - previous) ** 2, weights=weights) < _SETTLED**2:
            break
    assert posterior is not None
    share = min(posterior.parameters / counts.mean(), 0.6)
    return posterior.coefficients, np.sqrt((1 + share) / (1 - share))


def _huber_weights(errors: FloatArray, known: BoolArray) -> FloatArray:
    limit = _HUBER * np.median(np.abs(errors[known])) + 1e-3
    return limit / np.maximum(np.abs(errors), limit)


def _persistence(errors: FloatArray) -> float:
    lagged = divide((errors[:, 1:] * errors[:, :-1]).sum(), (errors**2).sum(), otherwise=0)
    return float(np.clip(lagged, 0, _MOST_PERSISTENCE))


def _whitened(rows: FloatArray, persistence: float) -> FloatArray:
    """Errors that last for days would otherwise pass for effects."""
    whitened = np.empty_like(rows)
    whitened[0] = np.sqrt(1 - persistence**2) * rows[0]
    np.multiply(rows[:-1], -persistence, out=whitened[1:])
    whitened[1:] += rows[1:]
    return whitened


def _whitened_products(
    design: FloatArray, target: FloatArray, roots: FloatArray, persistence: float
) -> FloatArray:
    """(slot, column, column), the target last. One slot's rows fit the processor's cache."""
    slots, days, columns = design.shape
    products, rows = np.empty((slots, columns + 1, columns + 1)), np.empty((days, columns + 1))
    for slot in range(slots):
        np.multiply(design[slot], roots[slot, :, None], out=rows[:, :-1])
        rows[:, -1] = target[slot] * roots[slot]
        whitened = _whitened(rows, persistence) if persistence else rows
        products[slot] = whitened.T @ whitened
    return products


def _solved(
    gram: FloatArray, penalties: FloatArray, moments: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The solutions, and the diagonals of the inverses, at a quarter of the cost of those."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    solutions, diagonals = np.empty(moments.shape), np.empty(penalties.shape)
    for slot, penalty in enumerate(penalties):
        matrix = gram[slot] + np.diag(penalty)
        factor, has_failed = dpotrf(matrix.T, lower=1)
        if has_failed:  # rounding has outweighed a tiny penalty
            inverse = np.linalg.inv(matrix)
            solutions[slot], diagonals[slot] = inverse @ moments[slot], np.diag(inverse)
            continue
        root = dtrtri(factor, lower=1, overwrite_c=1)[0]
        solutions[slot] = root.T @ (root @ moments[slot])
        diagonals[slot] = np.einsum("ij,ij->j", root, root)
    return solutions, diagonals


def _towards_greater_evidence(
    last: _Posterior, products: FloatArray, counts: FloatArray, prior: Prior
) -> _Posterior:
    """Solves for the coefficients, and updates the variances by the rule of MacKay (1992)."""
    gram, moments, squares = products[:, :-1, :-1], products[:, :-1, -1:], products[:, -1, -1]
    penalties = last.noise[:, None] / last.variances
    solution, diagonals = _solved(gram, penalties, moments)
    settled = (1 - penalties * diagonals).clip(0)
    sums, numbers = (
        np.bincount(prior.groups, each.mean(axis=0))[prior.groups]
        for each in (solution[..., 0] ** 2, settled)
    )
    variances = (sums + _PRIOR_WEIGHT * prior.sizes**2) / (numbers + _PRIOR_WEIGHT)
    squared_error = squares - (solution * (2 * moments - gram @ solution)).sum(axis=(1, 2))
    spare = np.maximum(counts - settled.sum(axis=1), 0.3 * counts + 1e-9)
    noise = np.maximum(squared_error / spare, 1e-6)
    return _Posterior(solution[..., 0], variances, noise, float(settled.sum(axis=1).mean()))
