"""A ridge regression for each time of day, with penalties that the evidence sets."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide

# These are judgements. `make accuracy` measures the model that they give.
_MOST_PASSES = 8  # of reweighted least squares
_SETTLED = 0.01  # the root mean square change, as a share of the series, at which the passes stop
_LEAST_SETTLED, _MOST_SETTLED = 0.04, 0.5  # the bounds on that, as shares of the errors
_MOST_PERSISTENCE = 0.7  # the cap on the errors' autocorrelation from one day to the next
_LONGEST_STEP = 1.5  # times an error. From 2 on, the passes would not settle
_PRIOR_WEIGHT = 0.7  # how many coefficients' worth of evidence an expected size counts for
_HUBER = 1.5 * 1.4826  # median absolute errors, past which an error counts for less


class Prior(NamedTuple):
    """The expected size of each coefficient, before fitting.

    Columns in the same group share one prior variance, which starts from `sizes` squared.
    """

    groups: IntArray  # (column,)
    sizes: FloatArray  # (column,)


class WeightedValues(NamedTuple):
    """The values to fit. Effects multiply through a log link, which can take zeros."""

    values: FloatArray  # (slot, day), of about unit size, with no NaN
    weights: FloatArray  # (slot, day)
    multiplies: bool
    is_robust: bool

    @classmethod
    def of(cls, values: FloatArray, weights: FloatArray, multiplies: bool) -> "WeightedValues":
        values, weights = np.ascontiguousarray(values), np.ascontiguousarray(weights)
        # Discounting large errors would take the sales out of a series that is often zero.
        is_robust = weights[values == 0].sum() < 0.02 * weights.sum()
        return cls(values, weights, multiplies, bool(is_robust))


class Ridge(NamedTuple):
    coefficients: FloatArray  # (slot, column)
    linear: FloatArray  # (slot, day) the sum of the effects
    variances: FloatArray  # (column,) of the coefficients' prior
    noise: FloatArray  # (group,) the errors' variance
    persistence: float = 0.3  # of errors from one day to the next
    optimism: float = 1.0  # how much larger errors will be on new data
    roots: FloatArray = np.empty(0)  # (group, column, column) R'R is the coefficients' covariance


class _Equations(NamedTuple):
    """The normal equations, for each group of times of day that share a design and weights."""

    gram: FloatArray  # (group, column, column)
    moments: FloatArray  # (group, column, slot)
    squares: FloatArray  # (group, slot)
    shares: FloatArray  # (group, slot) of the group's weight
    counts: FloatArray  # (group,) the days, in effect


def fit_ridge(
    design: FloatArray,
    sample: WeightedValues,
    prior: Prior,
    earlier: Ridge | None = None,
    passes: int = _MOST_PASSES,
) -> Ridge:
    """Fits a ridge regression for each time of day, by reweighted least squares.

    `design` is (group, day, column), with a group for each time of day or one for them all.
    An `earlier` fit, on the leading columns only, gives the starting point.
    """
    values, weights, multiplies, _ = sample
    if earlier is None:
        ridge = Ridge(np.empty(0), _first_guess(sample), prior.sizes**2, np.empty(0))
    else:
        added = prior.sizes[len(earlier.variances) :] ** 2
        ridge = earlier._replace(variances=np.append(earlier.variances, added))
    mean, highest = np.exp(ridge.linear) if multiplies else ridge.linear, 3 * values.max()
    for _ in range(passes):
        is_first = not ridge.noise.size
        errors, precision = _working_errors(sample, mean, is_robust=not is_first)
        equations = _equations(design, ridge, errors, precision, weights)
        if is_first:
            ridge = ridge._replace(noise=_first_noise(equations, ridge, errors, precision))
        for _ in range(2):
            ridge = _towards_greater_evidence(ridge, equations, prior)
        linear = linear_predictor(design, ridge.coefficients)
        persistence = _persistence(np.sqrt(precision) * (ridge.linear + errors - linear))
        linear = linear.clip(-12, np.log(highest)) if multiplies else linear
        ridge = ridge._replace(linear=linear, persistence=persistence)
        previous, mean = mean, np.exp(linear) if multiplies else linear
        change, miss = (np.vdot((mean - each) ** 2, weights) for each in (previous, values))
        settled = np.clip(
            _SETTLED**2 * weights.sum(), _LEAST_SETTLED**2 * miss, _MOST_SETTLED**2 * miss
        )
        if not is_first and change < settled:
            break
    return ridge._replace(linear=linear_predictor(design, ridge.coefficients))


def linear_predictor(design: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Returns the (slot, day) sum of the effects."""
    slots, columns = coefficients.shape
    by_group = coefficients.reshape(len(design), slots // len(design), columns)
    return (by_group @ design.swapaxes(1, 2)).reshape(slots, -1)


def _first_guess(sample: WeightedValues) -> FloatArray:
    """Returns the linear predictor to start from: the values, or their logs if effects multiply.

    A missing value takes the mean of its time of day. Values are moved off zero before a log.
    """
    values, weights, multiplies, _ = sample
    usual = divide((values * weights).sum(axis=1), weights.sum(axis=1), otherwise=0)[:, None]
    guess = np.where(weights > 0, values, usual)
    return np.log(0.7 * guess + 0.3 * usual + 0.01) if multiplies else guess


def _working_errors(
    sample: WeightedValues, mean: FloatArray, is_robust: bool
) -> tuple[FloatArray, FloatArray]:
    """Returns the errors on the scale of the effects, and the weight of each."""
    errors, precision = sample.values - mean, sample.weights
    scaled = errors
    if sample.multiplies:
        errors, share = errors / mean, mean / (mean + 1)
        scaled, precision = errors * np.sqrt(share), precision * share
    if is_robust and sample.is_robust:
        precision = precision * _huber_weights(scaled, sample.weights > 0)
    return errors, precision


def _huber_weights(errors: FloatArray, known: BoolArray) -> FloatArray:
    sizes = np.abs(errors)
    middle = known.sum() // 2
    limit = _HUBER * np.partition(sizes[known], middle)[middle] + 1e-3
    return limit / np.maximum(sizes, limit)


def _persistence(errors: FloatArray) -> float:
    lagged = np.einsum("ij,ij->", errors[:, 1:], errors[:, :-1])
    return min(max(float(lagged / (np.vdot(errors, errors) or 1)), 0), _MOST_PERSISTENCE)


def _whitened(rows: FloatArray, persistence: float) -> FloatArray:
    """Returns the rows with their AR(1) correlation removed.

    Otherwise errors that last for days would be mistaken for effects.
    """
    if not persistence:
        return rows
    whitened = np.empty_like(rows)
    whitened[0] = np.sqrt(1 - persistence**2) * rows[0]
    np.multiply(rows[:-1], -persistence, out=whitened[1:])
    whitened[1:] += rows[1:]
    return whitened


def _equations(
    design: FloatArray, last: Ridge, errors: FloatArray, precision: FloatArray, weights: FloatArray
) -> _Equations:
    """Builds the weighted normal equations for each group of times of day.

    A group has one weight a day. A value that needs a smaller weight is instead moved towards
    the last fit, which comes to the same once the passes converge.
    """
    groups, days, columns = design.shape
    precision = precision.reshape(groups, -1, days)
    by_day, by_slot = precision.sum(axis=1), precision.sum(axis=2)
    shares = divide(by_slot, by_slot.sum(axis=1, keepdims=True), otherwise=0)
    by_day = by_day / np.maximum((shares > 0).sum(axis=1, keepdims=True), 1)
    steps = errors.reshape(precision.shape)
    if shares.shape[1] > 1:
        given = by_slot[..., None] * by_day[:, None] / by_day.sum(axis=1)[:, None, None]
        steps = steps * np.minimum(precision / (given + 1e-300), _LONGEST_STEP)
    targets, roots = last.linear.reshape(steps.shape) + steps, np.sqrt(by_day)[..., None]
    gram, moments = np.empty((groups, columns, columns)), np.empty((groups, columns, len(shares.T)))
    squares = np.empty(shares.shape)
    for group in range(groups):  # one group's rows fit the processor's cache
        rows = _whitened(design[group] * roots[group], last.persistence)
        sides = _whitened(targets[group].T * roots[group], last.persistence)
        gram[group], moments[group] = rows.T @ rows, rows.T @ sides
        squares[group] = np.einsum("ij,ij->j", sides, sides)
    counts = (weights.sum(axis=1).reshape(shares.shape) * shares).sum(axis=1)
    return _Equations(gram, moments, squares, shares, counts)


def _first_noise(
    equations: _Equations, start: Ridge, errors: FloatArray, precision: FloatArray
) -> FloatArray:
    targets = np.sqrt(precision) * (start.linear + errors)
    variances = _whitened(targets.T, start.persistence).var(axis=0)
    return 0.1 * variances.reshape(equations.shares.shape).mean(axis=1) + 1e-7


def _inverse_roots(gram: FloatArray, penalties: FloatArray) -> FloatArray:
    """Returns each group's R, where R'R inverts its penalised `gram`. A full inverse costs more."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    roots = np.empty(gram.shape)
    for group, penalty in enumerate(penalties):
        matrix = gram[group].copy()
        matrix.ravel()[:: len(matrix) + 1] += penalty
        factor, has_failed = dpotrf(matrix.T, lower=1)
        if has_failed:  # rounding has outweighed a tiny penalty
            values, vectors = np.linalg.eigh(matrix)
            roots[group] = (vectors / np.sqrt(values.clip(penalty.min()))).T
        else:
            roots[group] = dtrtri(factor, lower=1, overwrite_c=1)[0]
    return roots


def _towards_greater_evidence(last: Ridge, equations: _Equations, prior: Prior) -> Ridge:
    """Solves for the coefficients, and updates the variances by the rule of MacKay (1992)."""
    gram, moments, squares, shares, counts = equations
    penalties = last.noise[:, None] / last.variances
    roots = _inverse_roots(gram, penalties)
    solution = roots.swapaxes(1, 2) @ (roots @ moments)
    diagonals = np.einsum("gij,gij->gj", roots, roots)
    settled = np.maximum(1 - penalties * diagonals, 0)
    sums, numbers = (
        np.bincount(prior.groups, each.sum(axis=0))[prior.groups] / len(gram)
        for each in ((solution**2 @ shares[..., None])[..., 0], settled)
    )
    variances = (sums + _PRIOR_WEIGHT * prior.sizes**2) / (numbers + _PRIOR_WEIGHT)
    squared_errors = squares - (solution * (2 * moments - gram @ solution)).sum(axis=1)
    parameters = settled.sum(axis=1)
    spare = np.maximum(counts - parameters, 0.3 * counts + 1e-9)
    noise = np.maximum((squared_errors * shares).sum(axis=1) / spare, 1e-6)
    used = min(parameters.sum() / counts.sum(), 0.6)
    coefficients = solution.swapaxes(1, 2).reshape(-1, len(variances))
    optimism = float(np.sqrt((1 + used) / (1 - used)))
    roots *= np.sqrt(noise)[:, None, None]
    return Ridge(coefficients, last.linear, variances, noise, last.persistence, optimism, roots)
