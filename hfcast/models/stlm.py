"""STL decomposition, with ETS or ARIMA on what the seasons leave."""

from typing import Annotated, Literal

from pydantic import Field

from hfcast.models.base import Model


class Stlm(Model):
    """Repeats the last cycle of each season, and models the adjusted series."""

    type: Literal["stlm"] = "stlm"
    method: Literal["ets", "arima"] = "ets"
    """The automatic model of the seasonally adjusted series."""
    periods: tuple[Annotated[float, Field(ge=2)], ...] | None = Field(default=None, min_length=1)
    """The lengths of the cycles to remove, by default those of the data's frequency."""
