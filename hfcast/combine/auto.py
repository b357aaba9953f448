"""The default model: an ensemble whose members and prior weights are preset for the data."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np

from hfcast.combine.ensemble import FEWEST_FOR_SEASONS, EnsembleModel, Member, Members, Priors
from hfcast.combine.pretrained_member import suited
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.training import TrainingSet
from hfcast.features.responses import is_indicator
from hfcast.features.terms import step_in_days
from hfcast.models.additive import Additive
from hfcast.models.arima import Arima
from hfcast.models.boosted_trees import BoostedTrees
from hfcast.models.ets import Ets
from hfcast.models.intermittent import Croston, Tsb
from hfcast.models.model import Model
from hfcast.models.simple import Drift, Naive, SeasonalNaive
from hfcast.models.theta import Theta

# Judgements. On less data the trees overfit, and on more they outgrow one process's memory.
_FEWEST_SERIES_FOR_TREES, _FEWEST_VALUES_FOR_TREES = 5, 20_000
_MOST_VALUES_FOR_TREES = 32_000_000
# The share of the total's change from week to week that a regressor must explain to drive it.
# Noise explains about none, and temperature over half of a region's load.
_DRIVING_SHARE = 0.1

# Each member's relative weight before any evidence. One that is absent cannot win on such data.
_WITHIN_A_DAY = {"additive": 6, "boosted_trees": 2, "ets": 2}
_WEATHER_DRIVEN = {"additive": 9.5, "ets": 0.5}
_DAILY = {"additive": 5, "boosted_trees": 2, "ets": 1.5, "arima": 1.5}
_WEEKLY = {"additive": 5, "boosted_trees": 3, "ets": 0.5, "theta": 0.5, "snaive": 1}
_SLOWER = {"additive": 3, "boosted_trees": 1.5, "ets": 1.5, "arima": 1.5, "theta": 2, "snaive": 0.5}
_INTERMITTENT = {"additive": 1, "boosted_trees": 3, "tsb": 2, "croston": 1}
_SHORT = {"naive": 1, "drift": 1}
_DAMPED_SHARE = 0.1  # of their weight, which the members that damp a steady trend keep under one
_OFF_SEASON = ("additive", "snaive")  # smoothing would take the months of zeros for the level


class Auto(EnsembleModel):
    """A weighted average of the models that suit the data, by their errors on earlier origins."""

    type: Literal["auto"] = "auto"
    regressors: tuple[str, ...] | None = None
    """The regressors to use. The default is all of `data.regressors`."""
    also: Members = ()
    """Further members. One with the name of a preset member takes its place. `chronos` gets
    a prior weight, a context and a guide that suit the data."""

    @property
    def named_members(self) -> tuple[Member, ...]:
        return self.also

    def regressor_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*(self.regressors or ()), *super().regressor_names()]))

    def regressors_among(self, available: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self._own(available), *super().regressors_among(available)]))

    def compiled_parts(self) -> tuple[str, ...]:
        parts = (part for model in (Ets(), Arima(), Theta()) for part in model.compiled_parts())
        return tuple(dict.fromkeys([*parts, *super().compiled_parts()]))

    def members_for(self, training: TrainingSet) -> Sequence[Member]:
        whole, training = training, training.with_regressors(self._own(training.regressors))
        models, fewest = self._models(training), _fewest_values(training.period)
        preset = {
            name: Member(model=models[name], prior=prior, min_values=fewest.get(name, 0))
            for name, prior in _priors(training).items()
        }
        also = [suited(member, list(preset.values()), whole) for member in self.also]
        return list((preset | {member.model.label: member for member in also}).values())

    def _own(self, available: Iterable[str]) -> tuple[str, ...]:
        return tuple(available) if self.regressors is None else self.regressors

    def _models(self, training: TrainingSet) -> dict[str, Model]:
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
            # Normal, since the blend is given the shape of demand once it is calibrated.
            "croston": Croston(alpha=0.05 if step < WEEKLY else 0.1, distribution="normal"),
            "tsb": Tsb(beta=0.05 if step < WEEKLY else 0.1, distribution="normal"),
            "theta": Theta(),
            "snaive": SeasonalNaive(),
            "naive": Naive(),
            "drift": Drift(),
        }

    def _trees(self, training: TrainingSet, step: float) -> BoostedTrees:
        """Returns the boosted trees, set up for this frequency and this many series.

        On days and hours, fewer trees do as well. The history is cut to fit in one process.
        """
        lookback = max(_MOST_VALUES_FOR_TREES // len(training.values), round(1.2 * YEAR / step))
        trees = BoostedTrees(
            regressors=self.regressors,
            lookback=lookback if lookback < training.lengths[0] else None,
        )
        if step >= WEEKLY:
            return trees
        cases = trees.cases // 2 if step < 1 else trees.cases
        return trees.model_copy(update={"trees": 60, "learning_rate": 0.2, "cases": cases})


def _fewest_values(period: int) -> dict[str, int]:
    """Returns the shortest history on which each member is tried, if it needs one."""
    return {"additive": FEWEST_FOR_SEASONS, "snaive": period + 2, "drift": 3}


def _priors(training: TrainingSet) -> dict[str, Priors]:
    regular, intermittent = dict(_weights_by_frequency(training)), dict(_INTERMITTENT)
    lengths = training.lengths[0] - training.starts
    if len(lengths) < _FEWEST_SERIES_FOR_TREES or lengths.sum() < _FEWEST_VALUES_FOR_TREES:
        regular.pop("boosted_trees", None)
        intermittent.pop("boosted_trees")
    elif not (training.regressors or training.holidays or training.events):
        # A few sales say little of a calendar that trees learn from all the series.
        intermittent.pop("additive")
    if training.period == 1:
        regular.pop("snaive", None)
    return {
        name: Priors(
            regular=regular.get(name, 0),
            intermittent=intermittent.get(name, 0),
            off_season=regular.get(name, 0) if name in _OFF_SEASON else 0,
            trending=regular.get(name, 0) * (1 if name == "additive" else _DAMPED_SHARE),
            short=_SHORT.get(name, 0),
        )
        for name in regular | intermittent | _SHORT
    }


def _weights_by_frequency(training: TrainingSet) -> Mapping[str, float]:
    step = step_in_days(training)
    if step < 1:
        is_driven = any(_drives_the_total(training, name) for name in training.regressors)
        return _WEATHER_DRIVEN if is_driven else _WITHIN_A_DAY
    return _DAILY if step < WEEKLY else _WEEKLY if step < MONTHLY else _SLOWER


def _drives_the_total(training: TrainingSet, regressor: str) -> bool:
    """Whether a quadratic in a regressor explains enough of the total's week-on-week changes.

    A regressor that is just 0 or 1 never counts.
    """
    total = training.estimation_values[0]
    values = training.regressors[regressor][0, : len(total)]
    lag = max(min(round(7 / step_in_days(training)), len(total) // 2), 1)
    table = np.column_stack([total, values, values**2])
    changes = table[lag:] - table[:-lag]
    changes = changes[np.isfinite(changes).all(axis=1)]
    if not len(changes) or is_indicator(values[np.isfinite(values)]):
        return False
    target, terms = changes[:, 0], changes[:, 1:]
    explained = terms @ np.linalg.lstsq(terms, target)[0]
    return bool(explained @ explained > _DRIVING_SHARE * (target @ target))
