"""The options of ARIMA."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hfcast.models.base import COMPILED_STL, Fit, History, Model
from hfcast.models.calendar import Country

_Lags = Annotated[int, Field(ge=0, le=60)]
_SeasonalLags = Annotated[int, Field(ge=0, le=6)]
_Differences = Annotated[int, Field(ge=0, le=2)]


class Arima(Model):
    """Seasonal ARIMA. The orders are found by a stepwise search unless `order` is given."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy", "statsmodels", "pmdarima", "holidays")

    type: Literal["arima"] = "arima"
    order: tuple[_Lags, _Differences, _Lags] | None = None
    """Fixed orders [p, d, q]; searched for when omitted."""
    seasonal_order: tuple[_SeasonalLags, _Differences, _SeasonalLags] | None = None
    """Fixed seasonal orders [P, D, Q], to go with `order`; none when omitted."""
    constant: bool | None = None
    """Include a mean, or a drift after one difference; by default searched for, or a mean only."""
    period: int | None = Field(default=None, ge=1, le=100_000)
    """The length of the seasonal cycle, in place of the data's own cycles."""
    differences: _Differences | None = None
    """The d of the search; by default the KPSS test decides."""
    seasonal_differences: int | None = Field(default=None, ge=0, le=1)
    """The D of the search; by default the strength of the season decides."""
    max_p: _Lags = 5
    """The highest autoregressive order that the search tries."""
    max_q: _Lags = 5
    """The highest moving-average order that the search tries."""
    max_seasonal_p: _SeasonalLags = 2
    """The highest seasonal autoregressive order that the search tries."""
    max_seasonal_q: _SeasonalLags = 2
    """The highest seasonal moving-average order that the search tries."""
    criterion: Literal["aicc", "aic", "bic"] = "aicc"
    """The information criterion that ranks the candidates."""
    average: bool = False
    """Average the candidates that the search visits, weighted by the criterion."""
    regressors: tuple[str, ...] = ()
    """The regressors, by name, for a regression with ARIMA errors."""
    holidays: Country | None = None
    """A country code, such as PL, whose public holidays become a regressor."""
    engine: Literal["native", "statsmodels", "pmdarima"] = "native"
    """The code that fits: statsmodels takes fixed orders, and pmdarima searches."""

    @model_validator(mode="after")
    def _check_orders(self) -> Self:
        if self.order is None:
            if self.seasonal_order is not None:
                raise ValueError("seasonal_order needs order too, such as order: [0, 1, 1]")
            if self.engine == "statsmodels":
                raise ValueError("engine statsmodels needs an order; engine pmdarima searches")
            differences = (self.differences or 0) + (self.seasonal_differences or 0)
        else:
            if self.engine == "pmdarima":
                raise ValueError("engine pmdarima searches; engine statsmodels takes an order")
            if self.differences is not None or self.seasonal_differences is not None:
                raise ValueError("with order, give the differences in order and seasonal_order")
            differences = self.order[1] + (self.seasonal_order or (0, 0, 0))[1]
        if self.constant and differences > 1:
            raise ValueError("a constant needs at most one difference, seasonal ones included")
        if self.average and (self.order is not None or self.engine != "native"):
            raise ValueError("average needs the native engine's search, so no order or engine")
        return self

    def takes_gaps(self) -> bool:
        return self.engine != "pmdarima"

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors

    def compiled_parts(self) -> tuple[str, ...]:
        return (
            ("hfcast.models.arima.native:compile_arima", COMPILED_STL)
            if self.engine == "native"
            else (COMPILED_STL,)
        )

    def fit(self, history: History) -> Fit:
        from hfcast.models.arima.fitting import fit_arima

        return fit_arima(self, history)
