"""The regression's terms: their values over any stretch of a history, and their estimates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.training import History
from hfcast.features.cycles import Cycle
from hfcast.features.terms import Polynomial, Term, calendar_matrix, feature_matrix
from hfcast.models.regression.collinear_least_squares import Solution


@dataclass(frozen=True)
class Design:
    """The columns, in order: intercept and trend, cycles, holidays and events, regressors, lags."""

    trend: Polynomial
    cycles: list[Cycle]
    special_days: list[Term]
    regressors: list[Term]
    lags: tuple[int, ...]

    @cached_property
    def terms(self) -> list[str]:
        return self._names([name for cycle in self.cycles for name in cycle.names])

    @property
    def specification(self) -> str:
        parts = self._names([cycle.label for cycle in self.cycles])
        return f"Regression({', '.join(parts[1:] or parts)})"

    @cached_property
    def spans(self) -> list[tuple[Cycle, slice]]:
        """Where each cycle's terms lie."""
        spans, start = [], len(self.trend.names)
        for cycle in self.cycles:
            spans.append((cycle, slice(start, start + len(cycle.names))))
            start += len(cycle.names)
        return spans

    @property
    def width(self) -> int:
        return len(self.terms)

    @property
    def first_lag(self) -> int:
        return self.width - len(self.lags)

    def matrix(self, history: History, start: int, stop: int) -> FloatArray:
        """Returns the (time, term) design matrix, with zeros in the lags' columns."""
        blocks = [
            feature_matrix([self.trend, *self.cycles], history, start, stop),
            calendar_matrix(self.special_days, history.times, start, stop),
            feature_matrix(self.regressors, history, start, stop),
            np.zeros((stop - start, len(self.lags))),
        ]
        return np.concatenate(blocks, axis=1)

    def _names(self, of_cycles: list[str]) -> list[str]:
        explanatory = [
            name for term in (*self.special_days, *self.regressors) for name in term.names
        ]
        return [*self.trend.names, *of_cycles, *explanatory, *(f"lag{lag}" for lag in self.lags)]


def coefficient_rows(design: Design, solution: Solution) -> list[dict[str, str | float]]:
    """Returns a row of the table of coefficients for each term.

    A term that the data cannot identify has no standard error. Only harmonics have a share of
    the seasonal variance.
    """
    from scipy.special import stdtr

    estimates = solution.estimates
    errors = np.where(solution.identified, np.linalg.norm(solution.root, axis=1), np.nan)
    variances = np.full(design.width, np.nan)
    for cycle, span in design.spans:
        if cycle.harmonics:
            variances[span] = np.diag(cycle.moments) * estimates[span] ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        t_statistics = estimates / errors
        shares = 100 * variances / np.nansum(variances)
    columns = {
        "term": design.terms,
        "estimate": estimates.tolist(),
        "standard_error": errors.tolist(),
        "t_statistic": t_statistics.tolist(),
        "p_value": (2 * stdtr(solution.rows - solution.rank, -np.abs(t_statistics))).tolist(),
        "harmonic_share": shares.tolist(),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def statistics(solution: Solution) -> dict[str, float]:
    """Returns R², the standard error, and the standard error in percent of the mean."""
    error = math.sqrt(solution.variance)
    return {
        "r_squared": 1 - solution.squared_error / (solution.total_squares or math.nan),
        "standard_error": error,
        "standard_error_ratio": 100 * error / (abs(solution.mean) or math.nan),
    }


def criteria(solution: Solution) -> tuple[float, float, float, float]:
    """The log-likelihood, AIC, AICc and BIC, over the rows that were fitted."""
    rows, parameters = solution.rows, solution.rank + 1
    variance = solution.squared_error / rows or math.nan
    loglik = -rows / 2 * (math.log(2 * math.pi * variance) + 1)
    aic = 2 * parameters - 2 * loglik
    spare = rows - parameters - 1
    aicc = aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else math.nan
    return loglik, aic, aicc, parameters * math.log(rows) - 2 * loglik
