"""The options of the theta method."""

from typing import ClassVar, Literal

from hfcast.models.base import Fit, History, Model


class Theta(Model):
    """Exponential smoothing of the adjusted series, with half of its linear trend as drift."""

    libraries: ClassVar[tuple[str, ...]] = ("numba",)

    type: Literal["theta"] = "theta"
    season: Literal["auto", "additive", "multiplicative", "none"] = "auto"
    """How to adjust for the season, where auto first tests for one."""

    def compiled_parts(self) -> tuple[str, ...]:
        return ("hfcast.models.theta.fitting:compile_theta",)

    def fit(self, history: History) -> Fit:
        from hfcast.models.theta.fitting import fit_theta

        return fit_theta(self, history)
