"""Takes the effects of prices and promotions out of the history, and puts them into the forecast.

So every model follows them alike and in full, even one that can take no regressor.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.training import TrainingSet
from hfcast.features.demand_drivers import Driver
from hfcast.features.demand_effects import DriverEffect, estimate_effects, held
from hfcast.hierarchy.summing import Hierarchy
from hfcast.models.model import Model
from hfcast.numerics.baseline import Baseline
from hfcast.workers.fitter import Fitter
from hfcast.workers.gathering import FittedForecast

# The logarithm of the largest factor, either way. A judgement: it bounds the harm of a price that
# is given in cents for dollars.
_LARGEST_EFFECT = np.log(50)


@dataclass(frozen=True)
class DrivenDemand:
    """The factors by which prices and promotions multiply each series, in one window."""

    effects: list[DriverEffect]
    levels: FloatArray  # (leaf,) the latest sales without the effects, by which leaves are weighed
    past: FloatArray  # (series, time)
    base: FloatArray  # (series, time) the history without that
    ahead: FloatArray  # (series, column)
    doubt: FloatArray  # (series, column) the effects' standard error, as a share of the mean
    length: int  # of the history up to the first origin

    @classmethod
    def of(
        cls,
        training: TrainingSet,
        hierarchy: Hierarchy,
        drivers: Sequence[Driver],
        baseline: Baseline,
    ) -> "DrivenDemand":
        """Estimates the price and promotion effects, and their factors for history and horizon."""
        effects = estimate_effects(training, hierarchy, drivers, baseline)
        leaves, (length, *_), total = hierarchy.leaves, training.lengths, training.lengths[-1]
        scaled = [held(each, training.regressors[each.name][leaves, :total]) for each in drivers]
        past = _factors(effects, scaled)
        own = training.take(leaves).own_values()
        levels = baseline.level(np.abs(np.nan_to_num(own)), ~np.isnan(own) * past[:, :length])
        levels = np.pad(levels * ~np.isnan(own), [(0, 0), (0, total - length)], mode="edge")
        latest = levels[:, -1:] * ~training.idle[leaves, None]

        def by_series(values: FloatArray, weights: FloatArray, otherwise: float) -> FloatArray:
            means = divide(hierarchy.sum_up(values * weights), hierarchy.sum_up(weights), otherwise)
            means[leaves] = values
            return means

        planned = [_planned(each, training, leaves) for each in drivers]
        ahead = _factors(effects, planned).mean(axis=0)
        doubts = (
            each.variances[leaves, None] * own.mean(axis=0) ** 2
            for each, own in zip(effects, planned, strict=True)
        )
        doubt = by_series(np.sqrt(sum(doubts)), latest * ahead, 0)
        past, ahead = by_series(past, levels, 1), by_series(ahead, latest, 1)
        return cls(effects, latest[:, 0], past, training.values / past, ahead, doubt, length)

    def taken_out(self, model: Model, training: TrainingSet) -> tuple[Model, TrainingSet]:
        """Returns the model and training set without prices, promotions or their effects."""
        names = {each.driver.name for each in self.effects}
        if named := model.regressor_names():
            rest = tuple(name for name in named if name not in names)
            model = model.model_copy(update={"regressors": rest})
        others = training.with_regressors(
            [name for name in training.regressors if name not in names]
        )
        return model, replace(others, values=self.base)

    def put_back(self, fitted: FittedForecast) -> FittedForecast:
        """Multiplies a fit by the effects, and adds their uncertainty to its spread."""

        def in_the_past(values: FloatArray) -> FloatArray:
            return values * self.past[:, self.length - values.shape[1] : self.length]

        mean = fitted.mean * self.ahead
        deviation = np.hypot(fitted.distribution.deviation * self.ahead, mean * self.doubt)
        departures, filled = fitted.departures, fitted.filled
        return replace(
            fitted,
            distribution=fitted.distribution.moved_to(mean, deviation),
            fitted=in_the_past(fitted.fitted),
            filled=None if filled is None else in_the_past(filled),
            departures=None if departures is None else departures * self.ahead[..., None],
        )


def fit_driven(
    fitter: Fitter, jobs: Iterable[tuple[Model, TrainingSet, DrivenDemand | None]], task: str
) -> list[FittedForecast]:
    """Fits each model with any price and promotion effects taken out, then puts them back."""
    pairs, demands = [], []
    for model, training, demand in jobs:
        pairs.append((model, training) if demand is None else demand.taken_out(model, training))
        demands.append(demand)
    fits = zip(fitter.fit(pairs, task), demands, strict=True)
    return [fitted if demand is None else demand.put_back(fitted) for fitted, demand in fits]


def _factors(effects: Sequence[DriverEffect], scaled: Sequence[FloatArray]) -> FloatArray:
    logs = sum(each.sizes[:, None] * own for each, own in zip(effects, scaled, strict=True))
    return np.exp(np.clip(logs, -_LARGEST_EFFECT, _LARGEST_EFFECT))


def _planned(driver: Driver, training: TrainingSet, leaves: slice) -> FloatArray:
    """Returns a price's or promotion's scaled future values, as (guess, leaf, forecast step).

    Values that are given make one guess. Unknown ones may have several.
    """
    values = training.regressors[driver.name][leaves]
    guesses = training.outlooks.get(driver.name)
    if guesses is None:
        ahead = np.hstack([values[:, end : end + training.horizon] for end in training.lengths])[
            None
        ]
    else:
        turns = np.arange(training.outlook_count) % len(guesses)
        ahead = guesses[turns, leaves].reshape(len(turns), len(values), -1)
    return np.nan_to_num(driver.scaled(ahead))
