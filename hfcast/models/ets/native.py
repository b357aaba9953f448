"""Estimates the candidate forms of ETS with the compiled recursions."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import Fit, History, Prediction
from hfcast.models.ets.estimation import estimate
from hfcast.models.ets.forms import Form
from hfcast.models.ets.recursions import (
    ADDITIVE,
    ALPHA,
    BETA,
    GAMMA,
    LEAST,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    PHI,
    SEASONS,
    SLOPE,
    Shape,
    forecast,
)
from hfcast.models.ets.starts import Starts
from hfcast.numerics.compiling import plain
from hfcast.numerics.least_squares import EXACT
from hfcast.numerics.likelihood import Score, gaussian_loglik, score

_CODES = {"N": NONE, "A": ADDITIVE, "M": MULTIPLICATIVE}


class Candidate(NamedTuple):
    form: Form
    score: Score
    to_fit: Callable[[], Fit]


def estimate_forms(forms: Sequence[Form], values: FloatArray) -> list[Candidate]:
    """A candidate for each form that has a feasible estimate."""
    scale = float(np.abs(values).mean()) or 1.0
    scaled = plain(values) / scale
    starts = Starts(scaled)
    candidates = []
    for form in forms:
        shape, lower, upper = _layout(form)
        for start in starts.for_form(form):
            start = np.minimum(np.maximum(start, lower), upper)
            parameters, mean_square = estimate(shape, scaled, start, lower, upper)
            if math.isfinite(mean_square):
                starts.remember(form, parameters)
                loglik = gaussian_loglik(mean_square, len(values), scale)
                result = score(loglik, form.parameters, len(values))
                to_fit = partial(_to_fit, form, parameters, scaled, scale, result)
                candidates.append(Candidate(form, result, to_fit))
                break
    return candidates


def compile_ets() -> None:
    """Compiles the recursions, or loads them from the cache."""
    estimate_forms([Form("A", "N", "N", 1)], np.arange(8.0))[0].to_fit()


@cache
def _layout(form: Form) -> tuple[Shape, FloatArray, FloatArray]:
    """The shape and the bounds, which hold still the parameters that the form lacks."""
    bounds = np.tile([-np.inf, np.inf], (SEASONS + form.period - 1, 1))
    bounds[ALPHA] = LEAST, 1 - LEAST
    bounds[BETA] = 0, form.trend != "N"
    bounds[GAMMA] = 0, form.season != "N"
    bounds[PHI] = (0.8, 0.98) if form.is_damped else 1
    if form.trend == "N":
        bounds[SLOPE] = 0
    elif form.trend[0] == "M":
        bounds[[LEVEL, SLOPE], 0] = 1e-8
    shape = (_CODES[form.error], _CODES[form.trend[0]], _CODES[form.season], form.period)
    return shape, plain(bounds[:, 0]), plain(bounds[:, 1])


def _to_fit(
    form: Form, parameters: FloatArray, scaled: FloatArray, scale: float, result: Score
) -> Fit:
    shape = _layout(form)[0]
    fitted = forecast(shape, parameters, scaled, 0.0, 0)[0]
    errors = scaled / fitted - 1 if form.error == "M" else scaled - fitted
    variance = max(float(errors @ errors) / (len(scaled) - form.parameters + 1), EXACT)

    def predict(history: History) -> Prediction:
        values = plain(history.values) / scale
        _, means, variances = forecast(shape, parameters, values, variance, history.horizon)
        return Prediction(scale * means, scale * np.sqrt(variances))

    return Fit(predict, scale * fitted, form.name, *result)
