"""Seasonal forecasts from plain ARMA models of interleaved subseries."""

from typing import Annotated, Literal

from pydantic import Field

from hfcast.models.base import Model


class DecimatedArima(Model):
    """A weighted sum, over strides, of ARMA forecasts of every stride-th value."""

    type: Literal["decimated_arima"] = "decimated_arima"
    strides: tuple[Annotated[int, Field(ge=1)], ...] | None = Field(default=None, min_length=1)
    """The steps between a subseries' values, by default the proper divisors of the period."""
    weights: tuple[Annotated[float, Field(ge=0)], ...] | Literal["equal", "learn"] = "equal"
    """A weight for each stride, or learn to choose them on the end of the training data."""
