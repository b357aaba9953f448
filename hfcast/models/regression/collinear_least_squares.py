"""Least squares that gives a sensible answer when columns are empty or collinear."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.models.model import FitError

_COLLINEAR = 1e-12  # an eigenvalue of the columns' correlations, relative to the largest
_CONSTANT = 1e-13  # a column's spread, relative to its mean


@dataclass(frozen=True)
class Solution:
    estimates: FloatArray  # (term,)
    root: FloatArray  # (term, rank) whose product with its transpose is the estimates' covariance
    identified: BoolArray  # (term,) whether the data alone settles the estimate
    rows: int
    squared_error: float
    total_squares: float  # about the mean
    mean: float

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    @property
    def variance(self) -> float:
        return self.squared_error / (self.rows - self.rank)


def solve(
    matrix: FloatArray, target: FloatArray, moments: list[tuple[slice, FloatArray]]
) -> Solution:
    """Regresses `target` on `matrix`, whose first column is the intercept's, and overwrites it.

    Among equally good fits it takes the one whose effects vary least, so that a month that was
    never seen is an average one. `moments` measures that for the groups of terms that it lists.
    """
    rows, mean = len(target), float(target.mean())
    centres = matrix.mean(axis=0)
    matrix -= centres
    gram = matrix.T @ matrix
    spreads = np.sqrt(np.diag(gram) / rows)
    constant = spreads <= _CONSTANT * np.abs(centres)
    gram[constant] = gram[:, constant] = 0
    spreads[constant] = 1
    penalty = np.eye(len(gram))
    for span, block in moments:
        spreads[span], penalty[span, span] = 1, block  # these are of unit size already
    root, null = _inverse_root(gram / np.outer(spreads, spreads), penalty)
    root /= spreads[:, None]
    freedom = rows - root.shape[1] - 1
    if freedom < 1:
        raise FitError(f"a regression of {len(gram)} terms needs more than {rows} usable values")

    estimates = root @ (root.T @ ((target - mean) @ matrix))
    residuals = target - mean - matrix @ estimates
    squared_error = float(residuals @ residuals)
    estimates[0] = mean - centres @ estimates
    root[0] = -centres @ root
    root = np.column_stack([root, np.eye(len(gram), 1) / np.sqrt(rows)])
    identified = (null**2).sum(axis=1) < np.sqrt(_COLLINEAR)
    identified[0] = True  # it was centred away above
    return Solution(
        estimates,
        root * np.sqrt(squared_error / freedom),
        identified,
        rows,
        squared_error,
        total_squares=float(target.var()) * rows,
        mean=mean,
    )


def _inverse_root(gram: FloatArray, penalty: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Returns a root R of a generalised inverse RR' of `gram`, and a basis of its null space.

    Of all such inverses, it takes the one whose solutions have the least `penalty`.
    """
    eigenvalues, vectors = np.linalg.eigh(gram)
    kept = eigenvalues > _COLLINEAR * eigenvalues[-1]
    root, null = vectors[:, kept] / np.sqrt(eigenvalues[kept]), vectors[:, ~kept]
    root -= null @ np.linalg.solve(null.T @ penalty @ null, null.T @ penalty @ root)
    return root, null
