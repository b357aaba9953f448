"""The options of the regression."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, field_validator

from hfcast.core import limits
from hfcast.models.base import Fit, History, Model
from hfcast.models.calendar import Country
from hfcast.models.regression.cycle_options import Form, checked_form


class Regression(Model):
    """Least squares on a trend, cycles, holidays, regressors and earlier values."""

    libraries: ClassVar[tuple[str, ...]] = ("holidays",)

    type: Literal["regression"] = "regression"
    trend: Literal["none", "linear", "quadratic"] = "linear"
    """The polynomial in time."""
    cycles: dict[str, Form] | None = None
    """The form of each cycle (month, quarter, weekday, hour or a number of periods): dummies,
    harmonics, {harmonics: K}, none, or factors such as [4, 3]."""
    regressors: tuple[str, ...] = ()
    """The names of explanatory variables in the data."""
    holidays: Country | None = None
    """The code of a country, such as PL, whose public holidays share one effect."""
    easter_offsets: tuple[Annotated[int, Field(ge=-180, le=180)], ...] = ()
    """More holidays, in days from Western Easter Sunday, such as -1 for Holy Saturday."""
    holiday_dates: tuple[date, ...] = ()
    """More holidays, by date."""
    lags: tuple[Annotated[int, Field(ge=1, le=limits.TIME_GRID_LENGTH)], ...] = Field(
        default=(), max_length=1000
    )
    """The earlier values to regress on, in periods back."""

    @field_validator("trend", mode="before")
    @classmethod
    def _trend_may_be_a_switch(cls, trend: Any) -> Any:
        if isinstance(trend, bool):
            return "linear" if trend else "none"
        return trend

    @field_validator("cycles", mode="before")
    @classmethod
    def _forms_suit_their_cycles(cls, cycles: Any) -> Any:
        if not isinstance(cycles, Mapping):
            return cycles
        return {str(name): checked_form(str(name), form) for name, form in cycles.items()}

    @field_validator("lags")
    @classmethod
    def _lags_ascend(cls, lags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(lags)))

    def takes_gaps(self) -> bool:
        return True

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def fit(self, history: History) -> Fit:
        from hfcast.models.regression.fitting import fit_regression

        return fit_regression(self, history)
