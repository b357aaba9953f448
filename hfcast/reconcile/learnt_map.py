"""The map behind `erm`: a ridge regression of the leaves' errors on all the fitted values."""

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.reconcile.reconciliation import Projection, ReconciliationProblem

_FEWEST_DATES = 2  # of fitted values, to learn on one and validate on another
# These two are judgements: more of either would choose the penalty more finely, and more slowly.
_FOLDS = 5  # stretches of the training data
_PENALTIES = np.logspace(2, -6, 17)  # per series, two to each power of ten
_ROUNDING = 1e-15  # of the largest singular value, for each row or column: rounding error


class LearntMap(Projection):
    """A learnt linear reconciliation: leaves = `kept` × their base forecasts + L R' × all of them.

    L and R have at most as many columns as there are dates, so nothing is series × series.
    """

    def __init__(
        self,
        problem: ReconciliationProblem,
        penalty: float | None,
        recent: int | None,
        nonnegative: bool,
    ) -> None:
        self._hierarchy, self.nonnegative = problem.hierarchy, nonnegative
        leaves = problem.hierarchy.leaves
        assert problem.fitted is not None
        usable, dates = _complete_block(problem.fitted + 0 * problem.history)
        dates = dates[-(recent or len(dates)) :]
        self._kept = np.ones((leaves.stop - leaves.start, 1))
        self._left, self._right = self._kept[:, :0], np.empty((len(usable), 0))
        if len(dates) < _FEWEST_DATES:
            problem.warnings.append(
                "too little history to learn from, so the lowest series were simply added up "
                "(bottom_up)"
            )
            return
        live = (usable & ~problem.idle)[:, None]
        fitted, actual = (
            np.where(live, values[:, dates], 0) for values in (problem.fitted, problem.history)
        )
        scales: FloatArray = np.ones(live.shape)
        if penalty == 0:
            self._kept = 1.0 * ~live[leaves]
        else:
            scales = divide(1, np.linalg.norm(fitted, axis=1, keepdims=True), otherwise=0)
        inputs, targets = scales * fitted, actual[leaves] - self._kept * fitted[leaves]
        if penalty is None:
            penalty = _validated_penalty(inputs, targets)
        self._left, right = _ridge(inputs, targets, penalty)
        self._right = scales * right

    def means(self, base: FloatArray) -> FloatArray:
        leaves = self._leaves(base)
        return self._hierarchy.sum_up(leaves.clip(0) if self.nonnegative else leaves)

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        return self._hierarchy.sum_up(self._leaves(errors))

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        hierarchy, left = self._hierarchy, self._hierarchy.sum_up(self._left)
        result = hierarchy.squared @ (self._kept * variances[hierarchy.leaves])
        for column in range(variances.shape[1]):
            weighted = variances[:, [column]] * self._right
            shared = 2 * hierarchy.sum_up(self._kept * weighted[hierarchy.leaves])
            result[:, column] += (left * (shared + left @ (self._right.T @ weighted))).sum(axis=1)
        return result

    def _leaves(self, values: FloatArray) -> FloatArray:
        return self._kept * values[self._hierarchy.leaves] + self._left @ (self._right.T @ values)


def _complete_block(values: FloatArray) -> tuple[BoolArray, np.ndarray]:
    """Returns a mask of the series with enough values, and the dates that all of those have.

    Enough is at least half as many as the fullest series has.
    """
    defined = ~np.isnan(values)
    usable = defined.sum(axis=1) >= defined.sum(axis=1).max() / 2
    return usable, np.flatnonzero(defined[usable].all(axis=0))


def _ridge(
    inputs: FloatArray, targets: FloatArray, penalty: float
) -> tuple[FloatArray, FloatArray]:
    """Regresses `targets` on `inputs` by ridge, and returns L and R, with coefficients L R'.

    Both arrays are (series, date).
    """
    right, sizes, dates = np.linalg.svd(inputs, full_matrices=False)
    sizes = np.where(sizes > _ROUNDING * max(inputs.shape) * sizes.max(), sizes, 0)
    return targets @ dates.T * divide(sizes, sizes**2 + penalty * len(inputs), otherwise=0), right


def _validated_penalty(inputs: FloatArray, targets: FloatArray) -> float:
    """Chooses the penalty by time series cross-validation. It is infinite if none helps."""
    penalties = np.array([np.inf, *_PENALTIES])
    losses = np.zeros(len(penalties))
    stretches = np.array_split(np.arange(inputs.shape[1]), min(_FOLDS, inputs.shape[1]))
    for held in stretches[1:]:
        right, sizes, dates = np.linalg.svd(inputs[:, : held[0]], full_matrices=False)
        left, scores = targets[:, : held[0]] @ dates.T, right.T @ inputs[:, held]
        for place, penalty in enumerate(penalties):
            foretold = left * (sizes / (sizes**2 + penalty * len(inputs))) @ scores
            losses[place] += ((targets[:, held] - foretold) ** 2).sum()
    return float(penalties[losses.argmin()])
