"""The standard theta method: exponential smoothing with half the linear trend as drift."""

from typing import Literal

from hfcast.models.base import Model


class Theta(Model):
    """Assimakopoulos and Nikolopoulos's method, on the seasonally adjusted series."""

    type: Literal["theta"] = "theta"
    season: Literal["auto", "additive", "multiplicative", "none"] = "auto"
    """How to adjust for the season, where auto first tests for one."""
