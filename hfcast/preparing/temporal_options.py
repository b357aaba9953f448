"""An entry of a config's `temporal` list."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from hfcast.core.options import Options
from hfcast.reading.frequencies import spacing_named


class TemporalOptions(Options):
    """A coarser frequency, given by its name alone or as a mapping."""

    frequency: str
    """Such as daily, weekly, monthly, quarterly, yearly or 4w."""
    first_month: int | None = Field(default=None, ge=1, le=12)
    """The month in which a fiscal year starts, from 1 for January. By default as in
    `data.fiscal_year`."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: object) -> object:
        return {"frequency": given} if isinstance(given, str) else given

    @field_validator("frequency")
    @classmethod
    def named(cls, name: str) -> str:
        """Returns the frequency's canonical name."""
        spacing = spacing_named(name)
        if spacing.business:
            raise ValueError("write daily, which skips the days that the data skips")
        return spacing.name

    @model_validator(mode="after")
    def _months_have_a_first(self) -> Self:
        if self.first_month and spacing_named(self.frequency).months < 2:
            raise ValueError(f"`first_month` is for quarters or years, not {self.frequency}")
        return self
