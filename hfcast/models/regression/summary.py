"""The table of coefficients and the measures of fit."""

import math

import numpy as np
from scipy.special import stdtr

from hfcast.models.regression.design import Design
from hfcast.models.regression.least_squares import Solution


def coefficient_rows(design: Design, solution: Solution) -> list[dict[str, str | float]]:
    """A term that the data does not settle has no standard error, and only harmonics a share."""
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
    """The ratio is the standard error in percent of the mean."""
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
