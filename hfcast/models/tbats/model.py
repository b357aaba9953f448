"""The options of TBATS."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from hfcast.models.base import Fit, History, Model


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
        return ("hfcast.models.tbats.fitting:compile_tbats",)

    def fit(self, history: History) -> Fit:
        from hfcast.models.tbats.fitting import fit_tbats

        return fit_tbats(self, history)
