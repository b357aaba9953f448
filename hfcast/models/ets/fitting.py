"""Fits ETS to one history: the seasons, the candidates, and the choice among them."""

from dataclasses import replace
from functools import partial
from itertools import islice

from hfcast.models.averaging import pick_or_average
from hfcast.models.base import Fit, FitError, History
from hfcast.models.ets.forms import candidate_forms
from hfcast.models.ets.model import Ets
from hfcast.models.ets.native import Candidate, estimate_forms
from hfcast.models.explosion import explodes
from hfcast.models.seasonal_adjustment import (
    LONGEST_MODELLED_CYCLE,
    cycles_to_adjust,
    fit_adjusted,
    too_short_for_season,
)


def fit_ets(options: Ets, history: History) -> Fit:
    periods = (options.period,) if options.period else history.periods
    if options.season == "N" or not periods:
        return _fit_forms(options, 1, history)
    # A season that the user names is the shortest cycle's, and is modelled wherever it can be.
    cycles = cycles_to_adjust(periods[:1] if options.season else periods, len(history.values))
    if not cycles:
        return _fit_forms(options, round(periods[0]), history)
    unseasonal = options.model_copy(update={"season": "N"})
    fit = fit_adjusted(history, cycles, partial(_fit_forms, unseasonal, 1))
    if options.season == "M" and not fit.fallback:
        reason = f"a season of period above {LONGEST_MODELLED_CYCLE} is additive, by STL"
        return replace(fit, fallback=reason)
    return fit


def _fit_forms(options: Ets, period: int, history: History) -> Fit:
    values = history.values
    forms = candidate_forms(options, values, period)
    if options.engine == "native":
        candidates = estimate_forms(forms, values)
    else:
        from hfcast.models.ets.library import estimate_with_statsmodels

        candidates = estimate_with_statsmodels(forms, values)
    if not candidates:
        raise FitError("no form of ETS has a finite likelihood")

    def criterion(candidate: Candidate) -> float:
        return getattr(candidate.score, options.criterion)

    sound = (
        candidate
        for candidate in sorted(candidates, key=criterion)
        if not (candidate.form.multiplies and explodes(candidate.to_fit(), values))
    )
    kept = list(islice(sound, None if options.average else 1))
    if not kept:
        raise FitError("every allowed form of ETS explodes")
    fit = pick_or_average(kept, criterion, lambda one: one.to_fit(), options.average)
    if period > 1 and all(form.season == "N" for form in forms):
        return replace(fit, fallback=too_short_for_season(len(values), period))
    return fit
