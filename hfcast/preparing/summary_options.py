"""An entry of a config's `summaries`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hfcast.core import limits
from hfcast.core.options import Options
from hfcast.preparing.temporal_options import TemporalOptions


class SummaryOptions(Options):
    """One figure for many periods, such as a peak or the demand over a lead time."""

    of: Literal["sum", "mean", "max", "min"]
    """What is taken of the periods: by default of the whole horizon."""
    per: str | None = None
    """One figure for each of these longer periods, such as daily, weekly, monthly or yearly."""
    first: Annotated[int, Field(ge=1, le=limits.HORIZON, strict=True)] | str | None = None
    """Only so many first periods; or the column that has each leaf's own number."""
    times: str | None = None
    """A column or regressor, such as a price, by which each leaf's values are multiplied."""
    above: float | dict[str, float] | None = None
    """A threshold, whose chance of being passed is given: one for all, or one for each series."""

    @field_validator("per")
    @classmethod
    def _known_frequency(cls, name: str | None) -> str | None:
        return name and TemporalOptions.named(name)

    @field_validator("first")
    @classmethod
    def _is_no_number(cls, first: int | str | None) -> int | str | None:
        if isinstance(first, str) and first.lstrip("-").replace(".", "", 1).isdecimal():
            raise ValueError(f"expected a whole number from 1 to {limits.HORIZON:,}, or a column")
        return first

    @model_validator(mode="after")
    def _has_one_span(self) -> Self:
        if self.per and self.first:
            raise ValueError("give `per` or `first`, not both")
        return self

    @property
    def columns(self) -> list[str]:
        """The names of the columns that the summary needs, such as a price or a lead time."""
        return [name for name in (self.times, self.first) if isinstance(name, str)]

    @property
    def definition(self) -> str:
        """A description, such as `daily max`, or `sum of the first 10, times price`."""
        text = f"{self.per} {self.of}" if self.per else self.of
        text += f" of the first {self.first}" if self.first else ""
        return f"{text}, times {self.times}" if self.times else text
