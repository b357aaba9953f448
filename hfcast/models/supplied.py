"""Forecasts that were made elsewhere."""

from typing import Literal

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
    """A column of standard deviations. The default is the spread of the training errors."""

    @property
    def columns(self) -> list[str]:
        mean = self.column or ("mean" if self.path else self.label)
        return [mean, self.deviation] if self.deviation else [mean]
