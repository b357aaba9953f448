"""The members of the default model."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from hfcast.models.arima.model import Arima
from hfcast.models.base import Fit, History, Model
from hfcast.models.ets.model import Ets
from hfcast.models.simple import Drift, Naive
from hfcast.models.theta.model import Theta

_MEMBERS = (Ets(average=True), Arima(average=True), Theta())
# Multiplicative errors would take a spike for a change of level.
_MEMBERS_FOR_SPIKES = (Ets(average=True, error="A"), *_MEMBERS[1:])
_SPIKE = 2.0
_FEWEST_VALUES = 6


class Auto(Model):
    """An average of three kinds of model: exponential smoothing, ARIMA and theta."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy")

    type: Literal["auto"] = "auto"

    def compiled_parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(part for member in _MEMBERS for part in member.compiled_parts()))

    def fit(self, history: History) -> Fit:
        from hfcast.models.auto.ensemble import fit_ensemble

        if len(history.values) < _FEWEST_VALUES:
            fit = fit_ensemble((Naive(), Drift()), replace(history, periods=()))
            return replace(fit, fallback=f"under {_FEWEST_VALUES} values, so naive and drift")
        return fit_ensemble(_MEMBERS_FOR_SPIKES if _has_spikes(history) else _MEMBERS, history)


def _has_spikes(history: History) -> bool:
    """Whether a value towers over its neighbours in time, and over its season a cycle earlier."""
    values, period = history.values, history.period
    if len(values) < period + 2:
        return False
    neighbours = np.maximum.reduce(
        [values[period - 1 : -2], values[period + 1 :], values[: -period - 1]]
    )
    return bool((values[period:-1] > _SPIKE * neighbours).any())
