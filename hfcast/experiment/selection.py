"""Which methods `hfcast forecast` may choose from, and why it chose one."""

from dataclasses import replace

import numpy as np

from hfcast.config.plan import Plan
from hfcast.core.errors import InputError, counted, some_of
from hfcast.core.methods import BASE, Method
from hfcast.core.names import metric_name
from hfcast.core.window import Window
from hfcast.experiment.backtest import Backtest
from hfcast.experiment.base_forecasts import BaseForecasts
from hfcast.experiment.study import Study, check_regressors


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
    study: Study, base: BaseForecasts, methods: list[Method], future: Window
) -> list[Method]:
    """Checked before the backtest, so that no work is wasted on a winner that cannot serve."""
    behind = {method: base.models_behind(method.model) for method in methods}
    check_regressors(study, {name for names in behind.values() for name in names}, [future])
    lacking = [name for name, supplied in base.supplied.items() if not supplied.covers(future)]
    able = [method for method in methods if set(lacking).isdisjoint(behind[method])]
    if not able:
        base.supplied[lacking[0]].check_covers(future)
    if len(able) < len(methods):
        study.warn(
            f"{some_of(lacking)}: no future forecasts were supplied, so it cannot be chosen."
        )
    return able


def explain_choice(
    study: Study, winner: Method, candidates: list[Method], backtest: Backtest
) -> str:
    scores, metric = backtest.scoring.overall, metric_name(backtest.scoring.rank_by)
    config = study.plan.config
    evidence = (
        f"over {counted(config.evaluation.origins, 'test window')} of "
        f"{counted(config.evaluation.horizon, 'period')}"
    )
    score = f"{scores.get(winner, np.nan):.4g}"
    if len(candidates) > 1:
        kind = "methods" if winner.reconciliation == BASE else "methods whose forecasts add up"
        text = f"it had the lowest {metric}, {score}, of the {len(candidates)} {kind}, {evidence}"
    else:
        is_named = config.forecast.model or config.forecast.reconciliation
        text = (
            f"{'you named it' if is_named else 'it is the only candidate'}. "
            f"Its {metric} was {score} {evidence}"
        )
    benchmark = study.plan.benchmark
    beside = (
        f" The benchmark, {benchmark.label}, scored {scores[benchmark]:.4g}."
        if benchmark in scores and benchmark.model != winner.model
        else ""
    )
    return (
        f"The forecasts use {winner.label}, refitted on all the data, "
        f"because {text}.{beside}{_meaning(study.plan, winner)}"
    )


def _meaning(plan: Plan, winner: Method) -> str:
    """What the names stand for, in the words of the config reference."""
    parts = {
        f"The model {winner.model}": plan.models.get(winner.model)
        or plan.combinations[winner.model],
        f"The reconciliation {winner.reconciliation}": plan.reconciliations.get(
            winner.reconciliation
        ),
    }
    texts = {name: (part.__doc__ or "").partition("\n")[0] for name, part in parts.items() if part}
    return "".join(f" {name}: {text}" for name, text in texts.items() if text)
