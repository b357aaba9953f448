"""Which methods `hfcast forecast` may choose from, and which it chooses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfcast.config.plan import Plan
from hfcast.core.errors import InputError, counted, some_of
from hfcast.core.names import BASE, Method, best_method
from hfcast.core.window import MOST_ORIGINS, Window, training_needed
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.scoring import Scoring
from hfcast.engine.study import Study
from hfcast.models.supplied import Supplied
from hfcast.reconcile.least_squares import AutoReconciliation


def plan_for_forecasting(plan: Plan) -> Plan:
    """Returns the plan without `evaluation.hide`, and with the benchmark set to be reconciled.

    The benchmark can then compete with the other methods.
    """
    evaluation = plan.config.evaluation.model_copy(update={"hide": None})
    plan = replace(plan, config=plan.config.model_copy(update={"evaluation": evaluation}))
    name = plan.benchmark.model
    if name not in plan.models:
        return plan
    return replace(
        plan, models=plan.models | {name: plan.models[name].model_copy(update={"reconcile": True})}
    )


def without_unfinished_tests(study: Study) -> Study:
    """Returns a study whose backtest does not score last periods that look incomplete.

    They are still scored if nothing is screened, or if the tests have few other periods.
    """
    is_screened = study.plan.config.data.screen != "none"
    # A very short backtest might have nothing left to be scored on.
    evaluation = study.plan.config.evaluation
    has_others = evaluation.origins * evaluation.horizon > 7
    return replace(
        study, series=replace(study.series, scores_unfinished=not (is_screened and has_others))
    )


def in_step_with_the_future(study: Study) -> tuple[Study, int]:
    """Aligns the test origins with the real forecast's hour, and if possible its weekday.

    Forecasting a day ahead from 09:00 is not the same task as from 19:00. It returns the study with
    its origins so spaced, and how many of the last periods the tests then leave unused.
    """
    config, panel = study.plan.config, study.series.panel
    evaluation, length = config.evaluation, len(panel.times)
    cycles = [
        int(each) for each in panel.frequency.periods if each * study.series.step_in_days <= 7
    ]
    if not cycles or any(isinstance(model, Supplied) for model in study.plan.models.values()):
        return study, 0
    step = evaluation.step or evaluation.horizon + -evaluation.horizon % cycles[0]
    unused = -evaluation.horizon % max((each for each in cycles if step % each == 0), default=1)
    held_out = unused + evaluation.horizon + (evaluation.origins - 1) * step
    if length - held_out < training_needed(length, panel.frequency.period):
        return study, 0
    config = config.model_copy(update={"evaluation": evaluation.model_copy(update={"step": step})})
    return replace(study, plan=replace(study.plan, config=config)), unused


def with_enough_origins(study: Study, unused: int) -> Study:
    """Gives the backtest as many origins as the data allows, unless the config sets them."""
    config, panel = study.plan.config, study.series.panel
    evaluation = config.evaluation
    if "origins" in evaluation.model_fields_set or any(
        isinstance(model, Supplied) for model in study.plan.models.values()
    ):
        return study
    spare = len(panel.times) - unused - training_needed(len(panel.times), panel.frequency.period)
    origins = min(max((spare - evaluation.horizon) // evaluation.origin_step + 1, 1), MOST_ORIGINS)
    config = config.model_copy(
        update={"evaluation": evaluation.model_copy(update={"origins": origins})}
    )
    return replace(study, plan=replace(study.plan, config=config))


def short_tests_warning(study: Study, windows: Sequence[Window]) -> str:
    """Returns a warning if only the oldest tests had under two seasonal cycles of history.

    Otherwise it returns "".
    """
    length, period = len(study.series.panel.times), study.series.panel.frequency.period
    ends = [end for window in windows for end in window.ends]
    short = [end for end in ends if end < 2 * period < length]
    if not short or len(short) == len(ends):
        return ""
    return (
        f"The oldest {counted(len(short), 'test').removeprefix('1 ')} had as few as "
        f"{counted(ends[0], 'period')} to learn from, under two cycles, where the forecast has "
        f"{length:,}. So the past misses and the verdict may be too harsh. Lower "
        f"evaluation.origins to {len(ends) - len(short)}, or shorten evaluation.horizon."
    )


def allowed_methods(plan: Plan) -> list[Method]:
    """Returns the methods that `forecast.model` and `forecast.reconciliation` allow."""
    choice = plan.config.forecast
    methods = [method for method in plan.methods if choice.model in (None, method.model)]
    if choice.reconciliation is None:
        coherent = [method for method in methods if method.reconciliation != BASE]
        # If all the user's models have `reconcile: false`, they still compete.
        is_only_benchmark = {method.model for method in coherent} <= {plan.benchmark.model}
        own = [each for each in methods if each.model != plan.benchmark.model and is_only_benchmark]
        return [*own, *coherent] or methods
    if matching := [method for method in methods if method.reconciliation == choice.reconciliation]:
        return matching
    raise InputError(
        f"forecast.model: '{choice.model}' has `reconcile: false`. Remove that, "
        "or forecast.reconciliation."
    )


def able_to_forecast(
    study: Study, forecaster: Forecaster, methods: list[Method], future: Window
) -> list[Method]:
    """Drops the methods whose supplied forecasts do not cover the future.

    It comes before the backtest, so that no work is wasted on a winner that cannot serve.
    """
    behind = {method: study.plan.models_behind(method.model) for method in methods}
    lacking = [
        name for name, supplied in forecaster.supplied.items() if not supplied.covers(future)
    ]
    able = [method for method in methods if set(lacking).isdisjoint(behind[method])]
    if not able:
        forecaster.supplied[lacking[0]].check_covers(future)
    if len(able) < len(methods):
        study.warn(
            f"{some_of(lacking)}: no future forecasts were supplied, so it cannot be chosen. "
            "To make it a candidate, add its forecasts of the future periods."
        )
    return able


def choose_method(study: Study, candidates: list[Method], scoring: Scoring) -> Method:
    """Returns the method to forecast with: an ensemble, or else the best of the user's models.

    The lowest error is often luck. So the method with the lowest error is chosen instead only if a
    significance test rejects that default.
    """
    scores = {method: scoring.overall.get(method, np.nan) for method in candidates}
    presumed, lowest = _presumed(study.plan, scores), best_method(scores)
    verdict = scoring.verdicts[-1]
    standing = (verdict["best"], *verdict["tied"])
    is_rejected = (
        not verdict["provisional"] and presumed.label not in standing and lowest.label in standing
    )
    return lowest if is_rejected else presumed


def _presumed(plan: Plan, scores: dict[Method, float]) -> Method:
    own = {
        each: score for each, score in scores.items() if each.model != plan.benchmark.model
    } or scores
    defaults = {each: score for each, score in own.items() if each.model in plan.ensembles}
    for method in defaults:
        if isinstance(plan.reconciliations.get(method.reconciliation), AutoReconciliation):
            return method
    return best_method(defaults or own)
