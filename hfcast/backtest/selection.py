"""Which methods `hfcast forecast` may choose from, and why it chose one."""

from dataclasses import replace

import numpy as np

from hfcast.backtest.forecaster import Forecaster
from hfcast.backtest.held_out import Backtest
from hfcast.backtest.study import Study, check_regressors
from hfcast.config.plan import Plan
from hfcast.core.errors import InputError, counted, some_of
from hfcast.core.formatting import metric_form, number_texts
from hfcast.core.names import BASE, Method, best_method, metric_name
from hfcast.core.window import Window


def plan_for_forecasting(plan: Plan) -> Plan:
    """Nothing is hidden. The benchmark competes too, and so must add up."""
    evaluation = plan.config.evaluation.model_copy(update={"hide": None})
    plan = replace(plan, config=plan.config.model_copy(update={"evaluation": evaluation}))
    name = plan.benchmark.model
    if name not in plan.models:
        return plan
    return replace(
        plan, models=plan.models | {name: plan.models[name].model_copy(update={"reconcile": True})}
    )


def allowed_methods(plan: Plan) -> list[Method]:
    choice = plan.config.forecast
    methods = [method for method in plan.methods if choice.model in (None, method.model)]
    if choice.reconciliation is None:
        return [method for method in methods if method.reconciliation != BASE] or methods
    if matching := [method for method in methods if method.reconciliation == choice.reconciliation]:
        return matching
    raise InputError(
        f"forecast.model: '{choice.model}' has `reconcile: false`. Remove that, "
        "or forecast.reconciliation."
    )


def able_to_forecast(
    study: Study, forecaster: Forecaster, methods: list[Method], future: Window
) -> list[Method]:
    """Checked before the backtest, so that no work is wasted on a winner that cannot serve."""
    behind = {method: study.plan.models_behind(method.model) for method in methods}
    check_regressors(study, {name for names in behind.values() for name in names}, [future])
    lacking = [
        name for name, supplied in forecaster.supplied.items() if not supplied.covers(future)
    ]
    able = [method for method in methods if set(lacking).isdisjoint(behind[method])]
    if not able:
        forecaster.supplied[lacking[0]].check_covers(future)
    if len(able) < len(methods):
        study.warn(
            f"{some_of(lacking)}: no future forecasts were supplied, so it cannot be chosen."
        )
    return able


def choose_method(candidates: list[Method], backtest: Backtest) -> Method:
    scores = backtest.scoring.overall
    return best_method({method: scores.get(method, np.nan) for method in candidates})


def explain_choice(
    study: Study, winner: Method, candidates: list[Method], backtest: Backtest
) -> str:
    scores, metric = backtest.scoring.overall, metric_name(backtest.scoring.rank_by)
    config = study.plan.config
    evidence = (
        f"over {counted(config.evaluation.origins, 'test window')} of "
        f"{counted(config.evaluation.horizon, 'period')}"
    )
    benchmark = study.plan.benchmark
    score, benchmarks_score = number_texts(
        [scores.get(method, np.nan) for method in (winner, benchmark)],
        metric_form(backtest.scoring.rank_by),
    )
    if len(candidates) > 1:
        kind = "methods" if winner.reconciliation == BASE else "methods whose forecasts add up"
        text = f"it had the lowest {metric}, {score}, of the {len(candidates)} {kind}, {evidence}"
    else:
        is_named = config.forecast.model or config.forecast.reconciliation
        text = (
            f"{'you named it' if is_named else 'it is the only candidate'}. "
            f"Its {metric} was {score} {evidence}"
        )
    beside = (
        f" The benchmark, {benchmark.label}, scored {benchmarks_score}."
        if benchmark in scores and benchmark.model != winner.model
        else ""
    )
    return f"The forecasts use {winner.label}, refitted on all the data, because {text}.{beside}"
