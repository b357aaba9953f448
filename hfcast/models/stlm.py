"""STL decomposition, with ETS or ARIMA on what the seasons leave."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from hfcast.core import limits
from hfcast.core.training import History
from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.models.model import Fit, Model
from hfcast.models.seasonal_adjustment import fit_adjusted

_Period = Annotated[float, Field(ge=2, le=limits.TIME_GRID_LENGTH)]


class Stlm(Model):
    """Repeats the last cycle of each season, and models the adjusted series."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy")

    type: Literal["stlm"] = "stlm"
    method: Literal["ets", "arima"] = "ets"
    """The automatic model of the seasonally adjusted series."""
    periods: tuple[_Period, ...] | None = Field(default=None, min_length=1, max_length=10)
    """The lengths of the cycles to remove, by default those of the data's frequency."""

    def compiled_parts(self) -> tuple[str, ...]:
        return self._inner().compiled_parts()

    def fit(self, history: History) -> Fit:
        return fit_adjusted(history, self.periods or history.periods, self._inner().fit)

    def _inner(self) -> Model:
        return Ets() if self.method == "ets" else Arima()
