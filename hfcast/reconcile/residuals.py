"""The covariance of one-step errors, held as a diagonal plus a few factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide

_ROUNDING = 1e-12  # relative to a series' size, errors below this are no errors


@dataclass(frozen=True)
class Residuals:
    """Not centred. A series' missing errors add nothing to its correlations."""

    errors: FloatArray  # (series, date); NaN where undefined
    variances: FloatArray  # (series,)

    @classmethod
    def of(cls, values: FloatArray, fitted: FloatArray, first_deviation: FloatArray) -> "Residuals":
        """A series with no errors at all takes its variance from its forecast."""
        errors = values - fitted
        variances = defined_mean(errors**2)
        exact = variances <= _ROUNDING**2 * defined_mean(values**2)
        errors[exact] *= 0
        variances = np.where(np.isnan(variances), first_deviation**2, variances * ~exact)
        informative = (~np.isnan(errors) & ~exact[:, None]).any(axis=0)
        return cls(errors[:, informative], variances)

    @property
    def dates(self) -> int:
        return self.errors.shape[1]

    @cached_property
    def factors(self) -> FloatArray:
        """(series, rank). Times its own transpose, it is the sample correlation."""
        unit = self._unit_rows()
        return np.transpose(np.linalg.qr(unit.T, mode="r")) if self.dates > len(unit) else unit

    @cached_property
    def shrinkage(self) -> float:
        """Schäfer and Strimmer's weight on the diagonal, from sums over dates alone."""
        if self.dates < 2:
            return 1.0
        squares = self._unit_rows() ** 2
        diagonal = (squares.sum(axis=1) ** 2).sum()
        correlations = ((self.factors.T @ self.factors) ** 2).sum() - diagonal
        if correlations <= _ROUNDING * diagonal:
            return 1.0
        products = (squares.sum(axis=0) ** 2).sum() - (squares**2).sum()
        noise = (self.dates * products - correlations) / (self.dates - 1)
        return float(np.clip(noise / correlations, 0, 1))

    def independent_share(self, shrinkage: float) -> FloatArray:
        """The part of each series' variance that the factors do not carry."""
        return np.where(self.factors.any(axis=1), shrinkage, 1.0)

    def _unit_rows(self) -> FloatArray:
        errors = np.nan_to_num(self.errors)
        return divide(errors, np.linalg.norm(errors, axis=1, keepdims=True), otherwise=0)
