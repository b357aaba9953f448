"""Estimates the candidate forms of ETS with the compiled recursions."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.ets.ets_likelihood import estimate
from hfcast.models.ets.ets_recursions import (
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
from hfcast.models.ets.forms import EtsCandidate, Form
from hfcast.models.model import Fit
from hfcast.numerics.compiling import plain
from hfcast.numerics.likelihood import Criteria, gaussian_loglik, score
from hfcast.numerics.optimiser import EXACT

_CODES = {"N": NONE, "A": ADDITIVE, "M": MULTIPLICATIVE}
_SMOOTHING = (0.3, 0.05, 0.1, 0.97)  # α, the shares of β and γ, and φ
_FIRST_VALUES = 10


def estimate_forms(forms: Sequence[Form], values: FloatArray) -> list[EtsCandidate]:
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
                candidates.append(EtsCandidate(form, result, to_fit))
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
    form: Form, parameters: FloatArray, scaled: FloatArray, scale: float, result: Criteria
) -> Fit:
    shape = _layout(form)[0]
    fitted = forecast(shape, parameters, scaled, 0.0, 0)[0]
    errors = scaled / fitted - 1 if form.error == "M" else scaled - fitted
    variance = max(float(errors @ errors) / (len(scaled) - form.parameters + 1), EXACT)

    def predict(history: History) -> Distribution:
        values = plain(history.values) / scale
        _, means, variances = forecast(shape, parameters, values, variance, history.horizon)
        return Distribution(scale * means, scale * np.sqrt(variances))

    return Fit(predict, scale * fitted, form.name, *result)


class Starts:
    """The starting values for one series, which draw on the forms estimated so far."""

    def __init__(self, values: FloatArray) -> None:
        self._values = values
        self._guesses: dict[str, tuple[FloatArray, float, float]] = {}
        self._estimates: dict[tuple[str, str], FloatArray] = {}

    def remember(self, form: Form, parameters: FloatArray) -> None:
        self._estimates[form.trend, form.season] = parameters

    def for_form(self, form: Form) -> Iterator[FloatArray]:
        """Starts to try until one is feasible."""
        if (other_error := self._estimates.get((form.trend, form.season))) is not None:
            yield other_error
        if form.season not in self._guesses:
            self._guesses[form.season] = _guess(self._values, form)
        seasons, middle, slope = self._guesses[form.season]
        flat = 1.0 if form.trend[0] == "M" else 0.0
        start = np.concatenate([_SMOOTHING, [middle, flat], seasons[:-1]])
        if form.trend != "N":
            start[LEVEL] -= slope * (min(len(self._values), _FIRST_VALUES) + 1) / 2
            start[SLOPE] += slope / middle if flat else slope
        yield start
        # A steep start or a wide season can take a multiplicative form below zero.
        start[[ALPHA, BETA, GAMMA, LEVEL, SLOPE]] = 0.1, 0, 0, middle, flat
        yield start
        start[SLOPE + 1 :] = form.season == "M"
        start[LEVEL] = self._values[:_FIRST_VALUES].mean()
        yield start


def _guess(values: FloatArray, form: Form) -> tuple[FloatArray, float, float]:
    """The seasonal states, and the mean and slope of the first adjusted values."""
    seasons: FloatArray = np.zeros(1)
    first = values[:_FIRST_VALUES]
    if form.season != "N":
        seasons = _seasonal_indices(values, form)
        repeated = seasons[np.arange(len(first)) % form.period]
        first = first / repeated if form.season == "M" else first - repeated
    time = np.arange(len(first)) - (len(first) - 1) / 2
    return seasons, first.sum() / len(first), float(time @ first / (time @ time))


def _seasonal_indices(values: FloatArray, form: Form) -> FloatArray:
    """By classical decomposition."""
    period, half = form.period, form.period // 2
    window = np.full(2 * half + 1, 1 / period)
    if period % 2 == 0:
        window[0] = window[-1] = 0.5 / period
    trend, inner = np.convolve(values, window, "valid"), values[half:-half]
    detrended = inner / trend if form.season == "M" else inner - trend
    phases = np.arange(half, len(values) - half) % period
    indices = np.bincount(phases, detrended) / np.bincount(phases)
    mean = indices.sum() / period
    return indices / mean if form.season == "M" else indices - mean
