"""The one loop that makes a method's forecasts: fit, combine, reconcile and calibrate."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from hfcast.combine.blend import Blend, MemberForecasts, learn_blend
from hfcast.config.plan import Plan
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.forecasts import Forecast, StepErrors, join_forecasts, shared_departures
from hfcast.core.names import BASE, Method
from hfcast.core.training import TrainingSet
from hfcast.core.window import Fold, Window
from hfcast.engine.calibrator import Calibrator
from hfcast.engine.driven_fits import DrivenDemand, fit_driven
from hfcast.engine.ensemble_fits import EnsembleFitter
from hfcast.engine.fit_record import FitRecord
from hfcast.engine.launches import Launcher
from hfcast.engine.ledger import Account, Entry, Ledger
from hfcast.engine.past_forecasts import Evidence
from hfcast.engine.supplied_forecasts import SuppliedForecasts
from hfcast.engine.trainings import Trainings
from hfcast.intervals.bootstrap import Bootstrap
from hfcast.intervals.calibration import (
    PastErrors,
)
from hfcast.intervals.dependence import StepCorrelation, shrinkage_for
from hfcast.intervals.limiting import with_limited_bounds, with_limited_means
from hfcast.intervals.paths import JointErrors
from hfcast.intervals.propagation import apply_projection, project_fitted
from hfcast.models.supplied import Supplied
from hfcast.preparing.observations import Observations
from hfcast.reconcile.reconciliation import Projection, Reconciliation, ReconciliationProblem
from hfcast.reconcile.residuals import Residuals
from hfcast.workers.fitter import Fitter


class Forecaster:
    """Forecasts by any methods in any windows. It keeps its fits, so none is made twice."""

    def __init__(
        self,
        plan: Plan,
        series: Observations,
        fitter: Fitter,
        ledger: Ledger | None = None,
        frequency: str = "",
    ) -> None:
        """Sets up a forecaster that has no fits yet.

        If `series` are sums over coarser periods, `frequency` names their part of the ledger.
        """
        self.plan, self.series, self.fitter = plan, series, fitter
        evaluation = plan.config.evaluation
        shares_fits = evaluation.origin_step <= evaluation.horizon and not evaluation.window
        self.evidence = Evidence(series, ledger, shares_fits, frequency)
        self.record = FitRecord(plan, series)
        self.reconciling_seconds: dict[Method, float] = defaultdict(float)
        self.supplied = {
            name: SuppliedForecasts(model, series)
            for name, model in plan.models.items()
            if isinstance(model, Supplied)
        }
        self.launcher = Launcher(series)
        self._trainings = Trainings(plan, series)
        self._ensembles = EnsembleFitter(self.record, fitter, self._trainings, self.evidence)
        self._methods_by_warning: dict[str, dict[str, None]] = defaultdict(dict)
        self._uncalibrated: dict[tuple[Method, Fold], Entry] = {}

    @property
    def warnings(self) -> list[str]:
        found = self._methods_by_warning
        return [f"{some_of(list(labels))}: {text}." for text, labels in found.items()]

    @property
    def coarser_records(self) -> list[tuple[str, FitRecord]]:
        """The (frequency, record of fits) pair of each coarser frequency. Here there are none."""
        return []

    def forecast(
        self, methods: Sequence[Method], windows: Sequence[Window], task: str, joint: bool = False
    ) -> dict[Method, Forecast]:
        """Returns each method's forecasts, with the windows' steps joined as columns.

        Sample paths can be drawn from them only if `joint` is set.
        """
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
                    forecasts.append(self._finish(method, base, reconciled, window, joint))
            finished |= {method: join_forecasts(forecasts) for method, forecasts in parts.items()}
        next(turns, None)
        return finished

    def training(self, name: str, window: Window) -> TrainingSet:
        return self._trainings.whole(name, window)

    def demand(self, name: str, window: Window) -> DrivenDemand | None:
        """Returns the price and promotion effects in a model or combination, or None.

        A combination gives those of its first member that has any.
        """
        found = (self._trainings.demand(each, window) for each in self.plan.models_behind(name))
        return next(filter(None, found), None)

    def close(self) -> None:
        """Frees what only further forecasts would need."""
        self._ensembles.let_go()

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
        wanted |= dict.fromkeys(
            (method.model, fold.window)
            for method in methods
            for window in windows
            for fold in self.evidence.lacking(*self._calibration(method, window))
            if not self._reuses_folds(method)
        )
        needed = dict.fromkeys(key for name, window in wanted for key in self._needs(name, window))
        keys = [
            key for key in needed if key not in self.record.fits and key[0] not in self.supplied
        ]
        plain = [key for key in keys if key[0] not in self.plan.ensembles]
        jobs = ((self.plan.models[key[0]], self.training(*key), self.demand(*key)) for key in plain)
        self.record.fits.update(zip(plain, fit_driven(self.fitter, jobs, task), strict=True))
        self._ensembles.fit([key for key in keys if key[0] in self.plan.ensembles], task)
        self._trainings.let_go()

    def _needs(self, name: str, window: Window) -> Iterator[tuple[str, Window]]:
        """Yields each model and window that must be fitted for this forecast."""
        if name in self.plan.models:
            yield name, window
            return
        # A member that is itself a combination learns anew at each earlier origin.
        folds = self.evidence.lacking(*self._learning(name, window))
        for each in (window, *(fold.window for fold in folds)):
            for member in self.plan.combinations[name].of:
                yield from self._needs(member, each)

    # Combine

    def _base(self, name: str, window: Window) -> Forecast:
        """Returns the base forecast of a model or a combination, before reconciling."""
        if name in self.plan.models and name not in self.supplied:
            return self.record.fits[name, window]
        training = self._trainings.recent(name, window)
        if name in self.supplied:
            return _with_latest_fitted(self.supplied[name].forecast(window), training)
        members = [
            _with_latest_fitted(self._base(member, window), training)
            for member in self.plan.combinations[name].of
        ]
        if (name, window) not in self.record.blends:
            self.record.blends[name, window] = self._learn(name, window, members, training)
        blend = self.record.blends[name, window].apply(members, training.estimation_values)
        return replace(blend, departures=shared_departures(members))

    def _learning(self, name: str, window: Window) -> tuple[Account, Window, list[Fold]]:
        """Returns a combination's ledger key, `window`, and the splits that set its weights."""
        period, last_end = self.series.panel.frequency.period, self.evidence.last_end(window)
        folds = self.plan.combinations[name].folds(window, period, last_end)
        return Account("weights", (name,), window.horizon), window, folds

    def _learn(
        self, name: str, window: Window, members: Sequence[Forecast], training: TrainingSet
    ) -> Blend:
        combination = self.plan.combinations[name]

        def backtest(fold: Fold) -> Entry:
            forecasts = [self._base(member, fold.window) for member in combination.of]
            return _members_entry(combination.of, forecasts, fold.columns)

        account, _, folds = self._learning(name, window)
        past = self.evidence.past(account, window, folds, backtest, self.plan.is_screened(name))
        if folds:
            self.evidence.enter(account, window, _members_entry(combination.of, members))
        fitted = np.array([member.fitted for member in members])
        known = self.series.known_at(window.end, window.end - fitted.shape[2])
        evidence = [] if past is None else [past.members(combination.of)]
        evidence.append(MemberForecasts("fitted", known, fitted, fitted.shape[2]))
        return learn_blend(combination, evidence, training.levels)

    # Reconcile

    def reconcile(
        self,
        method: Method,
        base: Forecast,
        window: Window,
        roughly: bool = False,
        with_fitted: bool = False,
    ) -> Forecast:
        """Reconciles a base forecast, and bootstraps its intervals if the method asks.

        `roughly` is quicker, for earlier origins where only the size of the errors matters.
        `with_fitted` reconciles the fitted values too, which only the first window scores.
        """
        config, entry = self.plan.config, self._reconciliation(method)
        bootstraps = self.plan.interval_method(method) == "bootstrap"
        if entry is None and not bootstraps:
            return base
        problem = self.problem(method.model, base, window)
        projection, forecast = Projection(), base
        if entry is not None:
            projection = entry.projection(problem)
            forecast = apply_projection(
                base, projection, problem, entry.correlation, config.seed, roughly
            )
            if with_fitted:
                fitted = project_fitted(base.fitted, projection, problem.history)
                forecast = replace(forecast, fitted=fitted)
        if bootstraps:
            bootstrap = Bootstrap(
                window.horizon,
                config.evaluation.paths,
                config.seed,
                max(config.evaluation.intervals, default=0),
            )
            forecast = bootstrap.apply(base.distribution, forecast, projection, problem)
        if not roughly:
            self._warn(method, *problem.warnings)
        return forecast

    def problem(self, name: str, base: Forecast, window: Window) -> ReconciliationProblem:
        """Gathers what a reconciliation needs: the hierarchy, the history and the residuals."""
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

    def _reconciliation(self, method: Method) -> Reconciliation | None:
        entry = self.plan.reconciliations.get(method.reconciliation)
        if entry is not None and entry.needs_tree and self.series.hierarchy.size == 1:
            return None  # there is nothing to split, and only periods to add up
        return entry

    def _warn(self, method: Method, *texts: str) -> None:
        for text in texts:
            self._methods_by_warning[text][method.label] = None

    # Calibrate

    def _finish(
        self, method: Method, base: Forecast, forecast: Forecast, window: Window, joint: bool
    ) -> Forecast:
        """Calibrates a reconciled forecast, then applies limits, coarser periods and launches."""
        errors = self._past_errors(method, window, forecast.distribution)
        calibrator = Calibrator(self.plan, self.series, self._trainings, method, window, errors)
        before, is_reconciled = forecast.distribution, self._reconciliation(method) is not None
        distribution = calibrator.calibrated(before, is_reconciled, partial(self._warn, method))
        config, step_errors = self.plan.config, tuple[StepErrors, ...]()
        if joint or config.temporal or config.summaries:
            step_errors = calibrator.step_errors(base, before)
        elif window.end == len(self.series.panel.times):  # the headline needs the top series'
            step_errors = tuple(each[[0]] for each in calibrator.step_errors(base, before))
        distribution = self.limited(method, distribution, window)
        forecast = replace(forecast, distribution=distribution, step_errors=step_errors)
        forecast = self._over_time(method, base, forecast, window)
        launched = self.launcher.launched(forecast, window)
        if launched is not forecast:
            steps = self.limited(method, launched.distribution, window)
            forecast = replace(forecast, step_errors=launched.step_errors)
            forecast = self.with_steps(method, window, forecast, steps)
        joints = self._joints(method, base, window, forecast.step_errors) if joint else ()
        return replace(forecast, joints=joints)

    def with_steps(
        self, method: Method, window: Window, forecast: Forecast, steps: Distribution
    ) -> Forecast:
        """Returns the forecast with `steps` as its distribution, after launches or adjustments."""
        return replace(forecast, distribution=steps)

    def limited(self, method: Method, forecast: Distribution, window: Window) -> Distribution:
        """Keeps the means and bounds within `data.limits`."""
        limits = self.series.options.limits
        if limits is None:
            return forecast
        hierarchy = self.series.hierarchy_at(window.end)
        forecast = with_limited_means(forecast, limits, hierarchy, method.reconciliation != BASE)
        return with_limited_bounds(forecast, limits, hierarchy)

    def _calibration(self, method: Method, window: Window) -> tuple[Account, Window, list[Fold]]:
        """Returns a method's ledger key, `window`, and the splits that calibrate its intervals."""
        kind, period = self.plan.interval_method(method), self.series.panel.frequency.period
        folds = []
        if kind == "conformal":
            folds = window.earlier(self.plan.config.evaluation.calibration_origins, period)
        elif kind == "calibrated" and self.plan.is_fitted(method.model):
            folds = window.validation(period, self.evidence.last_end(window))
        return Account("intervals", tuple(method), window.horizon), window, folds

    def _past_errors(self, method: Method, window: Window, own: Distribution) -> PastErrors | None:
        """Returns a method's errors at earlier origins, or None if there are none.

        It also saves `own`, this window's uncalibrated forecast, for later origins to learn from.
        """
        account, _, folds = self._calibration(method, window)
        if not folds:
            return None
        backtest = partial(self._at_fold, method, window)
        is_screened = self.plan.is_screened(method.model)
        past = self.evidence.past(account, window, folds, backtest, is_screened)
        self.evidence.enter(account, window, {account.owner: own})
        is_calibrated = self.plan.interval_method(method) == "calibrated"
        is_skewed = self._trainings.traits(method.model, window).is_positive & is_calibrated
        return None if past is None else past.errors(account.owner, own, is_skewed)

    def _reuses_folds(self, method: Method) -> bool:
        """Whether calibration reuses the fits that an ensemble made to learn its weights."""
        is_calibrated = self.plan.interval_method(method) == "calibrated"
        return is_calibrated and method.model in self.plan.ensembles

    def _at_fold(self, method: Method, window: Window, fold: Fold) -> Entry:
        """Returns a method's reconciled, uncalibrated forecasts from one validation split."""
        if self._reuses_folds(method):
            base = self._ensembles.at_fold(method.model, fold.window, window)
            return {} if base is None else self._reconciled_entry(method, base, fold)
        if (method, fold) not in self._uncalibrated:
            base = self._base(method.model, fold.window)
            self._uncalibrated[method, fold] = self._reconciled_entry(method, base, fold)
        return self._uncalibrated[method, fold]

    def _reconciled_entry(self, method: Method, base: Forecast, fold: Fold) -> Entry:
        base = Forecast(base.distribution[:, fold.columns], base.fitted)
        if np.isnan(base.mean).any():  # supplied forecasts do not reach back that far
            return {}
        roughly = self.plan.interval_method(method) == "calibrated"
        return {tuple(method): self.reconcile(method, base, fold.window, roughly).distribution}

    # Join the series and the steps

    def _joints(
        self, method: Method, base: Forecast, window: Window, steps: Sequence[StepErrors]
    ) -> tuple[JointErrors, ...]:
        entry, problem = self._reconciliation(method), self.problem(method.model, base, window)
        projection = Projection() if entry is None else entry.projection(problem)
        shrinkage = shrinkage_for(problem.residuals, entry.correlation if entry else "shrunk")
        return tuple(
            JointErrors(
                base.distribution[:, window.columns_of([end])],
                problem,
                projection,
                shrinkage,
                StepCorrelation.of(
                    own.deviation, own.scores, problem.hierarchy.levels, own.lasting
                ),
                own.departures,
                (self.plan.config.seed, end),
                partial(self._warn, method),
            )
            for end, own in zip(window.ends, steps, strict=True)
        )

    def _over_time(
        self, method: Method, base: Forecast, forecast: Forecast, window: Window
    ) -> Forecast:
        """Returns the forecast unchanged. `TemporalForecaster` adds the coarser periods here."""
        return forecast


def _with_latest_fitted(forecast: Forecast, training: TrainingSet) -> Forecast:
    """Trims the fitted values to the training set's length, since an ensemble keeps fewer."""
    surplus = forecast.fitted.shape[1] - training.lengths[0]
    return Forecast(
        forecast.distribution, forecast.fitted[:, surplus:], departures=forecast.departures
    )


def _members_entry(
    names: Sequence[str], forecasts: Sequence[Forecast], columns: slice = slice(None)
) -> Entry:
    """Returns each member's means and standard deviations by name, for the ledger to keep."""
    return {
        (name,): Distribution(each.mean, each.distribution.deviation)[:, columns]
        for name, each in zip(names, forecasts, strict=True)
    }
