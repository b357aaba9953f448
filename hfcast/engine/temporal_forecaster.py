"""Forecasts the coarser frequencies too, and makes everything add up over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hfcast.config.plan import Plan
from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.distribution import Distribution, join_distributions
from hfcast.core.errors import some_of
from hfcast.core.forecasts import Forecast, StepErrors
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.coarser_fits import CoarserFit, CoarserFitter
from hfcast.engine.fit_record import FitRecord
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.ledger import Ledger
from hfcast.engine.summarising import sums_and_peaks
from hfcast.hierarchy.summing import Hierarchy
from hfcast.hierarchy.temporal import CrossTemporal, Periods, Runs
from hfcast.intervals.reductions import Reduction
from hfcast.preparing.calendars import Calendars
from hfcast.preparing.observations import Observations
from hfcast.reconcile.adjusted_spread import with_means
from hfcast.reconcile.over_time import reconcile_over_time
from hfcast.reconcile.reconciliation import Reconciliation, ReconciliationProblem
from hfcast.reconcile.residuals import Residuals
from hfcast.workers.fitter import Fitter

# Cycles of the longest period, from which the shrunk covariance is learnt. A judgement: more give
# a steadier estimate, and cost memory.
_MOST_CYCLES = 100


def forecaster_for(
    plan: Plan, series: Observations, fitter: Fitter, ledger: Ledger | None = None
) -> Forecaster:
    """Returns a `TemporalForecaster` if the plan has `temporal`, and otherwise a plain one."""
    return (TemporalForecaster if plan.config.temporal else Forecaster)(
        plan, series, fitter, ledger
    )


@dataclass(frozen=True)
class _Origin:
    """One origin's steps, with the coarser periods that end within them and their fits."""

    hierarchy: Hierarchy
    end: int
    steps: slice  # among its window's columns
    periods: Periods
    fits: Sequence[CoarserFit]
    change: FloatArray  # (series, step) what a scenario does to the base forecasts

    @property
    def runs(self) -> Runs:
        return self.periods.steps_from(self.end)

    def means(self, by_step: FloatArray, by_fit: Sequence[FloatArray]) -> FloatArray:
        """Returns the (series, period) means of the coarser periods, with any scenario's effect.

        That effect is summed from the steps, since a coarser fit has too few values to learn it.
        """
        return self.gather(by_step - self.change, by_fit) + self.runs.sums(self.change)

    def gather(
        self, by_step: FloatArray, by_fit: Sequence[FloatArray], power: int = 1
    ) -> FloatArray:
        """Returns the coarser fits' means as one (series, coarser period) array.

        With `power` 2, the values are variances. Sums of `by_step` fill in where no fit forecasts.
        """
        sums, leaves = self.runs.sums(by_step), self.hierarchy.leaves
        for fit, values in zip(self.fits, by_fit, strict=True):
            chosen, columns = fit.columns(self.periods, self.end)
            young = sums[leaves][:, chosen] * fit.left_out[:, None]
            own = values[:, columns] * (self.periods.sizes[chosen] / fit.periods.sizes[0]) ** power
            if self.hierarchy.weights is not None:  # it is a mean of the older leaves alone
                own *= (1 - self.hierarchy.sum_up(1.0 * fit.left_out))[:, None] ** power
            own += self.hierarchy.summing.power(power) @ young
            sums[:, chosen] = np.where(fit.problem.idle[:, None], sums[:, chosen], own)
        return sums

    def with_own_forecasts(self, sums: Distribution, by_step: FloatArray) -> Distribution:
        """Returns the coarser periods as forecast by the models fitted at their frequencies.

        Where there is no such forecast, it keeps `sums`, the sums of the steps.
        """
        mean = self.means(by_step, [fit.base.mean for fit in self.fits])
        deviation, quantiles = sums.deviation.copy(), sums.quantile_grid().copy()
        for fit in self.fits:
            chosen, columns = fit.columns(self.periods, self.end)
            own = fit.base.distribution[~fit.problem.idle][:, columns]
            cells = np.ix_(~fit.problem.idle, chosen)
            scales = self.periods.sizes[chosen] / fit.periods.sizes[0]
            spread = (own.quantile_grid() - own.mean[..., None]) * scales[:, None]
            deviation[cells] = own.deviation * scales
            quantiles[cells] = mean[cells][..., None] + spread
        return Distribution(mean, deviation, quantiles)

    def earlier_positions(self, horizon: int, first: int, last: int) -> IntArray:
        """Returns where the horizon's steps fell in earlier cycles, as (step, cycle) positions.

        A cycle is the longest period of `temporal`, such as a year.
        """
        longest = self.fits[-1].periods.starts
        current = int(longest.searchsorted(self.end, "right")) - 1
        stride = int(longest.searchsorted(self.end + horizon)) - max(current, 0)
        firsts = (longest[: current + 1][::-1] + self.end - longest[current])[stride::stride]
        firsts = firsts[(firsts >= first) & (firsts + horizon <= last)][:_MOST_CYCLES]
        return np.arange(horizon)[:, None] + firsts


class TemporalForecaster(Forecaster):
    """A forecaster that adds the coarser periods to each forecast, and reconciles over time."""

    def __init__(
        self, plan: Plan, series: Observations, fitter: Fitter, ledger: Ledger | None
    ) -> None:
        super().__init__(plan, series, fitter, ledger)
        self.calendars = Calendars(series, plan.config.temporal)
        self._coarser = CoarserFitter(self, self.calendars)

    @property
    def warnings(self) -> list[str]:
        short = [
            f"{some_of(list(names))}: some forecasts had too few whole periods of history for a "
            f"{frequency} model, so the sums of the {self.series.panel.frequency.name} forecasts "
            "stand in. Nothing is needed."
            for frequency, names in self._coarser.too_short.items()
        ]
        return [*super().warnings, *short]

    @property
    def coarser_records(self) -> list[tuple[str, FitRecord]]:
        return [(key[0], each.record) for key, each in self._coarser.forecasters.items()]

    def with_steps(
        self, method: Method, window: Window, forecast: Forecast, steps: Distribution
    ) -> Forecast:
        """Returns the forecast with `steps` as its distribution, and coarser periods to match."""
        assert forecast.coarser is not None
        parts, ends = [], self.calendars.columns([window])[1]
        for end, errors in zip(window.ends, forecast.step_errors, strict=True):
            runs = self.calendars.completed(end, window.horizon).steps_from(end)
            own, before = (
                each[:, window.columns_of([end])] for each in (steps, forecast.distribution)
            )
            if method.reconciliation in self.plan.reconciliations:
                parts.append(self._sums(end, own, runs, errors))
                continue
            # Unreconciled periods are their own model's, and move by as much as their steps have.
            periods, change = forecast.coarser[:, ends == end], own.mean - before.mean
            has_ended = (runs.sums(np.abs(change)) > 0) & (runs.sums(np.abs(own.mean)) == 0)
            parts.append(
                with_means(periods, np.where(has_ended, 0, periods.mean + runs.sums(change)))
            )
        return replace(forecast, distribution=steps, coarser=join_distributions(parts, np.hstack))

    def _sums(self, end: int, steps: Distribution, runs: Runs, errors: StepErrors) -> Distribution:
        sums = [Reduction("sum", runs)]
        return sums_and_peaks(self.series, self.plan.config.seed, end, steps, sums, errors)[0]

    def _over_time(
        self, method: Method, base: Forecast, forecast: Forecast, window: Window
    ) -> Forecast:
        entry = self.plan.reconciliations.get(method.reconciliation)
        only_sums = entry is not None and entry.method_over_time == "bottom_up"
        origins = self._origins(method.model, base, window, with_fits=not only_sums)
        if entry is not None and origins[0].fits:
            forecast = self._reconcile_over_time(method, entry, base, forecast, origins, window)
            forecast = replace(
                forecast, distribution=self.limited(method, forecast.distribution, window)
            )
        parts = []
        for origin, errors in zip(origins, forecast.step_errors, strict=True):
            steps = forecast.distribution[:, origin.steps]
            sums = self._sums(origin.end, steps, origin.runs, errors)
            parts.append(origin.with_own_forecasts(sums, steps.mean) if entry is None else sums)
        return replace(forecast, coarser=join_distributions(parts, np.hstack))

    def _origins(self, name: str, base: Forecast, window: Window, with_fits: bool) -> list[_Origin]:
        frequencies = self.calendars.grids if with_fits else ()
        usual, origins = replace(window, scenario=""), []
        attempts = [self._coarser.fit(name, each, usual) for each in frequencies]
        fits = [fit for fit in attempts if fit]
        change, hierarchy = np.zeros(base.mean.shape), self.series.hierarchy_at(window.end)
        if window.scenario:
            change = base.mean - self._base(name, usual).mean
        for place, end in enumerate(window.ends):
            steps = slice(place * window.horizon, (place + 1) * window.horizon)
            periods = self.calendars.completed(end, window.horizon)
            origins.append(_Origin(hierarchy, end, steps, periods, fits, change[:, steps]))
        return origins

    def _reconcile_over_time(
        self,
        method: Method,
        entry: Reconciliation,
        base: Forecast,
        forecast: Forecast,
        origins: Sequence[_Origin],
        window: Window,
    ) -> Forecast:
        """Reconciles the steps with the coarser periods. The intervals move with the means.

        Unless one projection does it all, each frequency is first reconciled on its own.
        """
        problem, fits = self.problem(method.model, base, window), origins[0].fits
        by_step, by_fit = base.mean, [fit.base.mean for fit in fits]
        if not entry.is_one_projection and problem.hierarchy.size > 1:
            by_step = forecast.mean
            by_fit = [entry.projection(fit.problem).means(fit.base.mean) for fit in fits]
        means = []
        for origin in origins:
            nodes = CrossTemporal.of(problem.hierarchy, origin.runs, window.horizon)
            steps = by_step[:, origin.steps]
            periods = origin.means(steps, by_fit)
            if entry.method_over_time == "auto":
                gaps = periods - origin.runs.sums(steps)
                residuals = _forecast_variances(origin, nodes, forecast.distribution, gaps)
            else:
                residuals = _residuals(origin, nodes, problem, window, entry)
            stacked = nodes.stack(periods, steps)
            means.append(reconcile_over_time(entry, problem, nodes, stacked, residuals))
        self._warn(method, *problem.warnings)
        mean, bounded = np.hstack(means), entry.forbids_negatives(problem)[:, None]
        moved = forecast.distribution.shifted_to(mean)
        return replace(
            forecast,
            distribution=replace(
                moved, nonnegative=moved.nonnegative_cells | bounded & (mean >= 0)
            ),
        )


def _forecast_variances(
    origin: _Origin, nodes: CrossTemporal, steps: Distribution, gaps: FloatArray
) -> Residuals:
    """Returns the forecast variances by which `auto` weights temporal reconciliation.

    Unlike residuals, these grow with the step, and are calibrated out of sample. `gaps` is each
    coarser forecast less the sum of its steps. Its square is added, since a large one suggests that
    the coarser model missed something, such as a recent shift.
    """
    by_step = steps.deviation[:, origin.steps] ** 2
    by_fit = [fit.base.distribution.deviation**2 for fit in origin.fits]
    # A few periods can look certain by luck. No sum is surer than independent steps would make it.
    by_period = np.maximum(origin.gather(by_step, by_fit, power=2), origin.runs.sums(by_step))
    return Residuals(np.empty((nodes.size, 0)), nodes.stack(by_period + gaps**2, by_step))


def _residuals(
    origin: _Origin,
    nodes: CrossTemporal,
    problem: ReconciliationProblem,
    window: Window,
    entry: Reconciliation,
) -> Residuals:
    """Returns the residuals that weight the reconciliation over time.

    They are a variance for each series and frequency, and under `mint_shrink` the errors too.
    """
    by_step = np.repeat(problem.residuals.variances[:, None], window.horizon, axis=1)
    by_fit = [
        np.broadcast_to(fit.problem.residuals.variances[:, None], fit.base.mean.shape)
        for fit in origin.fits
    ]
    variances = nodes.stack(origin.gather(by_step, by_fit, power=2), by_step)
    if entry.method_over_time != "mint_shrink":
        return Residuals(np.empty((nodes.size, 0)), variances)
    assert problem.fitted is not None
    positions = origin.earlier_positions(window.horizon, window.start, window.end)
    runs = origin.runs
    of_periods = np.full((problem.hierarchy.size, len(runs), positions.shape[1]), np.nan)
    for fit in origin.fits:
        chosen = fit.columns(origin.periods, origin.end)[0]
        of_periods[:, chosen] = fit.errors_at(positions[(runs.starts + runs.stops)[chosen] // 2])
    errors = nodes.stack(
        of_periods, (problem.history - problem.fitted)[:, positions - window.start]
    )
    errors[variances == 0] = np.nan
    return Residuals(errors[:, ~np.isnan(errors).all(axis=0)], variances)
