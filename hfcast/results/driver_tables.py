"""The tables that say what drives a forecast, as the additive model sees it."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.long_tables import Axes, concatenate, long_table
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.engine.fit_record import FitRecord
from hfcast.models.additive import FEWEST_VALUES, Additive, first_used, without_shut_times
from hfcast.models.additive.drivers import explain

_MOST_SERIES = 7
OTHER = "the rest"  # recent errors, other members, reconciliation and adjustments


def driver_tables(
    record: FitRecord, model: str, window: Window, training: TrainingSet, mean: FloatArray
) -> dict[str, pd.DataFrame]:
    """For the total and the largest series. The drivers add up to `mean`, (series, step)."""
    options = _additive_in(record, model, window)
    if options is None:
        return {}
    training = training.with_estimates().with_regressors(
        options.regressors_among(training.regressors)
    )
    times, drivers, responses = training.history(0).times[-training.horizon :], [], []
    for row in record.series.largest(_MOST_SERIES):
        outlooks = [without_shut_times(history) for history in training.histories(row)[0]]
        if training.idle[row] or np.isfinite(outlooks[0].values).sum() < FEWEST_VALUES:
            continue
        parts, curves = explain(outlooks, first_used(outlooks[0]), options.effects == "auto")
        parts[OTHER] = mean[row] - sum(parts.values())
        name = record.series.hierarchy.names[row]
        axes: Axes = [{"series": [name]}, {"driver": list(parts)}, {"time": times}]
        drivers.append(long_table(axes, {"effect": list(parts.values())}))
        responses += [
            pd.DataFrame(
                {"series": name, "regressor": regressor, "value": values, "effect": effects}
            )
            for regressor, (values, effects) in curves.items()
        ]
    return {"drivers": concatenate(drivers), "responses": concatenate(responses)}


def _additive_in(record: FitRecord, name: str, window: Window) -> Additive | None:
    for each in record.plan.models_behind(name):
        members = [member.model for member in record.rosters.get((each, window), ())]
        for model in (record.plan.models[each], *members):
            if isinstance(model, Additive):
                return model
    return None
