"""Seeded series, and histories made of them, for the tests of the compiled models."""

import numpy as np
from scipy.signal import lfilter

from hfcast.core.training import History
from tests.models.made_series import noise


def history(values, periods=(), horizon=8, regressors=None):
    """A daily history whose values are read-only, as the pipeline's are."""
    values = np.array(values, dtype=float)
    values.flags.writeable = False
    days = np.datetime64("2015-01-01") + np.arange(len(values) + horizon)
    return History(values, days.astype("datetime64[s]"), periods, regressors=regressors or {})


def forecast(model, values, periods=(), horizon=8, regressors=None):
    known = history(values, periods, horizon, regressors)
    fit = model.fit(known)
    return fit, fit.predict(known)


def arma(count, ar=(), ma=(), seed=0):
    return lfilter([1, *ma], [1, *-np.array(ar)], noise(count + 200, seed))[200:]


def wave(count, period):
    return np.sin(2 * np.pi * np.arange(count) / period + 0.5)


def seasonal(count, period, seed=0):
    """A wandering, rising level times a season."""
    level = 100 + 0.5 * np.arange(count) + noise(count, seed).cumsum()
    return level * (1 + 0.2 * wave(count, period)) + 2 * noise(count, seed + 1)
