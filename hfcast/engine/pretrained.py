"""Fetches the weights of a plan's pretrained models, and warns of their limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hfcast.config.plan import Plan
from hfcast.core.formatting import iso_times
from hfcast.core.progress import Listener
from hfcast.engine.fit_record import FitRecord
from hfcast.models.model import Model, PretrainedModel


def with_weights(plan: Plan, listener: Listener) -> Plan:
    """Fetches each pretrained model's weights, and returns the plan with their revisions set."""

    def pinned(model: Model) -> Model:
        return model.pinned(listener) if isinstance(model, PretrainedModel) else model

    models = {name: pinned(model) for name, model in plan.models.items()}
    ensembles = {name: each.with_members(pinned) for name, each in plan.ensembles.items()}
    return replace(plan, models=models | ensembles)


def weights_revisions(plan: Plan) -> dict[str, str | None]:
    return {model.weights: model.revision for model in _pretrained(plan)}


def leakage_warnings(plan: Plan, first_tested: np.datetime64) -> Iterator[str]:
    for model in _pretrained(plan):
        if model.published is None or first_tested < np.datetime64(model.published):
            start = iso_times(np.array([first_tested]))[0]
            when = f"before its release on {model.published}" if model.published else ""
            yield (
                f"{model.weights} is pretrained, and the tests start at {start}, "
                f"{when or 'perhaps before its release'}. If this data is public, it may have been "
                "trained on them, which would flatter its scores. Test on later periods too."
            )


def unused_member_warnings(record: FitRecord) -> Iterator[str]:
    fitted = {(name, member) for name, member, _ in record.members}
    for (name, _), roster in record.rosters.items():
        for member in (each for each in roster if isinstance(each.model, PretrainedModel)):
            if (name, member.model.label) not in fitted and member.min_values:
                yield (
                    f"{name}: no series suited its member {member.model.label}, which needs "
                    f"{member.min_values} values and few zeros. Give it a `prior` to use it anyway."
                )


def _pretrained(plan: Plan) -> list[PretrainedModel]:
    return [each for each in plan.named_models if isinstance(each, PretrainedModel)]
