"""Forecasts that were made elsewhere."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hfcast.core.options import ConfigPath
from hfcast.models.model import Model


class Supplied(Model):
    """Forecasts read from a file. Rows inside the training period serve as fitted values."""

    type: Literal["supplied"] = "supplied"
    path: ConfigPath | None = None
    """A table with `time`, and perhaps `series` and `origin`. The default is the data's own."""
    column: str | None = None
    """The column of forecasts. The default is `mean` in a file of its own, or else the name."""
    deviation: str | None = None
    """A column of standard deviations. With neither this nor quantiles, the spread is that of the
    training errors."""
    quantiles: dict[Annotated[float, Field(gt=0, lt=1)], str] | None = None
    """The column of each probability, such as {0.1: low, 0.9: high}. Unless `deviation` is set,
    a file of its own is searched for columns like `lo_80`, `hi_80`, `q10`, `0.1` or `ETS-lo-80`."""

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.deviation and self.quantiles:
            raise ValueError("`deviation` and `quantiles` both give the spread. Keep one.")
        return self

    @property
    def mean_column(self) -> str:
        return self.column or ("mean" if self.path else self.label)

    @property
    def columns(self) -> list[str]:
        """The columns that the config names."""
        spread = [self.deviation] if self.deviation else (self.quantiles or {}).values()
        return list(dict.fromkeys([self.mean_column, *spread]))
