"""Starting values for the estimation of ETS."""

from collections.abc import Iterator

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.ets.forms import Form
from hfcast.models.ets.recursions import ALPHA, BETA, GAMMA, LEVEL, SLOPE

_SMOOTHING = (0.3, 0.05, 0.1, 0.97)  # α, the shares of β and γ, and φ
_FIRST_VALUES = 10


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
