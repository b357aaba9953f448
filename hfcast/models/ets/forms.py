"""The forms of ETS, and which of them a series may take."""

from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from hfcast.core.arrays import FloatArray
from hfcast.models.model import Fit, FitError
from hfcast.numerics.likelihood import Criteria

_SPARE_VALUES = 3  # values beyond its parameters that a candidate form needs. A judgement.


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
        """The number of parameters: smoothing ones, free initial states and the variance."""
        seasonal = self.period if self.season != "N" else 0
        return 3 + 2 * (self.trend != "N") + self.is_damped + seasonal


def candidate_forms(
    error: str | None, trend: str | None, season: str | None, values: FloatArray, period: int
) -> list[Form]:
    """Returns the forms that the options allow and the series can support, the simpler first."""
    return _forms(error, trend, season, period, len(values), not values.min() <= 0)


@lru_cache(maxsize=256)
def _forms(
    error: str | None,
    trend: str | None,
    season: str | None,
    period: int,
    count: int,
    is_positive: bool,
) -> list[Form]:
    seasons = [season] if season else ["N", "A", "M"]
    if period == 1 or count < 2 * period:
        seasons = ["N"] if "N" in seasons else []
    if not seasons:
        cause = f"two cycles of {period} values" if period > 1 else "a period above 1"
        raise FitError(f"a seasonal ETS needs {cause}")
    trends = [trend] if trend else ["N", "A", "Ad"]
    errors = [error] if error else ["A", "M"]
    forms = [
        Form(its_error, its_trend, its_season, 1 if its_season == "N" else period)
        for its_season, its_trend, its_error in product(seasons, trends, errors)
    ]
    # Additive errors under a multiplicative part are unstable, so must be asked for.
    forms = [
        form
        for form in forms
        if form.error == "M" or not form.multiplies or (error and (form.season != "M" or season))
    ]
    if not is_positive:
        forms = [form for form in forms if not form.multiplies]
    if not forms:
        raise FitError("a multiplicative ETS needs values above zero")
    supported = [form for form in forms if form.parameters + _SPARE_VALUES <= count]
    if not supported and forms[0].parameters > count:
        raise FitError(f"{count} values are too few for {forms[0].name}")
    return supported or forms[:1]


class EtsCandidate(NamedTuple):
    form: Form
    score: Criteria
    to_fit: Callable[[], Fit]
