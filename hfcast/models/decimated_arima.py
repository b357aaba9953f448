"""Decimated ARIMA: an ARMA model of each interleaved subseries, weighed over strides."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.training import History
from hfcast.models.arima import Arima
from hfcast.models.averaged_fits import average_fits
from hfcast.models.model import Fit, FitError, Model

_HIGHEST_ORDER = 26  # stride 2 of a weekly series' year
_FEWEST_CYCLES = 4  # a subseries then has twice as many values as ARMA coefficients


class DecimatedArima(Model):
    """A weighted sum, over strides, of ARMA forecasts of every stride-th value."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy")

    type: Literal["decimated_arima"] = "decimated_arima"
    strides: tuple[Annotated[int, Field(ge=1)], ...] | None = Field(default=None, min_length=1)
    """The steps between a subseries' values, by default the proper divisors of the period."""
    weights: tuple[Annotated[float, Field(ge=0)], ...] | Literal["equal", "learn"] = "equal"
    """A weight for each stride, or learn to choose them on the end of the training data."""

    @field_validator("weights", mode="wrap")
    @classmethod
    def _one_plain_error(cls, weights: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(weights)
        except ValidationError:
            raise ValueError(
                f"expected equal, learn or a list of numbers of 0 or more, not {weights!r}"
            ) from None

    @model_validator(mode="after")
    def _weights_match_strides(self) -> Self:
        if self.strides and len(set(self.strides)) < len(self.strides):
            raise ValueError("strides lists a stride twice")
        if isinstance(self.weights, tuple):
            if self.strides and len(self.weights) != len(self.strides):
                raise ValueError(f"give one weight for each of the strides {list(self.strides)}")
            if not any(self.weights):
                raise ValueError("at least one weight must be above 0")
        return self

    def compiled_parts(self) -> tuple[str, ...]:
        return Arima().compiled_parts()

    def fit(self, history: History) -> Fit:
        count, period = len(history.values), history.period
        strides = _strides(self, period)
        if count < _FEWEST_CYCLES * period:
            raise FitError(f"decimated ARIMA needs {_FEWEST_CYCLES} cycles, and has {count} values")
        weights, unlearnt = _weights(self, history, strides)
        used = {stride: weight for stride, weight in zip(strides, weights, strict=True) if weight}
        fits = [_fit_stride(history, stride) for stride in used]
        shares = ", ".join(f"{stride}: {weight:.2g}" for stride, weight in used.items())
        name = f"DecimatedARIMA({shares})[{period}]"
        reason = next(filter(None, [unlearnt, *(fit.fallback for fit in fits)]), "")
        return replace(
            average_fits(fits, weights[weights > 0], history.values, name), fallback=reason
        )


def _fit_stride(history: History, stride: int) -> Fit:
    """An ARMA model for each subseries, with their forecasts interleaved again."""
    order = history.period // stride
    arma = Arima(order=(order, 0, order), constant=True)
    parts = (_subseries(history, phase, stride) for phase in range(stride))
    fits = [arma.fit(part) if np.ptp(part.values) else _constant(part) for part in parts]
    fitted = np.empty(len(history.values))
    for phase, fit in enumerate(fits):
        fitted[phase::stride] = fit.fitted

    def predict(later: History) -> Distribution:
        mean, deviation = np.empty((2, later.horizon))
        for step in range(min(stride, later.horizon)):
            phase = (len(later.values) + step) % stride
            part = fits[phase].predict(_subseries(later, phase, stride))
            mean[step::stride], deviation[step::stride] = part.mean, part.deviation
        return Distribution(mean, deviation)

    reason = next(filter(None, (fit.fallback for fit in fits)), "")
    return Fit(predict, fitted, f"stride {stride}", fallback=reason)


def _subseries(history: History, phase: int, stride: int) -> History:
    return History(history.values[phase::stride], history.times[phase::stride], seed=history.seed)


def _constant(history: History) -> Fit:
    """Fits a subseries that never varies, as with a month in which nothing is ever sold."""
    level = history.values[0]
    return Fit(
        lambda later: Distribution(np.full(later.horizon, level), np.zeros(later.horizon)),
        history.values,
        "constant",
    )


def _strides(model: DecimatedArima, period: int) -> list[int]:
    if period < 2:
        raise FitError("decimated ARIMA needs a seasonal period")
    usable = [n for n in range(1, period + 1) if period % n == 0 and period // n <= _HIGHEST_ORDER]
    if model.strides is None:
        # A prime period has no proper divisor, so each of its positions is a subseries.
        return [stride for stride in usable if 1 < stride < period] or [period]
    if wrong := [stride for stride in model.strides if stride not in usable]:
        raise FitError(f"period {period} takes the strides {some_of(usable, 20)}, not {wrong[0]}")
    return list(model.strides)


def _weights(model: DecimatedArima, history: History, strides: list[int]) -> tuple[FloatArray, str]:
    """Weights that sum to 1, and the reason if they could not be learnt."""
    if isinstance(model.weights, tuple):
        if len(model.weights) != len(strides):
            raise FitError(f"the weights do not match the strides {strides}, one for each")
        return np.array(model.weights) / sum(model.weights), ""
    equal = np.full(len(strides), 1 / len(strides))
    if model.weights == "equal" or len(strides) == 1:
        return equal, ""
    count, period = len(history.values), history.period
    cut = count - max(period, count // 5)
    if cut < _FEWEST_CYCLES * period:
        return equal, f"the weights are equal, since {count} values are too few to learn them"
    earlier = History(history.values[:cut], history.times[:count], history.periods)
    forecasts = [_fit_stride(earlier, stride).predict(earlier).mean for stride in strides]
    return _least_error_weights(history.values[cut:] - np.array(forecasts)), ""


def _least_error_weights(errors: FloatArray) -> FloatArray:
    """Returns weights that sum to 1 and minimise the squares of the rows' weighted sum."""
    from scipy.optimize import nnls

    # The added equation asks for a sum of 1. It moves only the solution's size, not its shares.
    system = np.vstack([errors.T / (np.linalg.norm(errors) or 1), np.ones(len(errors))])
    weights = nnls(system, np.append(np.zeros(errors.shape[1]), 1))[0]
    return weights / weights.sum()
