"""The options of exponential smoothing."""

from typing import ClassVar, Literal

from pydantic import Field

from hfcast.models.base import COMPILED_STL, Fit, History, Model


class Ets(Model):
    """Exponential smoothing. Each of error, trend and season is chosen unless it is given."""

    libraries: ClassVar[tuple[str, ...]] = ("numba", "scipy", "statsmodels")

    type: Literal["ets"] = "ets"
    error: Literal["A", "M"] | None = None
    """Additive or multiplicative errors; chosen when omitted."""
    trend: Literal["N", "A", "Ad", "M", "Md"] | None = None
    """No, additive or multiplicative trend, with d for damped; N, A or Ad when omitted."""
    season: Literal["N", "A", "M"] | None = None
    """No, additive or multiplicative season; chosen when omitted."""
    period: int | None = Field(default=None, ge=1, le=100_000)
    """The length of the seasonal cycle, in place of the data's own cycles."""
    criterion: Literal["aicc", "aic", "bic"] = "aicc"
    """The information criterion that ranks the candidates."""
    average: bool = False
    """Average all candidates, weighted by the criterion, instead of picking the best."""
    engine: Literal["native", "statsmodels"] = "native"
    """The code that estimates each candidate."""

    def compiled_parts(self) -> tuple[str, ...]:
        return (
            ("hfcast.models.ets.native:compile_ets", COMPILED_STL)
            if self.engine == "native"
            else (COMPILED_STL,)
        )

    def fit(self, history: History) -> Fit:
        from hfcast.models.ets.fitting import fit_ets

        return fit_ets(self, history)
