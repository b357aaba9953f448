"""The Gaussian likelihood of a sum of squares, and the criteria that follow from it."""

import math
from typing import NamedTuple


class Criteria(NamedTuple):
    loglik: float
    aic: float
    aicc: float
    bic: float


def gaussian_loglik(mean_square: float, count: int, scale: float) -> float:
    """The log-likelihood with the variance concentrated out, of data divided by `scale`."""
    return -count * (0.5 * (math.log(2 * math.pi * mean_square) + 1) + math.log(scale))


def score(loglik: float, parameters: int, count: int) -> Criteria:
    """Returns AIC, AICc and BIC. `parameters` includes the variance.

    AICc is infinite with too few values.
    """
    aic = 2 * (parameters - loglik)
    spare = count - parameters - 1
    aicc = aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else math.inf
    return Criteria(loglik, aic, aicc, parameters * math.log(count) - 2 * loglik)
