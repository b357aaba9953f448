import numpy as np
import pandas as pd

from hfcast.core.panel import Frequency
from hfcast.describe.description import describe

MONTHLY = Frequency("monthly", "MS", (12,))


def described(values, frequency=MONTHLY, start="2001-01-01", detailed=(0,)):
    values = np.atleast_2d(np.asarray(values, dtype=float))
    times = pd.date_range(start, periods=values.shape[1], freq=frequency.offset, unit="s")
    names = [f"s{row}" for row in range(len(values))]
    return describe(names, times.to_numpy(), values, frequency, detailed, seed=0)


def threshold_series():
    """Its shocks come from whole-number arithmetic, so that R can make the same series."""
    values = [0.3]
    for step in range(2, 121):
        shock = (37 * step * step + 11 * step) % 101 / 101 - 0.5
        values.append(0.2 * values[-1] - 0.6 * abs(values[-1]) + shock)
    return np.array(values)
