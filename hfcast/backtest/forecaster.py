"""The one loop that makes a method's forecasts: fit, combine, reconcile and calibrate."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from hfcast.backtest.recipes import RecipeFitter
from hfcast.backtest.supplied_forecasts import SuppliedForecasts
from hfcast.backtest.trainings import Trainings
from hfcast.combine.blend import MemberForecasts, learn_blend
from hfcast.config.plan import Plan
from hfcast.core.distribution import Distribution, Forecast, join_distributions, join_forecasts
from hfcast.core.errors import some_of
from hfcast.core.names import Method
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.data.observations import Observations
from hfcast.intervals.bootstrap import Bootstrap
from hfcast.intervals.calibration import Rehearsed, rescale
from hfcast.intervals.conformal import calibrate
from hfcast.intervals.propagation import apply_projection, project_fitted
from hfcast.models.auto import Auto
from hfcast.models.demand_shapes import as_demand
from hfcast.models.supplied import Supplied
from hfcast.reconcile.reconciliation import Projection, ReconciliationProblem
from hfcast.reconcile.residuals import Residuals
from hfcast.results.fit_tables import FitRecord
from hfcast.workers.fitter import Fitter


class Forecaster:
    """Keeps what it has fitted, so that nothing is fitted twice."""

    def __init__(self, plan: Plan, series: Observations, fitter: Fitter) -> None:
        self.plan, self.series, self.fitter = plan, series, fitter
        self.record = FitRecord(plan, series)
        self.reconciling_seconds: dict[Method, float] = defaultdict(float)
        self.supplied = {
            name: SuppliedForecasts(model, series)
            for name, model in plan.models.items()
            if isinstance(model, Supplied)
        }
        self._trainings = Trainings(plan, series)
        self._recipes = RecipeFitter(self.record, fitter, self._trainings)
        self._methods_by_warning: dict[str, dict[str, None]] = defaultdict(dict)
        self._uncalibrated: dict[tuple[Method, Window], Distribution | None] = {}

    @property
    def warnings(self) -> list[str]:
        found = self._methods_by_warning
        return [f"{some_of(list(labels))}: {text}." for text, labels in found.items()]

    @property
    def coarser_records(self) -> list[tuple[str, FitRecord]]:
        """What was fitted at other frequencies, with the name of each."""
        return []

    def forecast(
        self, methods: Sequence[Method], windows: Sequence[Window], task: str
    ) -> dict[Method, Forecast]:
        """Each method's forecasts from all the windows, side by side."""
        self._fit(methods, windows, task)
        finished: dict[Method, Forecast] = {}
        turns = self.fitter.listener.each(
            "Reconciling and calibrating", range(len(methods) * len(windows))
        )
        for model, group in groupby(methods, key=lambda method: method.model):
            parts: dict[Method, list[Forecast]] = {method: [] for method in group}
            for window in windows:
                base = self._base(model, window)
                for method, forecasts in parts.items():
                    next(turns)
                    started = time.perf_counter()
                    reconciled = self.reconcile(method, base, window, with_fitted=not forecasts)
                    self.reconciling_seconds[method] += time.perf_counter() - started
                    past = self._rehearse(method, window)
                    calibrated = self._calibrate(method, reconciled, past, window)
                    forecasts.append(self._complete(method, base, calibrated, past, window))
            finished |= {method: join_forecasts(forecasts) for method, forecasts in parts.items()}
        next(turns, None)
        return finished

    def training(self, name: str, window: Window) -> TrainingSet:
        return self._trainings.whole(name, window)

    def close(self) -> None:
        """Lets go of what only further forecasts would need."""
        self._recipes.let_go()

    # Fit

    def _fit(self, methods: Sequence[Method], windows: Sequence[Window], task: str) -> None:
        """Makes every fit that these methods rest on, in one pass, so that no worker idles."""
        for name in self.plan.models_behind(*(method.model for method in methods)):
            for window in windows if name in self.supplied else ():
                self.supplied[name].check_covers(window)
        wanted = dict.fromkeys((method.model, window) for method in methods for window in windows)
        self.record.checked.update(
            wanted, (key for name, window in wanted for key in self._needs(name, window))
        )
        # The members of auto are fitted at the rehearsals anyway, and serve its calibration too.
        wanted |= dict.fromkeys(
            (method.model, inner)
            for method in methods
            for window in windows
            for inner in self._calibration_windows(method, window)
            if not self._reuses_rehearsals(method)
        )
        needed = dict.fromkeys(key for name, window in wanted for key in self._needs(name, window))
        keys = [
            key for key in needed if key not in self.record.fits and key[0] not in self.supplied
        ]
        plain = [key for key in keys if not isinstance(self.plan.models[key[0]], Auto)]
        pairs = ((self.plan.models[name], self.training(name, window)) for name, window in plain)
        self.record.fits.update(zip(plain, self.fitter.fit(pairs, task), strict=True))
        self._recipes.fit([key for key in keys if key not in self.record.fits], task)
        self._trainings.let_go()

    def _needs(self, name: str, window: Window) -> Iterator[tuple[str, Window]]:
        if name in self.plan.models:
            yield name, self._trainings.fitted_on(window)
            return
        # A member that is itself a combination learns anew at each earlier origin.
        for each in (window, *self._learning_windows(name, window)):
            for member in self.plan.combinations[name].of:
                yield from self._needs(member, each)

    # Combine

    def _base(self, name: str, window: Window) -> Forecast:
        if name in self.supplied:
            forecast = self.supplied[name].forecast(window)
            count = self._trainings.recent(name, window).lengths[0]
            return replace(forecast, fitted=forecast.fitted[:, window.length - count :])
        if name in self.plan.models:
            fitted = self.record.fits[name, self._trainings.fitted_on(window)]
            return fitted.first_columns(len(window.targets))
        combination, training = self.plan.combinations[name], self._trainings.recent(name, window)
        if (name, window) not in self.record.blends:
            evidence = list(self._evidence(name, window))
            self.record.blends[name, window] = learn_blend(combination, evidence, training.levels)
        members = [self._base(member, window) for member in combination.of]
        return self.record.blends[name, window].apply(members, training.estimation_values)

    def _learning_windows(self, name: str, window: Window) -> list[Window]:
        combination, period = self.plan.combinations[name], self.series.panel.frequency.period
        return combination.backtest_windows(window, period, len(combination.of))

    def _evidence(self, name: str, window: Window) -> Iterator[MemberForecasts]:
        members = self.plan.combinations[name].of
        if earlier := self._learning_windows(name, window):
            means = [
                np.hstack([self._base(member, inner).mean for inner in earlier])
                for member in members
            ]
            actual = self.series.outcomes(earlier, window.end, self.plan.is_screened(name))
            yield MemberForecasts("backtest", actual, np.array(means), window.horizon)
        fitted = np.array([self._base(member, window).fitted for member in members])
        known = self.series.known_at(window.end, window.end - fitted.shape[2])
        yield MemberForecasts("fitted", known, fitted, fitted.shape[2])

    # Reconcile

    def reconcile(
        self,
        method: Method,
        base: Forecast,
        window: Window,
        is_rehearsal: bool = False,
        with_fitted: bool = False,
    ) -> Forecast:
        """A rehearsal needs only the size of the errors, so it is spared the slow refinements.

        Only a run's first window has its fitted values scored, and so needs them reconciled.
        """
        config, entry = self.plan.config, self.plan.reconciliations.get(method.reconciliation)
        if entry is not None and entry.needs_tree and self.series.hierarchy.size == 1:
            entry = None  # there is nothing to split, and only periods to add up
        bootstraps = self.plan.interval_method(method) == "bootstrap"
        if entry is None and not bootstraps:
            return base
        problem = self.problem(method.model, base, window)
        projection, forecast = Projection(), base
        if entry is not None:
            projection = entry.projection(problem)
            forecast = apply_projection(
                base, projection, problem, entry.correlation, config.seed, is_rehearsal
            )
            if with_fitted:
                fitted = project_fitted(base.fitted, projection, problem.history)
                forecast = replace(forecast, fitted=fitted)
        if bootstraps:
            counts = config.evaluation.paths, config.output.paths
            bootstrap = Bootstrap(window.horizon, *counts, config.seed)
            forecast = bootstrap.apply(base.distribution, forecast, projection, problem)
        if not is_rehearsal:
            self._warn(method, *problem.warnings)
        return forecast

    def problem(self, name: str, base: Forecast, window: Window) -> ReconciliationProblem:
        training = self._trainings.recent(name, window)
        history = training.estimation_values
        residuals = Residuals.of(history, base.fitted, base.distribution.deviation[:, 0])
        return ReconciliationProblem(
            self.series.hierarchy_at(window.end),
            history,
            residuals,
            training.idle,
            fitted=base.fitted,
        )

    def _complete(
        self,
        method: Method,
        base: Forecast,
        forecast: Forecast,
        past: Rehearsed | None,
        window: Window,
    ) -> Forecast:
        """The last step, in which a `TemporalForecaster` adds the coarser periods."""
        return forecast

    def _warn(self, method: Method, *texts: str) -> None:
        for text in texts:
            self._methods_by_warning[text][method.label] = None

    # Calibrate

    def _rehearse(self, method: Method, window: Window) -> Rehearsed | None:
        windows = self._calibration_windows(method, window)
        earlier = {each: past for each in windows if (past := self._earlier(method, each, window))}
        if not earlier:
            return None
        return Rehearsed(
            join_distributions(list(earlier.values()), np.hstack),
            self.series.outcomes(list(earlier), window.end, self.plan.is_screened(method.model)),
            np.concatenate([inner.steps for inner in earlier]),
            np.concatenate([inner.targets for inner in earlier]),
        )

    def _calibrate(
        self, method: Method, forecast: Forecast, past: Rehearsed | None, window: Window
    ) -> Forecast:
        kind, levels = self.plan.interval_method(method), self.series.hierarchy.levels
        distribution, lacking = forecast.distribution, list(levels)
        if past and kind == "conformal":
            distribution, lacking = calibrate(distribution, past.forecast, past.actual, levels)
        elif past:
            is_demand = self._trainings.traits(method.model, window).is_demand
            period = self.series.panel.frequency.period
            distribution = rescale(distribution, past, window, levels, period, is_demand)
        if kind == "calibrated" and distribution.quantiles is None and self.is_fitted(method.model):
            traits = self._trainings.traits(method.model, window)
            distribution = as_demand(distribution, traits.sizes, traits.is_demand)
        if kind == "conformal" and lacking:
            self._warn(
                method,
                f"too few earlier errors to calibrate the level {some_of(lacking)}, "
                "so its intervals are normal",
            )
        return replace(forecast, distribution=distribution)

    def _calibration_windows(self, method: Method, window: Window) -> list[Window]:
        kind, period = self.plan.interval_method(method), self.series.panel.frequency.period
        if kind == "conformal":
            return window.earlier(self.plan.config.evaluation.calibration_origins, period)
        is_calibrated = kind == "calibrated" and self.is_fitted(method.model)
        return window.rehearsals(period) if is_calibrated else []

    def is_fitted(self, name: str) -> bool:
        """Supplied forecasts keep the spread that their maker gave them."""
        return self.supplied.keys().isdisjoint(self.plan.models_behind(name))

    def _reuses_rehearsals(self, method: Method) -> bool:
        is_auto = isinstance(self.plan.models.get(method.model), Auto)
        return is_auto and self.plan.interval_method(method) == "calibrated"

    def _earlier(self, method: Method, inner: Window, window: Window) -> Distribution | None:
        """None where supplied forecasts do not reach back that far."""
        if self._reuses_rehearsals(method):
            own = self._recipes.rehearsed(method.model, inner, window)
            return (
                None
                if own is None
                else self.reconcile(method, own, inner, is_rehearsal=True).distribution
            )
        if (method, inner) not in self._uncalibrated:
            base = self._base(method.model, inner)
            is_rehearsal = self.plan.interval_method(method) == "calibrated"
            is_whole = not np.isnan(base.mean).any()
            self._uncalibrated[method, inner] = (
                self.reconcile(method, base, inner, is_rehearsal).distribution if is_whole else None
            )
        return self._uncalibrated[method, inner]
