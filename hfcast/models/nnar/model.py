"""The options of the neural autoregression."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from hfcast.models.base import COMPILED_STL, Fit, History, Model


class Nnar(Model):
    """NNAR(p, P, k): the mean of small networks on the latest and the seasonal lags."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scikit-learn", "scipy")

    type: Literal["nnar"] = "nnar"
    lags: int | None = Field(default=None, ge=0, le=1000)
    """The number p of latest values to use, by default the AIC order of an autoregression."""
    seasonal_lags: int = Field(default=1, ge=0, le=1000)
    """The number P of values to use from the same season of earlier cycles."""
    hidden_size: int | None = Field(default=None, ge=1, le=1000)
    """The number k of hidden units, by default half of one more than the inputs."""
    networks: int = Field(default=20, ge=2, le=500)
    """How many networks to average, each from its own random start."""
    decay: float = Field(default=0.0, ge=0)
    """The penalty on the squared weights, beside the squared errors of standardised values."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        if self.lags == 0 and self.seasonal_lags == 0:
            raise ValueError("lags and seasonal_lags cannot both be 0")
        return self

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def compiled_parts(self) -> tuple[str, ...]:
        return (COMPILED_STL,)

    def fit(self, history: History) -> Fit:
        from hfcast.models.nnar.fitting import fit_nnar

        return fit_nnar(self, history)
