"""What names an ARIMA model: its differences and its orders."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray


class Differencing(NamedTuple):
    ordinary: int
    seasonal: int
    period: int

    @property
    def total(self) -> int:
        return self.ordinary + self.seasonal

    @property
    def lost(self) -> int:
        """How many values the differencing loses at the start."""
        return self.ordinary + self.seasonal * self.period

    @property
    def constant_name(self) -> str:
        return "drift" if self.total else "mean"

    def apply(self, values: FloatArray) -> FloatArray:
        """The differences along the last axis."""
        for lag in self._lags():
            values = values[..., lag:] - values[..., :-lag]
        return values

    def polynomial(self) -> FloatArray:
        """The coefficients a of 1 - a₁B - a₂B² - ..."""
        product = np.zeros(self.lost + 1)
        product[0] = 1
        for lag in self._lags():
            product[lag:] = product[lag:] - product[:-lag]
        return -product[1:]

    def constant_term(self, length: int) -> FloatArray:
        """The regressor of the mean, or of the drift per period."""
        return np.arange(1.0, length + 1) if self.total else np.ones(length)

    def _lags(self) -> list[int]:
        return [1] * self.ordinary + [self.period] * self.seasonal


class Orders(NamedTuple):
    ar: int
    ma: int
    seasonal_ar: int
    seasonal_ma: int
    constant: bool

    @property
    def lags(self) -> tuple[int, int, int, int]:
        return self[:4]


def specification(orders: Orders, differencing: Differencing, has_regressors: bool) -> str:
    """Names the model, such as ARIMA(0,1,1)(0,1,1)[4], or ARIMA(1,1,0) with drift."""
    name = f"ARIMA({orders.ar},{differencing.ordinary},{orders.ma})"
    seasonal = (orders.seasonal_ar, differencing.seasonal, orders.seasonal_ma)
    if any(seasonal):
        name += f"({','.join(map(str, seasonal))})[{differencing.period}]"
    if has_regressors:
        return f"Regression with {name} errors" + (
            " and drift" if orders.constant and differencing.total else ""
        )
    if differencing.total:
        return f"{name} with drift" if orders.constant else name
    return f"{name} with {'non-zero' if orders.constant else 'zero'} mean"
