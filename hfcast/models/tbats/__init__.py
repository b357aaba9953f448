"""TBATS: its options, and the choice of its cycles and transform."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from hfcast.core.training import History
from hfcast.models.explosion import multiplies_out_of_bounds
from hfcast.models.model import Fit, FitError, Model
from hfcast.models.seasonal_adjustment import too_short_for_season
from hfcast.models.transform import Transform

_FEWEST_VALUES = 6


class Tbats(Model):
    """Smoothing with trigonometric seasons of any period. What is omitted is chosen by AICc."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy")

    type: Literal["tbats"] = "tbats"
    periods: tuple[Annotated[float, Field(ge=2, le=100_000)], ...] | None = None
    """The lengths of the seasonal cycles, which may be fractions; by default the data's own."""
    trend: Literal["N", "A", "Ad"] | None = None
    """No trend, a linear one or a damped one; chosen when omitted."""
    box_cox: bool | None = None
    """Estimate a Box-Cox power along with the other parameters; chosen when omitted."""
    arma_errors: bool = True
    """Try ARMA errors, and keep them if they lower the AICc."""
    max_harmonics: int = Field(default=12, ge=1, le=50)
    """The most harmonics that one cycle may have."""

    def compiled_parts(self) -> tuple[str, ...]:
        return ("hfcast.models.tbats:compile_tbats",)

    def fit(self, history: History) -> Fit:
        from hfcast.models.tbats.structure_search import best_of, search, to_fit, with_arma_errors
        from hfcast.models.tbats.tbats_recursions import POWER

        values, count = np.array(history.values, dtype=float), len(history.values)
        is_positive = values.min() > 0
        if count < _FEWEST_VALUES:
            raise FitError(f"{count} values are too few for TBATS")
        if self.box_cox and not is_positive:
            raise FitError("box_cox needs values above zero")
        wanted = sorted(set(history.periods if self.periods is None else self.periods))
        periods = tuple(float(period) for period in wanted if 2 <= period <= count / 2)
        unit = float(np.exp(np.log(values).mean()) if is_positive else np.abs(values).mean()) or 1.0
        box_cox = False if self.box_cox is None and self.transform else self.box_cox
        best_with = partial(search, values / unit, self.trend, box_cox, self.max_harmonics)
        best = best_with(periods)
        if best.aicc == math.inf:
            periods = ()
        # Cycles that the user names stay in if they can. The data's own must earn their place.
        if best.structure.periods and not (periods and self.periods):
            best = best_of([best, best_with(())])
        if best.aicc == math.inf:
            raise FitError(f"{count} values are too few for TBATS")
        if self.arma_errors:
            best = with_arma_errors(best, values / unit)
        if not best.structure.box_cox:
            fit = to_fit(best, history, unit, unit)
        else:
            power = round(best.parameters[POWER], 4)
            transform = Transform(f"Box-Cox({power:g})", power, unit, self.bias_adjust)
            fit = transform.undo(to_fit(best, transform.apply(history), 0.0, 1.0), history)
            if not self.box_cox and multiplies_out_of_bounds(fit, values):
                return self.model_copy(update={"box_cox": False}).fit(history)
        left_out = [period for period in wanted if period not in periods]
        if left_out and (self.periods or not periods):
            return replace(fit, fallback=too_short_for_season(count, round(left_out[0])))
        return fit


def compile_tbats() -> None:
    """Compiles the recursions, or loads them from the cache."""
    history = History(np.arange(8.0), np.arange(8).astype("datetime64[s]"))
    Tbats(trend="N", arma_errors=False).fit(history)
