"""The TBATS recursions of De Livera, Hyndman and Snyder (2011).

The parameters are the Box-Cox power, α, β / α, φ, each cycle's γ₁ and γ₂ / γ₁, the partial
autocorrelations of the errors' AR and MA parts, and last the initial state. The state is the
level, the slope and a pair for each harmonic.
"""

import math
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.numerics.compiling import kernel
from hfcast.numerics.polynomials import from_partials

POWER, ALPHA, BETA, PHI, GAMMAS = range(5)


class Layout(NamedTuple):
    cosines: FloatArray  # (harmonic,) of the angle that it turns in a step
    sines: FloatArray  # (harmonic,)
    cycles: IntArray  # (harmonic,) the cycle that it belongs to
    ar_start: int  # where each block of parameters starts
    ma_start: int
    state_start: int


@kernel
def gains_of(layout: Layout, parameters: FloatArray) -> FloatArray:
    """How much of a disturbance each state takes."""
    gains = np.empty(2 + 2 * len(layout.cycles))
    gains[0], gains[1] = parameters[ALPHA], parameters[ALPHA] * parameters[BETA]
    for harmonic in range(len(layout.cycles)):
        gamma = GAMMAS + 2 * layout.cycles[harmonic]
        gains[2 + 2 * harmonic] = parameters[gamma]
        gains[3 + 2 * harmonic] = parameters[gamma] * parameters[gamma + 1]
    return gains


@kernel
def arma_of(layout: Layout, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Returns the errors' AR and MA polynomials, each as the coefficients a of 1 - a₁B - ..."""
    return (
        from_partials(parameters[layout.ar_start : layout.ma_start]),
        from_partials(parameters[layout.ma_start : layout.state_start]),
    )


@kernel
def run(layout: Layout, parameters: FloatArray, values: FloatArray, means: FloatArray) -> None:
    """Writes the one-step means. A NaN counts as equal to its mean, which gives forecasts."""
    gains, phi = gains_of(layout, parameters), parameters[PHI]
    ar, ma = arma_of(layout, parameters)
    state = parameters[layout.state_start :].copy()
    disturbances, errors = np.empty(len(values)), np.empty(len(values))
    cosines, sines = layout.cosines, layout.sines
    season = 0.0
    for harmonic in range(len(cosines)):
        season += state[2 + 2 * harmonic]
    level, slope = state[0], state[1]
    for time in range(len(values)):
        expected = 0.0
        for lag in range(min(time, len(ar))):
            expected += ar[lag] * disturbances[time - 1 - lag]
        for lag in range(min(time, len(ma))):
            expected -= ma[lag] * errors[time - 1 - lag]
        mean = level + phi * slope + season + expected
        error = 0.0 if math.isnan(values[time]) else values[time] - mean
        disturbance = expected + error
        means[time], errors[time], disturbances[time] = mean, error, disturbance
        level += phi * slope + gains[0] * disturbance
        slope, season = phi * slope + gains[1] * disturbance, 0.0
        for harmonic in range(np.uint64(len(cosines))):
            one, two = np.uint64(2 + 2 * harmonic), np.uint64(3 + 2 * harmonic)
            cosine, sine, first, second = cosines[harmonic], sines[harmonic], state[one], state[two]
            first, second = cosine * first + sine * second, cosine * second - sine * first
            first += gains[one] * disturbance
            state[one], state[two] = first, second + gains[two] * disturbance
            season += first


@kernel
def observation(layout: Layout, phi: float) -> FloatArray:
    """The weights with which the states make the mean."""
    weights = np.zeros(2 + 2 * len(layout.cycles))
    weights[1] = phi
    for state in range(0, len(weights), 2):
        weights[state] = 1.0
    return weights


@kernel
def discount(layout: Layout, phi: float, gains: FloatArray, row: FloatArray) -> None:
    """Multiplies a row in place by D = F - g w', which takes the state on when the value is 0."""
    taken = 0.0
    for state in range(len(row)):
        taken += row[state] * gains[state]
    row[0], row[1] = row[0] - taken, phi * (row[0] + row[1] - taken)
    cosines, sines = layout.cosines, layout.sines
    for harmonic in range(len(cosines)):
        first, second = row[2 + 2 * harmonic], row[3 + 2 * harmonic]
        row[2 + 2 * harmonic] = cosines[harmonic] * first - sines[harmonic] * second - taken
        row[3 + 2 * harmonic] = sines[harmonic] * first + cosines[harmonic] * second
