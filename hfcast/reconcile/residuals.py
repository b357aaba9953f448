"""The covariance of one-step errors, held as a diagonal plus a few factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.row_blocks import row_blocks

_ROUNDING = 1e-12  # relative to a series' size, errors below this are no errors


@dataclass(frozen=True)
class Residuals:
    """A model's one-step errors, not centred. Missing ones add nothing to the correlations."""

    errors: FloatArray  # (series, date); NaN where undefined
    variances: FloatArray  # (series,)

    @classmethod
    def of(cls, values: FloatArray, fitted: FloatArray, first_deviation: FloatArray) -> "Residuals":
        """Returns the residuals of `fitted`. A series with none takes its forecast's variance."""
        errors, variances = values - fitted, np.empty(len(values))
        informative = np.zeros(errors.shape[1], dtype=bool)
        for rows in row_blocks(*errors.shape):
            own = defined_mean(errors[rows] ** 2)
            exact = own <= _ROUNDING**2 * defined_mean(values[rows] ** 2)
            errors[rows][exact] *= 0
            variances[rows] = np.where(np.isnan(own), first_deviation[rows] ** 2, own * ~exact)
            informative |= (~np.isnan(errors[rows]) & ~exact[:, None]).any(axis=0)
        return cls(errors if informative.all() else errors.compress(informative, axis=1), variances)

    @property
    def dates(self) -> int:
        return self.errors.shape[1]

    @cached_property
    def factors(self) -> FloatArray:
        """The (series, rank) matrix F for which F F' is the sample correlation."""
        unit = np.empty(self.errors.shape)
        for rows in row_blocks(len(unit), self.dates):
            unit[rows] = _unit_rows(self.errors[rows])
        if self.dates <= len(unit):
            return unit
        return np.ascontiguousarray(np.transpose(np.linalg.qr(unit.T, mode="r")))

    @cached_property
    def shrinkage(self) -> float:
        """How far to shrink the correlations towards zero, from 0 to 1, by Schäfer and Strimmer.

        It is found from sums over dates, with no series × series matrix.
        """
        if self.dates < 2:
            return 1.0
        diagonal, fourth_powers, by_date = 0.0, 0.0, np.zeros(self.dates)
        for rows in row_blocks(*self.errors.shape):
            squares = _unit_rows(self.errors[rows]) ** 2
            diagonal += (squares.sum(axis=1) ** 2).sum()
            fourth_powers += np.vdot(squares, squares)
            by_date += squares.sum(axis=0)
        correlations = ((self.factors.T @ self.factors) ** 2).sum() - diagonal
        if correlations <= _ROUNDING * diagonal:
            return 1.0
        products = by_date @ by_date - fourth_powers
        noise = (self.dates * products - correlations) / (self.dates - 1)
        return float(np.clip(noise / correlations, 0, 1))

    def independent_share(self, shrinkage: float) -> FloatArray:
        """Returns the share of each series' error variance that is taken as independent.

        It is `shrinkage`, or 1 for a series whose errors are all zero or missing.
        """
        return np.where(self.factors.any(axis=1), shrinkage, 1.0)


def _unit_rows(errors: FloatArray) -> FloatArray:
    errors = np.where(np.isnan(errors), 0, errors)
    return errors * divide(1, np.linalg.norm(errors, axis=1, keepdims=True), otherwise=0)
