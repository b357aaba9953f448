"""ARIMA: its options, and the choice of regressors, seasons, differences and engine."""

from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hfcast.core.public_holidays import Country
from hfcast.core.training import History
from hfcast.features.special_days import AnyHoliday, Events
from hfcast.features.terms import Linear, Term, feature_matrix
from hfcast.models.arima.orders import Differencing, Orders
from hfcast.models.model import COMPILED_STL, Fit, FitError, MayLookBackLess
from hfcast.models.seasonal_adjustment import cycles_to_adjust, fit_adjusted, too_short_for_season

_Lags = Annotated[int, Field(ge=0, le=60)]
_SeasonalLags = Annotated[int, Field(ge=0, le=6)]
_Differences = Annotated[int, Field(ge=0, le=2)]
# A judgement: with fewer values, AICc's penalty would drop the mean and forecast zero.
_FEWEST_TO_DROP_MEAN = 10
_LONGEST_SEASONAL_LAG = 1500  # periods. It bounds memory, as the filter holds its square


class Arima(MayLookBackLess):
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
            ("hfcast.models.arima.compiled_arima:compile_arima", COMPILED_STL)
            if self.engine == "native"
            else (COMPILED_STL,)
        )

    def fit(self, history: History) -> Fit:
        prepared = _with_regressors(self, history)
        fit = _fit_fixed(self, prepared) if self.order else _fit_automatic(self, prepared)
        return replace(
            fit,
            predict=lambda later: fit.predict(
                prepared if later is history else _with_regressors(self, later)
            ),
        )


def _with_regressors(options: Arima, history: History) -> History:
    """The history with this model's own regressors and period, and no others."""
    country, events = options.holidays or history.holidays, Events(history.events)
    terms: list[Term] = [*map(Linear, options.regressors), AnyHoliday(country), events]
    holidays = [f"holiday ({country})"] if country else []
    names = [*options.regressors, *holidays, *events.names]
    regressors = dict(zip(names, feature_matrix(terms, history).T, strict=True))
    periods = (options.period,) if options.period else history.periods
    return replace(history, regressors=regressors, periods=periods)


def _fit_fixed(options: Arima, history: History) -> Fit:
    from hfcast.models.arima.compiled_arima import fit_orders
    from hfcast.models.arima.differenced import check_length

    ar, ordinary, ma = options.order or (0, 0, 0)
    seasonal_ar, seasonal, seasonal_ma = options.seasonal_order or (0, 0, 0)
    reach = max(seasonal_ar + seasonal, seasonal_ma) * history.period
    if reach and history.period == 1:
        raise FitError("seasonal_order needs a period above 1")
    if reach > _LONGEST_SEASONAL_LAG:
        raise FitError(f"a seasonal lag of {reach:,} is over the limit, {_LONGEST_SEASONAL_LAG:,}")
    differencing = Differencing(ordinary, seasonal, history.period)
    check_length(history, differencing)
    constant = differencing.total == 0 if options.constant is None else options.constant
    orders = Orders(ar, ma, seasonal_ar, seasonal_ma, constant)
    if options.engine == "native":
        return fit_orders(history, orders, differencing)
    from hfcast.models.arima.arima_libraries import fit_with_statsmodels

    return fit_with_statsmodels(history, orders, differencing)


def _fit_automatic(options: Arima, history: History) -> Fit:
    count, period = len(history.values), history.period
    if cycles := cycles_to_adjust(history.periods, count):
        return fit_adjusted(history, cycles, partial(_search, options))
    if period > 1 and count <= 2 * period and not options.seasonal_differences:
        fit = _search(options, replace(history, periods=()))
        return replace(fit, fallback=too_short_for_season(count, period))
    return _search(options, history)


def _search(options: Arima, history: History) -> Fit:
    from hfcast.models.arima.compiled_arima import fit_searched
    from hfcast.models.arima.differenced import check_length, choose_differencing

    differencing = choose_differencing(
        history, options.differences, options.seasonal_differences, bool(options.constant)
    )
    check_length(history, differencing)
    constants = [False, True] if options.constant is None else [options.constant]
    if differencing.total > 1:
        constants = [False]
    elif (
        options.constant is None
        and not differencing.total
        and len(history.values) < _FEWEST_TO_DROP_MEAN
    ):
        constants = [True]
    limits = _search_limits(options, len(history.values), history.period)
    if options.engine == "native":
        return fit_searched(
            history, differencing, limits, constants, options.criterion, options.average
        )
    from hfcast.models.arima.arima_libraries import fit_with_pmdarima

    return fit_with_pmdarima(history, differencing, limits, constants, options.criterion)


def _search_limits(options: Arima, count: int, period: int) -> tuple[int, ...]:
    """Returns the highest p, q, P and Q for the search to try.

    No lag exceeds a third of the series, and p and q stay below any seasonal period.
    """
    ordinary = min(count // 3, period - 1) if period > 1 else count // 3
    seasonal = count // (3 * period) if period > 1 else 0
    return (
        min(options.max_p, ordinary),
        min(options.max_q, ordinary),
        min(options.max_seasonal_p, seasonal),
        min(options.max_seasonal_q, seasonal),
    )
