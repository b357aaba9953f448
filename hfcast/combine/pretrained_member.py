"""How `chronos` joins an ensemble: its spread, and the prior and options it gets in `auto`."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from hfcast.combine.ensemble import FEWEST_FOR_SEASONS, Member, Priors
from hfcast.core.distribution import Distribution
from hfcast.core.panel import MONTHLY, WEEKLY
from hfcast.core.training import TrainingSet
from hfcast.features.responses import is_indicator
from hfcast.features.terms import step_in_days
from hfcast.models.chronos import Chronos


class _Preset(NamedTuple):
    share: float  # of the blend, before any evidence
    context: int  # values


# From blends on the arena's ten older sets, and on earlier origins of the other four. Days and
# weeks need a context of over a year. Hours that have a guide gain nothing from over 11 days.
_GUIDED_HOURS, _HOURS = _Preset(0.5, 256), _Preset(0.5, 512)
_DAYS, _WEEKS, _SLOWER = _Preset(0.5, 512), _Preset(0.5, 256), _Preset(0.2, 256)
# With two years of weekly sales it misses the peaks of the season, which the others know by date.
_FEWEST_CYCLES = 3


def suited(member: Member, others: Sequence[Member], training: TrainingSet) -> Member:
    """Returns a `chronos` member with its unset `context`, `guide` and `prior` set for the data.

    Any other member is returned as it is.
    """
    model = member.model
    if not isinstance(model, Chronos):
        return member
    training = training.with_regressors(model.regressors_among(training.regressors))
    guide = model.guide or ("additive" if _needs_guide(training) else "none")
    preset = _preset(step_in_days(training), guide == "additive")
    model = model.model_copy(update={"guide": guide, "context": model.context or preset.context})
    if member.prior is not None:
        return member.model_copy(update={"model": model})
    fewest = max(member.min_values, _FEWEST_CYCLES * training.period, FEWEST_FOR_SEASONS)
    return Member(model=model, prior=_priors(preset.share, others), min_values=fewest)


def as_normal(forecast: Distribution) -> Distribution:
    """The normal with the same point forecast, and as wide an 80% interval.

    A blend gets its skew once it is calibrated. Averaging a long-tailed member's quantiles with
    the others' normal ones instead made the CRPS of an epidemic's forecasts 80% worse.
    """
    lower, upper = forecast.interval(80)
    return Distribution(forecast.mean, (upper - lower) / (2 * NormalDist().inv_cdf(0.9)))


def _needs_guide(training: TrainingSet) -> bool:
    """Whether Chronos should get the additive model's fit in place of the regressors.

    Chronos cannot learn a curved effect from a short context, and each regressor costs as much time
    as the series itself.
    """
    known = [values[0, : training.lengths[0]] for values in training.regressors.values()]
    return len(known) > 1 or not all(is_indicator(each[np.isfinite(each)]) for each in known)


def _preset(step: float, is_guided: bool) -> _Preset:
    if step < 1:
        return _GUIDED_HOURS if is_guided else _HOURS
    return _DAYS if step < WEEKLY else _WEEKS if step < MONTHLY else _SLOWER


def _priors(share: float, others: Sequence[Member]) -> Priors:
    """Returns the prior weights that give Chronos this share of an ensemble with `others`.

    It gets none on a series with many zeros, since it forecasts the median.
    """
    theirs = [each.prior for each in others if isinstance(each.prior, Priors)]
    odds = share / (1 - share)
    return Priors(
        regular=odds * sum(each.regular for each in theirs),
        trending=odds * sum(each.trending or 0 for each in theirs),
    )
