"""The default model: a recipe that says which members to fit, and what to expect of each."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.training import TrainingSet
from hfcast.features.responses import is_indicator
from hfcast.features.terms import step_in_days
from hfcast.features.traits import Traits
from hfcast.models.additive import Additive
from hfcast.models.arima import Arima
from hfcast.models.boosted_trees import BoostedTrees
from hfcast.models.ets import Ets
from hfcast.models.intermittent import Croston, Tsb
from hfcast.models.model import Model, UsesEveryRegressor
from hfcast.models.simple import Drift, Naive, SeasonalNaive
from hfcast.models.theta import Theta

_FEWEST_VALUES = 6
_FEWEST_FOR_ADDITIVE = 12
_FEWEST_SERIES_FOR_TREES, _FEWEST_VALUES_FOR_TREES = 5, 20_000
_MOST_VALUES_FOR_TREES = 32_000_000
_SMALL_WEIGHT, _CUT = 0.1, 2 / 3

# Each member's weight before any evidence. One that is absent cannot win on such data.
_WITHIN_A_DAY = {"additive": 6, "boosted_trees": 2, "ets": 2}
_WEATHER_DRIVEN = {"additive": 9.5, "ets": 0.5}
_DAILY = {"additive": 5, "boosted_trees": 2, "ets": 1.5, "arima": 1.5}
_WEEKLY = {"additive": 5, "boosted_trees": 3, "ets": 0.5, "theta": 0.5, "snaive": 1}
_SLOWER = {"additive": 3, "boosted_trees": 1.5, "ets": 1.5, "arima": 1.5, "theta": 2, "snaive": 0.5}
_INTERMITTENT = {"additive": 1, "boosted_trees": 3, "tsb": 2, "croston": 1}


class Recipe(NamedTuple):
    members: dict[str, Model]
    prior: FloatArray  # (series, member) weights; zero where a member is not tried on a series

    def may_lose(self, member: str) -> bool:
        """`additive` has a say on special days and in scenarios, and trees are one fit for all."""
        return not isinstance(self.members[member], UsesEveryRegressor)

    def without_losers(self, weights: FloatArray) -> FloatArray:
        """A small weight that the evidence has cut is not worth another fit."""
        has_lost = weights < np.minimum(_SMALL_WEIGHT, _CUT * self.prior)
        kept = weights * ~(has_lost & np.array([self.may_lose(name) for name in self.members]))
        return kept / kept.sum(axis=1, keepdims=True)


class Auto(UsesEveryRegressor):
    """A weighted average of the models that suit the data, by their errors on earlier origins."""

    type: Literal["auto"] = "auto"

    def compiled_parts(self) -> tuple[str, ...]:
        members = (Ets(), Arima(), Theta())
        return tuple(dict.fromkeys(part for member in members for part in member.compiled_parts()))

    def recipe(self, training: TrainingSet, traits: Traits) -> Recipe:
        training = training.with_regressors(self.regressors_among(training.regressors))
        members, prior = self._members(training), _prior_weights(training, traits)
        tried = [name for name, weights in prior.items() if weights.any()]
        weights = np.column_stack([prior[name] for name in tried])
        shared = self.model_dump(include={"transform", "box_cox_lambda", "bias_adjust"})
        return Recipe(
            {name: members[name].model_copy(update=shared) for name in tried},
            weights / weights.sum(axis=1, keepdims=True),
        )

    def _members(self, training: TrainingSet) -> dict[str, Model]:
        step = step_in_days(training)
        # Smoothing follows the latest weeks. What longer history teaches is left to the others.
        lookback = round((56 if step < 1 else 364) / step) if step < WEEKLY else None
        if lookback:
            lookback = max(min(lookback, 6000), round(3 * max(training.periods, default=0)))
        return {
            "additive": Additive(regressors=self.regressors),
            "boosted_trees": self._trees(training, step),
            "ets": Ets(average=True, lookback=lookback, beware_spikes=True),
            "arima": Arima(average=True, lookback=lookback),
            # Demand gets its shape after reconciling.
            "croston": Croston(alpha=0.05 if step < WEEKLY else 0.1, distribution="normal"),
            "tsb": Tsb(beta=0.05 if step < WEEKLY else 0.1, distribution="normal"),
            "theta": Theta(),
            "snaive": SeasonalNaive(),
            "naive": Naive(),
            "drift": Drift(),
        }

    def _trees(self, training: TrainingSet, step: float) -> BoostedTrees:
        """On days and hours, fewer trees do as well. One process holds all that they look at."""
        lookback = max(_MOST_VALUES_FOR_TREES // len(training.values), round(1.2 * YEAR / step))
        trees = BoostedTrees(
            regressors=self.regressors,
            lookback=lookback if lookback < training.lengths[0] else None,
        )
        if step >= WEEKLY:
            return trees
        cases = trees.cases // 2 if step < 1 else trees.cases
        return trees.model_copy(update={"trees": 60, "learning_rate": 0.2, "cases": cases})


def _weights_by_frequency(training: TrainingSet) -> Mapping[str, float]:
    step, length = step_in_days(training), training.lengths[0]
    if step < 1:
        regressors = (each[0, :length] for each in training.regressors.values())
        return _WITHIN_A_DAY if all(map(is_indicator, regressors)) else _WEATHER_DRIVEN
    return _DAILY if step < WEEKLY else _WEEKLY if step < MONTHLY else _SLOWER


def _prior_weights(training: TrainingSet, traits: Traits) -> dict[str, FloatArray]:
    values = training.estimation_values
    lengths = values.shape[1] - training.starts
    by_frequency = _weights_by_frequency(training)
    is_long = lengths >= _FEWEST_VALUES
    has_enough = (
        len(values) >= _FEWEST_SERIES_FOR_TREES and lengths.sum() >= _FEWEST_VALUES_FOR_TREES
    )
    suits = {
        "additive": lengths >= _FEWEST_FOR_ADDITIVE,
        "boosted_trees": has_enough,
        "snaive": (training.period > 1) & (lengths > training.period + 1),
    }
    is_sparse, when_sparse = traits.is_intermittent, _INTERMITTENT
    # A few sales say little of a calendar that trees learn from all the series.
    if has_enough and not (training.regressors or training.holidays or training.events):
        when_sparse = when_sparse | {"additive": 0}
    prior = {
        name: np.where(is_sparse, when_sparse.get(name, 0), by_frequency.get(name, 0))
        * (is_long & suits.get(name, True))
        for name in {**by_frequency, **_INTERMITTENT}
    }
    # Smoothing would take the months of zeros for the level.
    is_seasonal = traits.has_off_season & (prior["additive"] > 0) & ~is_sparse
    for name in prior.keys() - {"additive", "snaive"}:
        prior[name] = prior[name] * ~is_seasonal
    return prior | {"naive": 1.0 * ~is_long, "drift": 1.0 * (~is_long & (lengths >= 3))}
