"""The one least-squares solver: y - W U'(U W U')⁻¹ U y, for W = diagonal + F F'.

With P₀ the sparse projection under the diagonal alone, the whole projection is P₀ + L R', where L
and R have as many columns as F. Nothing is dense in series × series.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hfcast.core.arrays import FloatArray

_COMPLEX_STEP = 1e-60
_SERIES_PER_CHUNK = 20_000


class Solver:
    """Projects onto the null space of sparse constraints."""

    def __init__(
        self, constraints: sparse.csr_array, diagonal: FloatArray, factors: FloatArray
    ) -> None:
        unit = diagonal.max()
        self._diagonal, factors = diagonal / unit, factors / np.sqrt(unit)
        # Eliminating the least connected constraints first leaves a tree with no fill-in.
        links = abs(constraints) @ abs(constraints).T
        self._order = np.argsort(np.diff(links.indptr), kind="stable")
        self._constraints = constraints[self._order]
        self._decomposition = _decompose(self._constraints, self._diagonal)
        # Only the directions of the factors that upset a constraint matter.
        upsets = self._constraints @ factors
        if 0 < len(upsets) < factors.shape[1]:
            factors = factors @ np.linalg.qr(upsets.T)[0]
            upsets = self._constraints @ factors
        solved = self._decomposition.solve(upsets) if upsets.size else upsets
        strengths, directions = np.linalg.eigh(upsets.T @ solved)
        self.strengths = np.maximum(strengths, 0)  # how plainly each shows in the constraints
        self._right = self._constraints.T @ (
            solved @ (directions / (1 + self.strengths) @ directions.T)
        )
        self._left = self._diagonal[:, None] * (self._constraints.T @ solved) - factors
        self._factors = factors

    def project(self, values: FloatArray) -> FloatArray:
        """`values` is (series, any)."""
        return self._project_sparse(values) + self._left @ (self._right.T @ values)

    def multipliers(self, values: FloatArray) -> FloatArray:
        """The Lagrange multiplier of each constraint, up to a positive factor."""
        multipliers = self._solve(values - self._factors @ (self._right.T @ values))
        return multipliers[np.argsort(self._order)]

    def independent_variance(self, variances: FloatArray) -> FloatArray:
        """The diagonal of P diag(v) P' for each column v."""
        if not variances.any():
            return variances
        # Small hierarchies solve many columns as one block-diagonal system, to spread the overhead.
        width = max(_SERIES_PER_CHUNK // len(variances), 1)
        chunks = np.split(variances, range(width, variances.shape[1], width), axis=1)
        result = np.hstack([self._sparse_variance(chunk) for chunk in chunks])
        for column in range(variances.shape[1] if self._factors.size else 0):
            weighted = variances[:, [column]] * self._right
            mixed = 2 * self._project_sparse(weighted) + self._left @ (self._right.T @ weighted)
            result[:, column] += np.einsum("ij,ij->i", self._left, mixed)
        return result

    def _solve(self, values: FloatArray) -> FloatArray:
        incoherence = self._constraints @ values
        return self._decomposition.solve(incoherence) if incoherence.size else incoherence

    def _project_sparse(self, values: FloatArray) -> FloatArray:
        return values - self._diagonal[:, None] * (self._constraints.T @ self._solve(values))

    def _sparse_variance(self, variances: FloatArray) -> FloatArray:
        """The diagonal of P₀ V P₀', without forming the dense P₀.

        That matrix is the derivative of P₀W = W - W U'(U W U')⁻¹U W as W moves along V. The
        diagonal of P₀W needs only the sparse inverse of a triangular factor, and a tiny imaginary
        step gives its derivative to full precision.
        """
        unit = variances.max()
        if unit == 0:
            return variances
        weights = (self._diagonal + 1j * _COMPLEX_STEP * variances.T / unit).ravel()
        constraints = sparse.block_diag([self._constraints] * variances.shape[1], format="csr")
        decomposition = _decompose(constraints, weights)
        inverse = _invert_unit_triangle(decomposition.L)
        columns = constraints[np.argsort(decomposition.perm_r)].tocsc()
        reciprocals = 1 / decomposition.U.diagonal()
        quadratic = np.concatenate(
            [
                (inverse @ columns[:, first : first + _SERIES_PER_CHUNK]).power(2).T @ reciprocals
                for first in range(0, len(weights), _SERIES_PER_CHUNK)
            ]
        )
        derivative = (weights - weights**2 * quadratic).imag / _COMPLEX_STEP
        return unit * derivative.reshape(-1, len(variances)).T


def _decompose(constraints: sparse.csr_array, diagonal: np.ndarray) -> Any:
    """U diag U' is symmetric and positive definite, so it needs no pivoting."""
    matrix = (constraints @ sparse.diags_array(diagonal) @ constraints.T).tocsc()
    return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _invert_unit_triangle(lower: sparse.csc_array) -> sparse.csc_array:
    """(I - K)⁻¹ = (I + K)(I + K²)(I + K⁴)..., which ends because K is strictly triangular."""
    inverse = sparse.eye_array(lower.shape[0], format="csc")
    power = sparse.csc_array(-sparse.tril(lower, k=-1))
    while power.nnz:
        inverse = inverse + inverse @ power
        power = power @ power
    return inverse
