"""Estimates the candidate forms of ETS with statsmodels."""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.ets.forms import EtsCandidate, Form
from hfcast.models.model import Fit
from hfcast.numerics.likelihood import Criteria, score

_KINDS = {"N": None, "A": "add", "M": "mul"}
_PATHS = 2000  # simulated, for the variances of a multiplicative form. A judgement.


def estimate_with_statsmodels(forms: Sequence[Form], values: FloatArray) -> list[EtsCandidate]:
    scale = float(np.abs(values).mean()) or 1.0
    candidates = []
    for form in forms:
        with warnings.catch_warnings(action="ignore"):
            result = _model(form, values / scale).fit(disp=False)
        if math.isfinite(result.llf):
            loglik = result.llf - len(values) * math.log(scale)
            scored = score(loglik, form.parameters, len(values))
            to_fit = partial(_to_fit, form, result, scale, scored)
            candidates.append(EtsCandidate(form, scored, to_fit))
    return candidates


def _model(form: Form, values: FloatArray) -> Any:
    return ETSModel(
        pd.Series(values),
        error=_KINDS[form.error],
        trend=_KINDS[form.trend[0]],
        damped_trend=form.is_damped,
        seasonal=_KINDS[form.season],
        seasonal_periods=form.period,
    )


def _to_fit(form: Form, result: Any, scale: float, scored: Criteria) -> Fit:
    def predict(history: History) -> Distribution:
        count = len(history.values)
        with warnings.catch_warnings(action="ignore"):
            rolled = _model(form, history.values / scale).smooth(result.params)
            if form.multiplies:  # statsmodels has no formula for these variances
                random = np.random.default_rng(history.seed)
                noise = random.normal(0, math.sqrt(result.mse), (history.horizon, _PATHS))
                paths = rolled.simulate(history.horizon, "end", _PATHS, random_errors=noise)
                variances = np.asarray(paths).var(axis=1)
            else:
                ahead = rolled.get_prediction(count, count + history.horizon - 1)
                variances = np.asarray(ahead.forecast_variance) * result.mse / rolled.mse
            means = np.asarray(rolled.forecast(history.horizon))
        return Distribution(scale * means, scale * np.sqrt(variances))

    return Fit(predict, scale * np.asarray(result.fittedvalues), form.name, *scored)
