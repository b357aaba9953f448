"""Keeps what is known at each window's origin, within a bound on memory."""

from dataclasses import replace

from hfcast.config.plan import Plan
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.data.observations import Observations
from hfcast.data.training_sets import training_set
from hfcast.features.traits import Traits
from hfcast.models.auto import Auto

_MOST_FITTED_VALUES = 8_000_000  # of one model in one window
_FEWEST_KEPT_PERIODS = 200
_KEPT, _KEPT_WITHIN_A_DAY = 730, 10_000  # periods, under `auto`
_Key = tuple[Window, bool]  # and whether the data is screened


class Trainings:
    """A large set is let go after the fits. Its latest periods and traits serve the rest."""

    def __init__(self, plan: Plan, series: Observations) -> None:
        self._plan, self._series = plan, series
        self._whole: dict[_Key, TrainingSet] = {}
        self._recent: dict[_Key, TrainingSet] = {}
        self._traits: dict[_Key, Traits] = {}

    def fitted_on(self, window: Window) -> Window:
        """A rehearsal's fit is rolled on for the later windows, where they follow closely."""
        evaluation = self._plan.config.evaluation
        if evaluation.origin_step > evaluation.horizon or evaluation.window:
            return window
        return window.rolled_on(len(self._series.panel.times) - window.horizon)

    def whole(self, name: str, window: Window) -> TrainingSet:
        """What a model is given."""
        key = self._key(name, window)
        if key in self._whole:
            return self._whole[key]
        if key in self._recent and self._recent[key].kept_periods is None:
            return self._recent[key]
        return self._make(key)

    def recent(self, name: str, window: Window) -> TrainingSet:
        """The periods that have fitted values, from which the later stages learn."""
        if (key := self._key(name, window)) not in self._recent:
            self._make(key)
        return self._recent[key]

    def traits(self, name: str, window: Window) -> Traits:
        if (key := self._key(name, window)) not in self._traits:
            whole = self.whole(name, window)
            self._traits[key] = self._traits.get(key) or Traits.of(whole)
        return self._traits[key]

    def let_go(self) -> None:
        self._whole.clear()

    def _key(self, name: str, window: Window) -> _Key:
        return self.fitted_on(window), self._plan.is_screened(name)

    def _kept_periods(self) -> int:
        most = _MOST_FITTED_VALUES // self._series.hierarchy.size
        if any(isinstance(model, Auto) for model in self._plan.models.values()):
            # Older errors would change neither the blend's spread nor the reconciliation much.
            most = min(most, _KEPT_WITHIN_A_DAY if self._series.step_in_days < 1 else _KEPT)
        return max(most, _FEWEST_KEPT_PERIODS, 8 * self._series.panel.frequency.period)

    def _make(self, key: _Key) -> TrainingSet:
        (window, is_screened), config = key, self._plan.config
        if self._series.hierarchy.size * window.length > _MOST_FITTED_VALUES:
            self.let_go()  # only one large set is kept at a time
        training = training_set(self._series, window, config.seed, is_screened)
        # Reconciling over time needs the errors of many long periods.
        if (kept := self._kept_periods()) >= window.length or config.temporal:
            self._recent[key] = training
            return training
        self._whole[key] = training = replace(training, kept_periods=kept)
        if key not in self._recent:
            recent = training.with_regressors([]).latest(kept).at(0)
            self._recent[key] = replace(recent, values=recent.values.copy())
            self._traits[key] = Traits.of(training)
        return training
