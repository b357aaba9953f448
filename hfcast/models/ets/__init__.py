"""Exponential smoothing: its options, and the choice of seasons and forms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from hfcast.core.arrays import FloatArray
from hfcast.core.training import History
from hfcast.models.averaged_fits import pick_or_average
from hfcast.models.ets.forms import EtsCandidate, Form, candidate_forms
from hfcast.models.explosion import multiplies_out_of_bounds
from hfcast.models.model import COMPILED_STL, Fit, FitError, MayLookBackLess
from hfcast.models.seasonal_adjustment import (
    LONGEST_MODELLED_CYCLE,
    cycles_to_adjust,
    fit_adjusted,
    too_short_for_season,
)


class Ets(MayLookBackLess):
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
    beware_spikes: bool = False
    """Choose additive errors for a series with a spike, which multiplicative ones would follow."""
    engine: Literal["native", "statsmodels"] = "native"
    """The code that estimates each candidate."""

    def compiled_parts(self) -> tuple[str, ...]:
        return (
            ("hfcast.models.ets.compiled_ets:compile_ets", COMPILED_STL)
            if self.engine == "native"
            else (COMPILED_STL,)
        )

    def only_picks_a_form(self) -> bool:
        return self.engine == "native" and not (
            self.average or self.beware_spikes or self.transform
        )

    def seasons(self, periods: Sequence[float], count: int) -> tuple[int, list[float]]:
        """Returns the seasonal period for ETS, and the cycles for STL to remove first."""
        periods = (self.period,) if self.period else periods
        if self.season == "N" or not periods:
            return 1, []
        # A season that the user names is the shortest cycle's, and is modelled wherever it can be.
        cycles = cycles_to_adjust(periods[:1] if self.season else periods, count)
        return 1 if cycles else round(periods[0]), cycles

    def fit(self, history: History) -> Fit:
        period, cycles = self.seasons(history.periods, len(history.values))
        if not cycles:
            return _fit_forms(self, period, history)
        unseasonal = self.model_copy(update={"season": "N"})
        fit = fit_adjusted(history, cycles, partial(_fit_forms, unseasonal, 1))
        if self.season == "M" and not fit.fallback:
            reason = f"a season of period above {LONGEST_MODELLED_CYCLE} is additive, by STL"
            return replace(fit, fallback=reason)
        return fit


def _fit_forms(options: Ets, period: int, history: History) -> Fit:
    from hfcast.models.ets.compiled_ets import estimate_forms

    values = history.values
    error = options.error or (
        "A" if options.beware_spikes and _has_spikes(values, period) else None
    )
    forms = candidate_forms(error, options.trend, options.season, values, period)
    if options.engine == "native":
        candidates = estimate_forms(forms, values)
    else:
        from hfcast.models.ets.statsmodels_ets import estimate_with_statsmodels

        candidates = estimate_with_statsmodels(forms, values)
    if not candidates:
        raise FitError("no form of ETS has a finite likelihood")

    def criterion(candidate: EtsCandidate) -> float:
        return getattr(candidate.score, options.criterion)

    fits: dict[Form, Fit] = {}

    def to_fit(candidate: EtsCandidate) -> Fit:
        if candidate.form not in fits:
            fits[candidate.form] = candidate.to_fit()
        return fits[candidate.form]

    sound = (
        candidate
        for candidate in sorted(candidates, key=criterion)
        if not (candidate.form.multiplies and multiplies_out_of_bounds(to_fit(candidate), values))
    )
    kept = list(islice(sound, None if options.average else 1))
    if not kept:
        raise FitError("every allowed form of ETS explodes")
    fit = pick_or_average(kept, criterion, to_fit, values, options.average)
    if period > 1 and all(form.season == "N" for form in forms):
        return replace(fit, fallback=too_short_for_season(len(values), period))
    return fit


def _has_spikes(values: FloatArray, period: int) -> bool:
    """Whether a value is twice its neighbours in time, and twice that of a cycle earlier."""
    if len(values) < period + 2:
        return False
    neighbours = [values[period - 1 : -2], values[period + 1 :], values[: -period - 1]]
    return bool((values[period:-1] > 2 * np.maximum.reduce(neighbours)).any())
