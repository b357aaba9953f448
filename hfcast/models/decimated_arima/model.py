"""The options of decimated ARIMA."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from hfcast.models.arima.model import Arima
from hfcast.models.base import Fit, History, Model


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
        from hfcast.models.decimated_arima.fitting import fit_decimated

        return fit_decimated(self, history)
