"""The one least-squares solver: y - W U'(U W U')⁻¹ U y, for W = diagonal + F F'.

The sparse part of U W U' is decomposed, and the factors enter by Woodbury's identity. Nothing is
dense in series × series, and no array of the factors' size is made.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hfcast.core.arrays import FloatArray
from hfcast.core.row_blocks import row_blocks

_COMPLEX_STEP = 1e-60  # of the complex-step derivative. Its square is lost in rounding
_SERIES_PER_CHUNK = 20_000  # A judgement: more save overhead, and cost memory


class Solver:
    """Projects onto the null space of sparse constraints."""

    def __init__(
        self, constraints: sparse.csr_array, diagonal: FloatArray, factors: FloatArray
    ) -> None:
        self._unit = diagonal.max()
        self._diagonal = diagonal / self._unit
        # Eliminating the least connected constraints first leaves a tree with no fill-in.
        links = abs(constraints) @ abs(constraints).T
        self._order = np.argsort(np.diff(links.indptr), kind="stable")
        self._constraints = constraints[self._order]
        self._decomposition = _decompose(self._constraints, self._diagonal)
        # Only the directions of the factors that violate a constraint matter.
        violations = self._constraints @ factors
        if 0 < len(violations) < factors.shape[1]:
            directions = np.linalg.qr(violations.T)[0]
            factors, violations = factors @ directions, violations @ directions
        self._factors, self._violations = factors, violations / np.sqrt(self._unit)  # F, and G = UF
        self._solved = self._solve(self._violations)  # S = M₀⁻¹G
        strengths, directions = np.linalg.eigh(self._violations.T @ self._solved)
        self.strengths = np.maximum(strengths, 0)  # how plainly each shows in the constraints
        self._inverse = directions / (1 + self.strengths) @ directions.T  # K = (I + G'S)⁻¹

    def project(self, values: FloatArray) -> FloatArray:
        """Returns the nearest (series, any) values that meet the constraints."""
        multipliers, loadings = self._multipliers_and_loadings(values)
        result = self._transposed @ multipliers
        result *= -self._diagonal[:, None]
        result += values
        if self._factors.size:
            result -= self._factors @ (loadings / np.sqrt(self._unit))
        return result

    def multipliers(self, values: FloatArray) -> FloatArray:
        """Returns the Lagrange multiplier of each constraint, up to a positive factor."""
        return self._multipliers_and_loadings(values)[0][np.argsort(self._order)]

    def independent_variance(self, variances: FloatArray) -> FloatArray:
        """Returns the variances after projection, for each column of independent errors' variances.

        For the projection P and a column v, that is the diagonal of P diag(v) P'.
        """
        if not variances.any():
            return variances
        # Small hierarchies solve many columns as one block-diagonal system, to spread the overhead.
        width = max(_SERIES_PER_CHUNK // len(variances), 1)
        chunks = np.split(variances, range(width, variances.shape[1], width), axis=1)
        result = np.hstack([self._sparse_variance(chunk) for chunk in chunks])
        for column in range(variances.shape[1] if self._factors.size else 0):
            result[:, column] += self._variance_of_factors(variances[:, column])
        return result

    def _multipliers_and_loadings(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Returns the Lagrange multipliers, and the values' move along each covariance factor."""
        multipliers = self._solve(self._constraints @ values)
        loadings = self._inverse @ (self._violations.T @ multipliers)
        return multipliers - self._solved @ loadings, loadings

    def _solve(self, incoherence: FloatArray) -> FloatArray:
        return self._decomposition.solve(incoherence) if incoherence.size else incoherence

    def _variance_of_factors(self, variances: FloatArray) -> FloatArray:
        """Returns what the covariance's low-rank factors F add to each projected variance.

        The projection is P = P₀ + LR', where P₀ ignores the factors, L = DU'S - F and R = U'SK.
        """
        right = np.ascontiguousarray(self._solved @ self._inverse)
        weighted = (self._constraints * variances) @ self._transposed @ right  # UVR
        corrected, inner = np.ascontiguousarray(self._solve(weighted)), right.T @ weighted
        solved, added = np.ascontiguousarray(self._solved), np.empty(len(variances))
        for rows, own in self._blocks:
            diagonal = self._diagonal[rows, None]
            left = diagonal * (own @ solved) - self._factors[rows] / np.sqrt(self._unit)
            mixed = variances[rows, None] * (own @ right) - diagonal * (own @ corrected)  # P₀VR
            added[rows] = np.einsum("ij,ij->i", left, 2 * mixed + left @ inner)
        return added

    @cached_property
    def _transposed(self) -> sparse.csr_array:
        return self._constraints.T.tocsr()

    @cached_property
    def _blocks(self) -> list[tuple[slice, sparse.csr_array]]:
        return [(rows, self._transposed[rows]) for rows in row_blocks(*self._factors.shape)]

    def _sparse_variance(self, variances: FloatArray) -> FloatArray:
        """Returns the variances after the projection P₀ that ignores the covariance's factors.

        They are the diagonal of P₀ V P₀', the derivative of P₀W = W - W U'(U W U')⁻¹U W as W moves
        along V. The diagonal of P₀W needs only the sparse inverse of a triangular factor, and a
        tiny imaginary step gives its derivative to full precision.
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
    """Factorises U diag U', which is symmetric and positive definite, so needs no pivoting."""
    matrix = (constraints @ sparse.diags_array(diagonal) @ constraints.T).tocsc()
    return splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _invert_unit_triangle(lower: sparse.csc_array) -> sparse.csc_array:
    """Inverts I - K as (I + K)(I + K²)(I + K⁴)..., which ends as K is strictly triangular."""
    inverse = sparse.eye_array(lower.shape[0], format="csc")
    power = sparse.csc_array(-sparse.tril(lower, k=-1))
    while power.nnz:
        inverse = inverse + inverse @ power
        power = power @ power
    return inverse
