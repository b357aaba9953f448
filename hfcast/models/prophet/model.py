"""The options of Prophet: a trend with changepoints, Fourier seasons, holidays and regressors."""

from datetime import date
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from hfcast.models.base import Fit, History, Model
from hfcast.models.calendar import Country

Mode = Literal["additive", "multiplicative"]


class Prophet(Model):
    """Taylor and Letham's model, fitted by the prophet package."""

    libraries: ClassVar[tuple[str, ...]] = ("prophet", "cmdstanpy", "holidays")

    type: Literal["prophet"] = "prophet"
    growth: Literal["linear", "logistic", "flat"] = "linear"
    """The shape of the trend between changepoints."""
    cap: float | None = None
    """The level at which logistic growth saturates, in the units that the model is fitted in."""
    floor: float | None = None
    """The lower bound of logistic growth, which is 0 by default."""
    changepoints: tuple[date, ...] | None = None
    """The dates on which the trend may bend, in place of evenly spaced ones."""
    n_changepoints: int = Field(default=25, ge=0, le=1000)
    """How many evenly spaced changepoints the trend may use."""
    changepoint_range: float = Field(default=0.8, gt=0, le=1)
    """The share of the history, from its start, that holds the changepoints."""
    changepoint_prior_scale: float = Field(default=0.05, gt=0)
    """How freely the trend bends."""
    seasonality_mode: Mode = "additive"
    """Whether seasons and regressors add to the trend or scale it."""
    seasonality_prior_scale: float = Field(default=10.0, gt=0)
    """How large the seasonal terms may be."""
    fourier_order: int | None = Field(default=None, ge=0, le=200)
    """The harmonics of each cycle, up to half its period, in place of Prophet's defaults."""
    holidays: Country | None = None
    """The code of a country, such as PL, each of whose public holidays gets an effect."""
    holidays_mode: Mode | None = None
    """Whether holidays add to the trend or scale it, if not as the seasons do."""
    holidays_prior_scale: float = Field(default=10.0, gt=0)
    """How large the effects of holidays and regressors may be."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""
    scaling: Literal["absmax", "minmax"] = "absmax"
    """How Prophet brings the series to unit size."""
    algorithm: Literal["lbfgs", "newton"] = "lbfgs"
    """Stan's optimiser, of which Newton's is several times slower."""

    @model_validator(mode="after")
    def _bounds_go_with_logistic_growth(self) -> Self:
        if self.growth != "logistic":
            if self.cap is not None or self.floor is not None:
                raise ValueError("cap and floor apply only with growth: logistic")
        elif self.cap is None:
            raise ValueError("growth: logistic needs cap, the level at which the series saturates")
        elif self.cap <= (self.floor or 0):
            raise ValueError(f"cap must be above the floor, which is {self.floor or 0:g}")
        return self

    def takes_gaps(self) -> bool:
        return True

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def fit(self, history: History) -> Fit:
        from hfcast.models.prophet.fitting import fit_prophet

        return fit_prophet(self, history)
