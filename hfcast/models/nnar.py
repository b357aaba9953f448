"""The options of the neural autoregression."""

from typing import Literal

from pydantic import Field

from hfcast.models.base import Fit, History, Model


class Nnar(Model):
    """NNAR(p, P, k): the mean of small networks on the latest and the seasonal lags."""

    type: Literal["nnar"] = "nnar"
    lags: int | None = Field(default=None, ge=0, le=1000)
    """The number p of latest values to use, by default the AIC order of an autoregression."""
    seasonal_lags: int = Field(default=1, ge=0, le=1000)
    """The number P of values to use from the same season of earlier cycles."""
    hidden_size: int | None = Field(default=None, ge=1, le=1000)
    """The number k of hidden units, by default half of one more than the inputs."""
    networks: int = Field(default=20, ge=1, le=500)
    """How many networks to average, each from its own random start."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def fit(self, history: History) -> Fit:
        from hfcast.models.nnar_fitting import fit_nnar

        return fit_nnar(self, history)
