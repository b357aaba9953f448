"""Fits any model on a log or Box-Cox scale."""

from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.quantiles import normal_quantiles
from hfcast.models.base import Fit, FitError, History, Model, Prediction
from hfcast.numerics.boxcox import box_cox, guerrero_power, inverse_box_cox

# A rule for integrating over a normal distribution.
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_MOST_BIAS = 2.0


@dataclass(frozen=True)
class _Scale:
    power: float
    unit: float  # dividing by it first makes the result the same in any unit

    def forward(self, history: History) -> History:
        if (history.values <= 0).any():
            raise FitError("the transform needs positive values")
        return replace(history, values=box_cox(history.values / self.unit, self.power))

    def back(self, values: FloatArray) -> FloatArray:
        return self.unit * inverse_box_cox(values, self.power)

    def log_jacobian(self, values: FloatArray) -> float:
        return float(np.nansum((self.power - 1) * np.log(values / self.unit) - np.log(self.unit)))


def fit_with_transform(model: Model, history: History) -> Fit:
    if model.transform is None:
        return model.fit(history)
    if (history.values <= 0).any():
        reason = f"not transformed, since {model.transform} needs positive values"
        return replace(model.fit(history), fallback=reason)
    unit = float(np.exp(np.nanmean(np.log(history.values))))
    scale = _Scale(_power(model, history.values / unit, history.period), unit)
    fit = model.fit(scale.forward(history))
    gain = scale.log_jacobian(history.values[~np.isnan(fit.fitted)])
    name = "log" if model.transform == "log" else f"Box-Cox({scale.power:g})"
    if model.bias_adjust and _runs_away(fit.predict(scale.forward(history)), scale, history.values):
        return replace(model.fit(history), fallback=f"not transformed, since {name} explodes")
    return replace(
        fit,
        predict=lambda later: _back(fit.predict(scale.forward(later)), scale, model.bias_adjust),
        fitted=scale.back(fit.fitted),
        filled=None if fit.filled is None else scale.back(fit.filled),
        specification=f"{fit.specification} on {name}",
        loglik=fit.loglik + gain,
        aic=fit.aic - 2 * gain,
        aicc=fit.aicc - 2 * gain,
        bic=fit.bic - 2 * gain,
    )


def _runs_away(prediction: Prediction, scale: _Scale, values: FloatArray) -> bool:
    """Whether a wide spread has carried the mean far above both the median and the data."""
    mean = _back(prediction, scale, bias_adjust=True).mean
    return bool(
        (mean > _MOST_BIAS * np.maximum(scale.back(prediction.mean), np.nanmax(values))).any()
    )


def _power(model: Model, values: FloatArray, period: int) -> float:
    if model.transform == "log":
        return 0.0
    return guerrero_power(values, period) if model.box_cox_lambda is None else model.box_cox_lambda


def _back(prediction: Prediction, scale: _Scale, bias_adjust: bool) -> Prediction:
    outcomes = scale.back(prediction.mean[:, None] + prediction.deviation[:, None] * _SCORES)
    mean = outcomes @ _WEIGHTS
    quantiles = prediction.quantiles
    if quantiles is None:
        quantiles = normal_quantiles(prediction.mean, prediction.deviation)
    return Prediction(
        mean=mean if bias_adjust else scale.back(prediction.mean),
        deviation=np.sqrt((outcomes - mean[:, None]) ** 2 @ _WEIGHTS),
        quantiles=scale.back(quantiles),
    )
