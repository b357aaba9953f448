"""The forms of ETS, and which of them a series may take."""

from itertools import product
from typing import NamedTuple

from hfcast.core.arrays import FloatArray
from hfcast.models.base import FitError
from hfcast.models.ets.model import Ets

_SPARE_VALUES = 3  # beyond the parameters, for a form to be a candidate


class Form(NamedTuple):
    error: str
    trend: str
    season: str
    period: int  # 1 without a season

    @property
    def name(self) -> str:
        return f"ETS({self.error},{self.trend},{self.season})"

    @property
    def is_damped(self) -> bool:
        return self.trend.endswith("d")

    @property
    def multiplies(self) -> bool:
        return "M" in (self.error, self.trend[0], self.season)

    @property
    def parameters(self) -> int:
        """Smoothing parameters, free initial states and the variance."""
        seasonal = self.period if self.season != "N" else 0
        return 3 + 2 * (self.trend != "N") + self.is_damped + seasonal


def candidate_forms(options: Ets, values: FloatArray, period: int) -> list[Form]:
    """The forms that the options allow and the series can support, the simpler first."""
    count = len(values)
    seasons = [options.season] if options.season else ["N", "A", "M"]
    if period == 1 or count < 2 * period:
        seasons = [season for season in seasons if season == "N"]
    if not seasons:
        cause = f"two cycles of {period} values" if period > 1 else "a period above 1"
        raise FitError(f"a seasonal ETS needs {cause}")
    trends = [options.trend] if options.trend else ["N", "A", "Ad"]
    errors = [options.error] if options.error else ["A", "M"]
    forms = [
        Form(error, trend, season, 1 if season == "N" else period)
        for season, trend, error in product(seasons, trends, errors)
        # Additive errors under a multiplicative part are unstable, so must be asked for.
        if error == "M"
        or "M" not in (trend[0], season)
        or (options.error and (season != "M" or options.season))
    ]
    if values.min() <= 0:
        forms = [form for form in forms if not form.multiplies]
    if not forms:
        raise FitError("a multiplicative ETS needs values above zero")
    supported = [form for form in forms if form.parameters + _SPARE_VALUES <= count]
    if not supported and forms[0].parameters > count:
        raise FitError(f"{count} values are too few for {forms[0].name}")
    return supported or forms[:1]
