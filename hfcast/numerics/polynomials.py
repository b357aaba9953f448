"""Lag polynomials, held as the coefficients a of 1 - a₁B - a₂B² - ..."""

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.compiling import kernel


@kernel
def step_up(coefficients: FloatArray, order: int, partial: float) -> None:
    """Extends AR coefficients of this order by one lag in place, by a Durbin-Levinson step."""
    for low in range((order + 1) // 2):
        high = order - 1 - low
        first, second = coefficients[low], coefficients[high]
        coefficients[low] = first - partial * second
        coefficients[high] = second - partial * first
    coefficients[order] = partial


@kernel
def from_partials(partials: FloatArray) -> FloatArray:
    """The polynomial with these partial autocorrelations. It is stable if all are within ±1."""
    coefficients = np.empty(len(partials))
    for order in range(len(partials)):
        step_up(coefficients, order, partials[order])
    return coefficients


@kernel
def to_partials(coefficients: FloatArray) -> bool:
    """Undoes `from_partials` in place, and gives up with false if the polynomial is unstable."""
    for order in range(len(coefficients) - 1, -1, -1):
        partial = coefficients[order]
        if not abs(partial) < 1:
            return False
        scale = 1 / (1 - partial * partial)
        for low in range((order + 1) // 2):
            high = order - 1 - low
            first, second = coefficients[low], coefficients[high]
            coefficients[low] = (first + partial * second) * scale
            coefficients[high] = (second + partial * first) * scale
    return True


@kernel
def roots_exceed(coefficients: FloatArray, modulus: float) -> bool:
    """Whether every root lies outside the circle of this radius."""
    stretched, power = np.empty(len(coefficients)), 1.0
    for lag in range(len(coefficients)):
        power *= modulus
        stretched[lag] = coefficients[lag] * power
    return to_partials(stretched)


@kernel
def multiply(ordinary: FloatArray, seasonal: FloatArray, period: int) -> FloatArray:
    """The product of a polynomial in B and one in B to the power of the period."""
    product = np.zeros(len(ordinary) + period * len(seasonal))
    for lag in range(len(ordinary)):
        product[lag] = ordinary[lag]
    for cycle in range(len(seasonal)):
        shift = (cycle + 1) * period
        product[shift - 1] += seasonal[cycle]
        for lag in range(len(ordinary)):
            product[shift + lag] -= seasonal[cycle] * ordinary[lag]
    return product
