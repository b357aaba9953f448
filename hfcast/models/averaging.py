"""Picks the best of several candidate models, or averages them, by an information criterion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hfcast.models.base import Fit, History, Prediction

Candidate = TypeVar("Candidate")

_NEGLIGIBLE = 14.0  # this far behind the best, a weight is under a thousandth of the best's


def pick_or_average(
    candidates: Sequence[Candidate],
    criterion: Callable[[Candidate], float],
    to_fit: Callable[[Candidate], Fit],
    average: bool,
) -> Fit:
    """The best candidate's fit, or the mixture with weights in proportion to exp(-Δ / 2).

    A mixture reports the likelihood, criteria and coefficients of its best member.
    """
    ranked = sorted(candidates, key=criterion)
    best = criterion(ranked[0])
    members = [member for member in ranked if criterion(member) < best + _NEGLIGIBLE]
    if not average or len(members) < 2:
        return to_fit(ranked[0])
    weights = np.exp([(best - criterion(member)) / 2 for member in members])
    weights /= weights.sum()
    fits = [to_fit(member) for member in members]

    def predict(history: History) -> Prediction:
        predictions = [fit.predict(history) for fit in fits]
        means = np.array([prediction.mean for prediction in predictions])
        deviations = np.array([prediction.deviation for prediction in predictions])
        mean = weights @ means
        return Prediction(mean, np.sqrt(weights @ (deviations**2 + (means - mean) ** 2)))

    filled = [fit.filled for fit in fits if fit.filled is not None]
    return replace(
        fits[0],
        predict=predict,
        fitted=weights @ np.array([fit.fitted for fit in fits]),
        filled=weights @ np.array(filled) if filled else None,
        specification=f"average of {len(fits)}, led by {fits[0].specification} ({weights[0]:.0%})",
    )
