"""Keeps what is known at each window's origin, within a bound on memory."""

from dataclasses import replace

from hfcast.config.plan import Plan
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.engine.driven_fits import DrivenDemand
from hfcast.features.demand_drivers import find_drivers
from hfcast.features.traits import Traits
from hfcast.preparing.observations import Observations
from hfcast.preparing.training_sets import training_set

# How many fitted values are kept. These are judgements: more give steadier residual covariances,
# and cost memory.
_MOST_FITTED_VALUES = 8_000_000  # of one model in one window: 64 MB
_FEWEST_KEPT_PERIODS = 200  # however many series there are
_ENSEMBLE_PERIODS = 730  # two years of days
_ENSEMBLE_PERIODS_WITHIN_A_DAY = 10_000  # over a year of hours
_Key = tuple[Window, bool, int]  # with whether the data is screened, and the periods that are kept


class Trainings:
    """A cache of training sets, which keeps only the end of a large one once fitting is over."""

    def __init__(self, plan: Plan, series: Observations) -> None:
        self._plan, self._series = plan, series
        self._whole: dict[_Key, TrainingSet] = {}
        self._recent: dict[_Key, TrainingSet] = {}
        self._traits: dict[_Key, Traits] = {}
        self._demands: dict[tuple[str, Window], DrivenDemand | None] = {}

    def whole(self, name: str, window: Window) -> TrainingSet:
        """Returns the whole training set, as a model is given it."""
        key = self._key(name, window)
        if key in self._whole:
            return self._whole[key]
        if key in self._recent and self._recent[key].kept_periods is None:
            return self._recent[key]
        return self._make(key)

    def recent(self, name: str, window: Window) -> TrainingSet:
        """Returns the latest part of the training set, which is all that later stages need."""
        key = self._key(name, window)
        if key not in self._recent:
            self._make(key)
        return self._recent[key]

    def traits(self, name: str, window: Window) -> Traits:
        """Returns what kind each series is, such as intermittent or never negative."""
        key = self._key(name, window)
        if key not in self._traits:
            whole = self.whole(name, window)
            self._traits[key] = self._traits.get(key) or Traits.of(whole)
        return self._traits[key]

    def demand(self, name: str, window: Window) -> DrivenDemand | None:
        """Returns the effects of any prices and promotions among a model's regressors."""
        if not self._plan.models[name].regressors_among(self._series.regressors):
            return None
        if (name, window) not in self._demands:
            series, training = self._series, self.whole(name, window)
            used = self._plan.models[name].regressors_among(training.regressors)
            hierarchy, options = series.hierarchy_at(window.end), series.options.regressors
            by_name = name in self._plan.ensembles
            drivers = list(
                find_drivers(training.with_regressors(used), hierarchy.leaves, options, by_name)
            )
            baseline = series.baseline(window.length)
            self._demands[name, window] = (
                DrivenDemand.of(training, hierarchy, drivers, baseline) if drivers else None
            )
        return self._demands[name, window]

    def let_go(self) -> None:
        """Frees the large training sets, and the effects estimated from them."""
        self._whole.clear()
        self._demands.clear()

    def _key(self, name: str, window: Window) -> _Key:
        kept = min(self._kept_periods(name), window.length)
        return window, self._plan.is_screened(name), kept

    def _kept_periods(self, name: str) -> int:
        # Reconciling over time needs the errors of many long periods.
        if self._plan.config.temporal:
            return len(self._series.panel.times)
        most = _MOST_FITTED_VALUES // self._series.hierarchy.size
        if self._plan.has_ensemble(name):
            # Older errors would change neither the blend's spread nor the reconciliation much.
            most = min(
                most,
                _ENSEMBLE_PERIODS_WITHIN_A_DAY
                if self._series.step_in_days < 1
                else _ENSEMBLE_PERIODS,
            )
        return max(most, _FEWEST_KEPT_PERIODS, 8 * self._series.panel.frequency.period)

    def _make(self, key: _Key) -> TrainingSet:
        (window, is_screened, kept), config = key, self._plan.config
        if self._series.hierarchy.size * window.length > _MOST_FITTED_VALUES:
            self._whole.clear()  # only one large set is kept at a time
        training = training_set(self._series, window, config.seed, is_screened)
        if kept == window.length:
            self._recent[key] = training
            return training
        self._whole[key] = training = replace(training, kept_periods=kept)
        if key not in self._recent:
            recent = training.with_regressors([]).latest(kept).at(0)
            self._recent[key] = replace(recent, values=recent.values.copy())
            self._traits[key] = Traits.of(training)
        return training
