"""The Box-Cox transform, and Guerrero's (1993) choice of its power."""

import numpy as np

from hfcast.core.arrays import FloatArray


def box_cox(values: FloatArray, power: float) -> FloatArray:
    return np.log(values) if power == 0 else np.expm1(power * np.log(values)) / power


def inverse_box_cox(values: FloatArray, power: float) -> FloatArray:
    """Undoes the transform. Whatever lies below its range maps to zero."""
    return np.exp(values) if power == 0 else np.maximum(1 + power * values, 0) ** (1 / power)


def guerrero_power(values: FloatArray, period: int) -> float:
    """The power in [0, 2] under which the spread of each cycle depends least on its level."""
    width = max(period, 2)
    cycles = values[len(values) % width :].reshape(-1, width)
    cycles = cycles[~np.isnan(cycles).any(axis=1)]
    deviations = cycles.std(axis=1, ddof=1)
    if len(cycles) < 3 or not deviations.any():
        return 1.0
    powers = np.arange(201) / 100
    ratios = deviations / cycles.mean(axis=1) ** (1 - powers[:, None])
    return float(powers[np.argmin(ratios.std(axis=1) / ratios.mean(axis=1))])
