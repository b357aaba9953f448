"""Fits any model on a log or Box-Cox scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import GRID_WEIGHTS, Distribution
from hfcast.core.training import History
from hfcast.models.explosion import explodes
from hfcast.models.model import Fit, FitError, Model
from hfcast.numerics.boxcox import box_cox, guerrero_power, inverse_box_cox

# A rule for integrating over a normal distribution.
_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Transform:
    name: str
    power: float
    unit: float  # dividing by it first makes the result the same in any unit
    bias_adjust: bool

    def forward(self, values: FloatArray) -> FloatArray:
        return box_cox(values / self.unit, self.power)

    def back(self, values: FloatArray) -> FloatArray:
        return self.unit * inverse_box_cox(values, self.power)

    def apply(self, history: History) -> History:
        if (history.values <= 0).any():
            raise FitError("the transform needs positive values")
        return replace(history, values=self.forward(history.values))

    def undo(self, fit: Fit, history: History) -> Fit:
        """Converts a fit of the transformed history to the units of `history`."""
        scored = history.values[~np.isnan(fit.fitted)] / self.unit
        jacobian = float(np.nansum((self.power - 1) * np.log(scored) - np.log(self.unit)))
        return replace(
            fit,
            predict=lambda later: self._restored(fit.predict(self.apply(later))),
            fitted=self.back(fit.fitted),
            filled=None if fit.filled is None else self.back(fit.filled),
            specification=f"{fit.specification} on {self.name}",
            explain=None,
            loglik=fit.loglik + jacobian,
            aic=fit.aic - 2 * jacobian,
            aicc=fit.aicc - 2 * jacobian,
            bic=fit.bic - 2 * jacobian,
        )

    def _restored(self, transformed: Distribution) -> Distribution:
        quantiles = self.back(transformed.quantile_grid())
        outcomes, weights = quantiles, GRID_WEIGHTS
        if transformed.quantiles is None:
            outcomes, weights = self.back(transformed.at_z_scores(_SCORES)), _WEIGHTS
        mean = outcomes @ weights
        return Distribution(
            mean=mean if self.bias_adjust else self.back(transformed.mean),
            deviation=np.sqrt((outcomes - mean[:, None]) ** 2 @ weights),
            quantiles=quantiles,
        )


def choose_transform(model: Model, history: History) -> tuple[Transform | None, str]:
    """The transform that the model asks for, or the reason why this series cannot have it."""
    if model.transform is None:
        return None, ""
    if (history.values <= 0).any():
        return None, f"not transformed, since {model.transform} needs positive values"
    unit = float(np.exp(np.nanmean(np.log(history.values))))
    if model.transform == "log":
        return Transform("log", 0.0, unit, model.bias_adjust), ""
    power = model.box_cox_lambda
    if power is None:
        power = guerrero_power(history.values / unit, history.period)
    return Transform(f"Box-Cox({power:g})", power, unit, model.bias_adjust), ""


def fit_with_transform(
    model: Model, history: History, fit_plainly: Callable[[History], Fit]
) -> Fit:
    transform, reason = choose_transform(model, history)
    if transform is not None:
        fit = transform.undo(fit_plainly(transform.apply(history)), history)
        ahead = fit.predict(history)
        # A wide spread can carry the mean far above both the median and the data.
        if not explodes(ahead.mean, history.values, warranted=ahead.quantile(0.5)):
            return fit
        reason = f"not transformed, since the forecast on the {transform.name} scale explodes"
    fit = fit_plainly(history)
    return replace(fit, fallback=reason) if reason else fit
