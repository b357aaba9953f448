"""Estimates the candidate forms of ETS with the compiled recursions."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import History
from hfcast.models.ets.ets_likelihood import estimate
from hfcast.models.ets.ets_recursions import (
    ADDITIVE,
    ALPHA,
    BETA,
    GAMMA,
    LEAST,
    LEVEL,
    MULTIPLICATIVE,
    NONE,
    PHI,
    SEASONS,
    SLOPE,
    Shape,
    forecast,
)
from hfcast.models.ets.forms import EtsCandidate, Form
from hfcast.models.model import Fit
from hfcast.numerics.compiling import plain
from hfcast.numerics.likelihood import Criteria, gaussian_loglik, score
from hfcast.numerics.optimiser import EXACT

_CODES = {"N": NONE, "A": ADDITIVE, "M": MULTIPLICATIVE}
NO_START = np.empty(0)
# The lead, in points of both AICc and BIC, by which a season rules out the other forms without one.
# A judgement.
PLAINLY_BEHIND = 40.0


def estimate_forms(forms: Sequence[Form], values: FloatArray) -> list[EtsCandidate]:
    """Fits the ETS forms to a series, and returns a candidate for each that could be estimated.

    If the series is clearly seasonal, only the simplest non-seasonal form is tried.
    """
    scale = float(np.abs(values).sum()) / len(values) or 1.0
    scaled = plain(values) / scale
    starts: dict[tuple[str, str], FloatArray] = {}
    found: dict[Form, EtsCandidate] = {}

    def add(form: Form) -> None:
        """Estimates a form, starting from the same form with the other kind of error."""
        shape, lower, upper, size = layout(form)
        earlier = starts.get((form.trend, form.season), NO_START)
        parameters, mean_square = estimate(shape, scaled, earlier, lower, upper)
        if math.isfinite(mean_square):
            starts[form.trend, form.season] = parameters
            result = score(gaussian_loglik(mean_square, len(values), scale), size, len(values))
            to_fit = partial(_to_fit, form, parameters, scaled, scale, result)
            found[form] = EtsCandidate(form, result, to_fit)

    simplest, first, rest = in_turn(forms)
    for form in first:
        add(form)
    if not _is_plainly_seasonal(simplest, found):
        for form in rest:
            add(form)
    return [found[form] for form in forms if form in found]


def in_turn(forms: Sequence[Form]) -> tuple[Form, list[Form], list[Form]]:
    """Returns the simplest form, the forms to estimate first, and the remaining non-seasonal ones.

    The first are the seasonal forms and the simplest. A clear season makes the others needless.
    """
    simplest, *rest = [form for form in forms if form.season == "N"] or forms[:1]
    return simplest, [form for form in forms if form.season != "N" or form is simplest], rest


def _is_plainly_seasonal(simplest: Form, found: Mapping[Form, EtsCandidate]) -> bool:
    """Whether adding a season to the simplest form greatly improves both its AICc and its BIC.

    The other non-seasonal forms then have no chance.
    """
    without = found.get(simplest)
    return without is not None and any(
        min(without.score.aicc - each.score.aicc, without.score.bic - each.score.bic)
        > PLAINLY_BEHIND
        for form, each in found.items()
        if (form.error, form.trend) == (simplest.error, simplest.trend)
    )


def compile_ets() -> None:
    """Compiles the recursions, or loads them from the cache."""
    estimate_forms([Form("A", "N", "N", 1)], np.arange(8.0))[0].to_fit()


@cache
def layout(form: Form) -> tuple[Shape, FloatArray, FloatArray, int]:
    """Returns a form's numeric codes, its parameters' lower and upper bounds, and their count.

    A parameter that the form lacks is fixed by equal bounds.
    """
    bounds = np.tile([-np.inf, np.inf], (SEASONS + form.period - 1, 1))
    bounds[ALPHA] = LEAST, 1 - LEAST
    bounds[BETA] = 0, form.trend != "N"
    bounds[GAMMA] = 0, form.season != "N"
    bounds[PHI] = (0.8, 0.98) if form.is_damped else 1
    if form.trend == "N":
        bounds[SLOPE] = 0
    elif form.trend[0] == "M":
        bounds[[LEVEL, SLOPE], 0] = 1e-8
    shape = (_CODES[form.error], _CODES[form.trend[0]], _CODES[form.season], form.period)
    return shape, plain(bounds[:, 0]), plain(bounds[:, 1]), form.parameters


def error_variance(form: Form, values: FloatArray, fitted: FloatArray) -> float:
    errors = values / fitted - 1 if form.error == "M" else values - fitted
    return max(float(errors @ errors) / (len(values) - form.parameters + 1), EXACT)


def _to_fit(
    form: Form, parameters: FloatArray, scaled: FloatArray, scale: float, result: Criteria
) -> Fit:
    shape = layout(form)[0]
    fitted = forecast(shape, parameters, scaled, 0.0, 0)[0]
    variance = error_variance(form, scaled, fitted)

    def predict(history: History) -> Distribution:
        values = plain(history.values) / scale
        _, means, variances = forecast(shape, parameters, values, variance, history.horizon)
        return Distribution(scale * means, scale * np.sqrt(variances))

    return Fit(predict, scale * fitted, form.name, *result)
