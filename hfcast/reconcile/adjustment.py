"""An entry of `forecast.adjustments`."""

from typing import Self

from pydantic import Field, model_validator

from hfcast.preparing.changes import Change, WrittenChange, parse_change
from hfcast.reading.data_options import Span
from hfcast.reading.reading_options import Text, Texts


class Adjustment(Span):
    """A judgement that overrules the forecast. It takes one of `change`, `value` and `total`."""

    series: Texts = Field(default=("Total",), min_length=1)
    """The series, as the results name them. With several, each is adjusted alike."""
    change: WrittenChange | None = None
    """In each period: an amount to add (-30), or a signed percentage ("+10%")."""
    value: float | None = None
    """The value of each period."""
    total: float | None = None
    """The sum over the whole span, with its actuals so far; under `aggregate: mean`, the mean."""
    reason: Text | None = None
    """Why. It is kept beside the forecast."""

    @model_validator(mode="after")
    def _says_one_thing(self) -> Self:
        if sum(each is not None for each in (self.change, self.value, self.total)) != 1:
            raise ValueError("give one of `change`, `value` and `total`")
        return self

    @property
    def each_period(self) -> Change | None:
        """The change that it makes to each period, or None for a `total`."""
        if self.value is not None:
            return Change(0, self.value)
        return None if self.change is None else parse_change(self.change)

    @property
    def wording(self) -> str:
        """Its amount, as a message gives it."""
        if isinstance(self.change, str):
            return self.change
        if self.change is not None:
            return f"{self.change:+,.12g}"
        return f"= {self.value:,.12g}" if self.total is None else f"total = {self.total:,.12g}"


class Override(Adjustment):
    """An adjustment that was typed into the file of `forecast.overrides`."""

    place: str
    """Its file, sheet and cell."""
