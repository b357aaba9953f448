"""The one loop that makes a method's forecasts: fit, combine, reconcile and calibrate."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from hfcast.backtest.supplied_forecasts import SuppliedForecasts
from hfcast.combine.blend import MemberForecasts, learn_blend
from hfcast.config.plan import Plan
from hfcast.core.distribution import Distribution, Forecast, join_distributions, join_forecasts
from hfcast.core.errors import some_of
from hfcast.core.names import Method
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.data.observations import Observations
from hfcast.intervals.bootstrap import Bootstrap
from hfcast.intervals.conformal import calibrate
from hfcast.intervals.propagation import apply_projection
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
        self._trainings: dict[Window, TrainingSet] = {}
        self._methods_by_warning: dict[str, dict[str, None]] = defaultdict(dict)
        self._uncalibrated: dict[tuple[Method, Window], Distribution | None] = {}

    @property
    def warnings(self) -> list[str]:
        found = self._methods_by_warning
        return [f"{some_of(list(labels))}: {text}." for text, labels in found.items()]

    def forecast(
        self, methods: Sequence[Method], windows: Sequence[Window], task: str
    ) -> dict[Method, Forecast]:
        """Each method's forecasts from all the windows, side by side."""
        self._fit(methods, windows, task)
        finished: dict[Method, Forecast] = {}
        for model, group in groupby(methods, key=lambda method: method.model):
            parts: dict[Method, list[Forecast]] = {method: [] for method in group}
            for window in windows:
                base = self._base(model, window)
                for method, forecasts in parts.items():
                    started = time.perf_counter()
                    reconciled = self.reconcile(method, base, window)
                    self.reconciling_seconds[method] += time.perf_counter() - started
                    forecasts.append(self._calibrate(method, reconciled, window))
            finished |= {method: join_forecasts(forecasts) for method, forecasts in parts.items()}
        return finished

    def training(self, window: Window) -> TrainingSet:
        if window not in self._trainings:
            self._trainings[window] = self.series.training(window, self.plan.config.seed)
        return self._trainings[window]

    # Fit

    def _fit(self, methods: Sequence[Method], windows: Sequence[Window], task: str) -> None:
        """Makes every fit that these methods rest on, in one pass, so that no worker idles."""
        for name in self.plan.models_behind(*(method.model for method in methods)):
            for window in windows if name in self.supplied else ():
                self.supplied[name].check_covers(window)
        wanted = dict.fromkeys(
            (method.model, each)
            for method in methods
            for window in windows
            for each in (window, *self._calibration_windows(method, window))
        )
        needed = dict.fromkeys(key for name, window in wanted for key in self._needs(name, window))
        keys = [
            key for key in needed if key not in self.record.fits and key[0] not in self.supplied
        ]
        pairs = [(self.plan.models[name], self.training(window)) for name, window in keys]
        self.record.fits.update(zip(keys, self.fitter.fit(pairs, task), strict=True))

    def _needs(self, name: str, window: Window) -> Iterator[tuple[str, Window]]:
        if name in self.plan.models:
            yield name, window
            return
        for member in self.plan.combinations[name].of:
            yield from self._needs(member, window)
        for earlier in self._learning_windows(name, window):
            yield from ((model, earlier) for model in self.plan.models_behind(name))

    # Combine

    def _base(self, name: str, window: Window, learnt_in: Window | None = None) -> Forecast:
        """`learnt_in` is the window whose weights a combination uses, if not this one's."""
        if name in self.supplied:
            return self.supplied[name].forecast(window)
        if name in self.plan.models:
            return self.record.fits[name, window]
        combination, learnt_in = self.plan.combinations[name], learnt_in or window
        if (name, learnt_in) not in self.record.blends:
            evidence = list(self._evidence(name, learnt_in))
            self.record.blends[name, learnt_in] = learn_blend(combination, evidence)
        members = [self._base(member, window, learnt_in) for member in combination.of]
        history = self.training(window).estimation_values
        return self.record.blends[name, learnt_in].apply(members, history)

    def _learning_windows(self, name: str, window: Window) -> list[Window]:
        combination, period = self.plan.combinations[name], self.series.panel.frequency.period
        return combination.backtest_windows(window, period, len(combination.of))

    def _evidence(self, name: str, window: Window) -> Iterator[MemberForecasts]:
        members, known = self.plan.combinations[name].of, self.series.known_at(window.end)
        if earlier := self._learning_windows(name, window):
            means = [
                np.hstack([self._base(member, inner, window).mean for inner in earlier])
                for member in members
            ]
            targets = np.concatenate([inner.targets for inner in earlier])
            yield MemberForecasts("backtest", known[:, targets], np.array(means))
        fitted = np.array([self._base(member, window).fitted for member in members])
        yield MemberForecasts("fitted", known[:, window.start :], fitted)

    # Reconcile

    def reconcile(self, method: Method, base: Forecast, window: Window) -> Forecast:
        config, training = self.plan.config, self.training(window)
        entry = self.plan.reconciliations.get(method.reconciliation)
        bootstraps = self.plan.interval_method(method) == "bootstrap"
        if entry is None and not bootstraps:
            return base
        history = training.estimation_values
        residuals = Residuals.of(history, base.fitted, base.distribution.deviation[:, 0])
        problem = ReconciliationProblem(self.series.hierarchy, history, residuals, training.idle)
        projection, forecast = Projection(), base
        if entry is not None:
            projection = entry.projection(problem)
            forecast = apply_projection(base, projection, problem, entry.correlation, config.seed)
        if bootstraps:
            counts = config.evaluation.paths, config.output.paths
            bootstrap = Bootstrap(window.horizon, *counts, config.seed)
            forecast = bootstrap.apply(base.distribution, forecast, projection, problem)
        for text in problem.warnings:
            self._methods_by_warning[text][method.label] = None
        return forecast

    # Calibrate

    def _calibrate(self, method: Method, forecast: Forecast, window: Window) -> Forecast:
        if self.plan.interval_method(method) != "conformal":
            return forecast
        levels, distribution = self.series.hierarchy.levels, forecast.distribution
        lacking = list(levels)
        windows = self._calibration_windows(method, window)
        if earlier := {each: past for each in windows if (past := self._earlier(method, each))}:
            targets = np.concatenate([inner.targets for inner in earlier])
            actual = self.series.known_at(window.end)[:, targets]
            joined = join_distributions(list(earlier.values()), np.hstack)
            distribution, lacking = calibrate(distribution, joined, actual, levels)
        if lacking:
            text = (
                f"too few earlier errors to calibrate the level {some_of(lacking)}, "
                "so its intervals are normal"
            )
            self._methods_by_warning[text][method.label] = None
        return replace(forecast, distribution=distribution)

    def _calibration_windows(self, method: Method, window: Window) -> list[Window]:
        if self.plan.interval_method(method) != "conformal":
            return []
        count = self.plan.config.evaluation.calibration_origins
        return window.earlier(count, self.series.panel.frequency.period)

    def _earlier(self, method: Method, window: Window) -> Distribution | None:
        """None where supplied forecasts do not reach back that far."""
        if (method, window) not in self._uncalibrated:
            base = self._base(method.model, window)
            self._uncalibrated[method, window] = (
                None
                if np.isnan(base.mean).any()
                else self.reconcile(method, base, window).distribution
            )
        return self._uncalibrated[method, window]
