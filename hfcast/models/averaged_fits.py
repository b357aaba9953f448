"""Several fits to one series as one: the best by an information criterion, or their average."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.averaging import error_correlation, weighted_average
from hfcast.models.model import Fit

Candidate = TypeVar("Candidate")

# This far behind the best, a weight is under a thousandth of the best's.
_WIDEST_CRITERION_GAP = 14.0


def average_fits(
    fits: Sequence[Fit], weights: FloatArray, values: FloatArray, specification: str
) -> Fit:
    """Averages fits by weights that sum to 1.

    Where a fit lacks a fitted value, the average is over the fits that have one.
    """
    fitted = np.array([fit.fitted for fit in fits])
    correlation = error_correlation(values - fitted, weights)
    filled = [fit.filled for fit in fits if fit.filled is not None]
    return Fit(
        lambda later: weighted_average([fit.predict(later) for fit in fits], weights, correlation),
        divide(weights @ np.nan_to_num(fitted), weights @ ~np.isnan(fitted)),
        specification,
        filled=weights @ np.array(filled) if len(filled) == len(fits) else None,
    )


def pick_or_average(
    candidates: Sequence[Candidate],
    criterion: Callable[[Candidate], float],
    to_fit: Callable[[Candidate], Fit],
    values: FloatArray,
    average: bool,
) -> Fit:
    """Returns the best candidate's fit, or with `average` a weighted average of the fits.

    Weights are in proportion to exp(-Δ / 2), where Δ is the criterion's excess over the best.
    An average reports the likelihood, criteria and coefficients of its best member.
    """
    ranked = sorted(candidates, key=criterion)
    best = criterion(ranked[0])
    members = [member for member in ranked if criterion(member) < best + _WIDEST_CRITERION_GAP]
    if not average or len(members) < 2:
        return to_fit(ranked[0])
    weights = np.exp([(best - criterion(member)) / 2 for member in members])
    weights /= weights.sum()
    fits = [to_fit(member) for member in members]
    name = f"average of {len(fits)}, led by {fits[0].specification} ({weights[0]:.0%})"
    mean = average_fits(fits, weights, values, name)
    return replace(
        fits[0], predict=mean.predict, fitted=mean.fitted, filled=mean.filled, specification=name
    )
