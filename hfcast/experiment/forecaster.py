"""The finished forecast of each method: fitted, combined, reconciled and given its intervals."""

import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from hfcast.core.errors import some_of
from hfcast.core.forecast import Forecast, join_forecasts
from hfcast.core.methods import BASE, Method
from hfcast.core.window import Window
from hfcast.experiment.base_forecasts import BaseForecasts
from hfcast.hierarchy.series import Training
from hfcast.hierarchy.structure import Hierarchy
from hfcast.reconcile.apply import apply_projection
from hfcast.reconcile.base import IntervalMethod, Problem, Projection
from hfcast.reconcile.bootstrap import Bootstrap
from hfcast.reconcile.conformal import calibrate
from hfcast.reconcile.residuals import Residuals


def problem_of(base: Forecast, training: Training, hierarchy: Hierarchy) -> Problem:
    history = training.estimation_values
    residuals = Residuals.of(history, base.fitted, base.deviation[:, 0])
    return Problem(hierarchy, history, residuals, training.idle)


class Forecaster:
    def __init__(self, base: BaseForecasts) -> None:
        self.base = base
        self.seconds: dict[Method, float] = defaultdict(float)  # spent on reconciling
        self._config = base.plan.config
        self._hierarchy = base.series.hierarchy
        self._troubles: dict[str, dict[str, None]] = defaultdict(dict)
        self._for_calibration: dict[tuple[Method, Window], Forecast] = {}

    @property
    def warnings(self) -> list[str]:
        return [f"{some_of(list(labels))}: {text}." for text, labels in self._troubles.items()]

    def fit(self, methods: Sequence[Method], windows: Sequence[Window], task: str) -> None:
        for name in {name for method in methods for name in self.base.models_behind(method.model)}:
            for window in windows if name in self.base.supplied else ():
                self.base.supplied[name].check_covers(window)
        wanted = [
            (method.model, needed)
            for method in methods
            for window in windows
            for needed in (window, *self._calibration_windows(method, window))
        ]
        self.base.fit(dict.fromkeys(wanted), task)

    def forecasts(
        self, methods: Sequence[Method], windows: Sequence[Window]
    ) -> dict[Method, Forecast]:
        """Each method's forecasts from all the windows, side by side."""
        finished: dict[Method, Forecast] = {}
        for model, group in groupby(methods, key=lambda method: method.model):
            parts: dict[Method, list[Forecast]] = {method: [] for method in group}
            for window in windows:
                base = self.base.forecast(model, window)
                for method, forecasts in parts.items():
                    forecasts.append(
                        self._calibrated(method, window, self._timed(method, base, window))
                    )
            finished |= {method: join_forecasts(forecasts) for method, forecasts in parts.items()}
        return finished

    def reconcile(self, method: Method, base: Forecast, window: Window) -> Forecast:
        """With normal or bootstrap intervals; calibration comes afterwards."""
        bootstraps = self._interval_method(method) == "bootstrap"
        if method.reconciliation == BASE and not bootstraps:
            return base
        problem = problem_of(base, self.base.training(window), self._hierarchy)
        projection, forecast = Projection(), base
        if entry := self.base.plan.reconciliations.get(method.reconciliation):
            projection = entry.projection(problem)
            forecast = apply_projection(base, projection, problem, entry.correlation)
        if bootstraps:
            config = self._config
            bootstrap = Bootstrap(
                window.horizon, config.evaluation.paths, config.output.paths, config.seed
            )
            forecast = bootstrap.apply(base, forecast, projection, problem)
        for text in problem.warnings:
            self._troubles[text][method.label] = None
        return forecast

    def _timed(self, method: Method, base: Forecast, window: Window) -> Forecast:
        started = time.perf_counter()
        forecast = self.reconcile(method, base, window)
        self.seconds[method] += time.perf_counter() - started
        return forecast

    def _interval_method(self, method: Method) -> IntervalMethod:
        entry = self.base.plan.reconciliations.get(method.reconciliation)
        return (entry and entry.interval_method) or self._config.evaluation.interval_method

    def _calibration_windows(self, method: Method, window: Window) -> list[Window]:
        if self._interval_method(method) != "conformal":
            return []
        period = self.base.series.panel.frequency.period
        return window.earlier(self._config.evaluation.calibration_origins, period)

    def _calibrated(self, method: Method, window: Window, forecast: Forecast) -> Forecast:
        if self._interval_method(method) != "conformal":
            return forecast
        levels = list(self._hierarchy.levels)
        windows = self._calibration_windows(method, window)
        earlier = [(inner, past) for inner in windows if (past := self._earlier(method, inner))]
        if earlier:
            targets = np.concatenate([inner.targets for inner, _ in earlier])
            actual = self.base.series.known_at(window.end)[:, targets]
            joined = join_forecasts([past for _, past in earlier])
            forecast, levels = calibrate(forecast, joined, actual, self._hierarchy.levels)
        if levels:
            text = (
                f"too few earlier errors to calibrate the level {some_of(levels)}, "
                "so its intervals are normal"
            )
            self._troubles[text][method.label] = None
        return forecast

    def _earlier(self, method: Method, window: Window) -> Forecast | None:
        """None where supplied forecasts do not reach back that far."""
        if (method, window) not in self._for_calibration:
            base = self.base.forecast(method.model, window)
            if np.isnan(base.mean).any():
                return None
            self._for_calibration[method, window] = self.reconcile(method, base, window)
        return self._for_calibration[method, window]
