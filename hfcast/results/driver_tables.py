"""The tables that say what drives a forecast, as the additive model sees it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.long_tables import Axes, concatenate, long_table
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.engine.driven_fits import DrivenDemand
from hfcast.engine.fit_record import FitRecord
from hfcast.hierarchy.summing import Hierarchy
from hfcast.models.additive import Additive
from hfcast.models.model import Explanation, FitError, Model
from hfcast.preparing.training_sets import MOST_EXPLAINED

_POINTS = 25  # on a driver's curve
OTHER = "the rest"  # recent errors, other members, reconciliation and adjustments


def driver_tables(
    record: FitRecord,
    model: str,
    window: Window,
    training: TrainingSet,
    demand: DrivenDemand | None,
    mean: FloatArray,
) -> dict[str, pd.DataFrame]:
    """Returns each driver's part in the forecasts of the largest series, and its response curve.

    The parts add up to `mean`, which is (series, step).
    """
    times, drivers, responses = training.times[-training.horizon :], [], []
    for row, found in _explanations(record, model, window, training, demand):
        parts = {name: np.array(part[-len(times) :]) for name, part in found["parts"].items()}
        curves = dict(found["curves"])
        if demand is not None:
            level = float(np.mean(sum(parts.values())))
            curves |= _driver_curves(demand, training, record.series.hierarchy, row, level)
            names = " and ".join(each.driver.name for each in demand.effects)
            parts[names] = sum(parts.values()) * (demand.ahead[row] - 1)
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


def _driver_curves(
    demand: DrivenDemand, training: TrainingSet, hierarchy: Hierarchy, row: int, level: float
) -> dict[str, list[list[float]]]:
    """Returns one series' response curve for each price or promotion, as [values, effects].

    The values span those seen in the series. The effects are what they add to a mean of `level`.
    """
    leaves, curves = hierarchy.summing[[row]].indices, {}
    weights = demand.levels[leaves] if demand.levels[leaves].any() else None
    for effect in demand.effects:
        driver, seen = effect.driver, training.regressors[effect.driver.name][row]
        seen, units = (
            seen[seen > 0] if driver.is_price else seen[~np.isnan(seen)],
            driver.units[leaves],
        )
        if len(seen) and np.ptp(seen) and np.isfinite(units).any():
            values = np.linspace(seen.min(), seen.max(), _POINTS)
            ratios = values / np.nanmean(units)
            logs = effect.sizes[leaves, None] * (np.log(ratios) if driver.is_price else ratios)
            added = level * np.average(np.expm1(logs), axis=0, weights=weights)
            curves[driver.name] = [values.tolist(), added.tolist()]
    return curves


def _explanations(
    record: FitRecord, name: str, window: Window, training: TrainingSet, demand: DrivenDemand | None
) -> Iterator[tuple[int, Explanation]]:
    """Yields the row of each of the largest series, and its forecast split into additive parts.

    The parts come from the additive model's fit that was made for the forecast.
    A series with no such fit in the data's units is fitted here.
    """
    if (found := _additive_in(record, name, window)) is None:
        return
    owner, model = found
    if demand is not None:
        model, training = demand.taken_out(model, training)
    training = training.with_estimates().with_regressors(
        model.regressors_among(training.regressors)
    )
    for row in record.series.largest(MOST_EXPLAINED):
        if explanation := record.fits[owner, window].explanations.get(row):
            yield row, explanation
        elif not training.idle[row]:
            [outlooks] = training.histories(row)
            with suppress(FitError):
                explain = model.fit(outlooks[0]).explain
                yield from [(row, explain(outlooks))] if explain else ()


def _additive_in(record: FitRecord, name: str, window: Window) -> tuple[str, Model] | None:
    """Finds the first additive model behind a method, with the name of the model that holds it."""
    for each in record.plan.models_behind(name):
        members = [member.model for member in record.rosters.get((each, window), ())]
        for model in (record.plan.models[each], *members):
            if isinstance(model, Additive):
                return each, model
    return None
