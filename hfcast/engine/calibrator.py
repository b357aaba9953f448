"""Sets one method's intervals in one window, from its errors at earlier origins."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hfcast.config.plan import Plan
from hfcast.core.arrays import divide
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.forecasts import Forecast, StepErrors
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.trainings import Trainings
from hfcast.features.traits import Traits
from hfcast.intervals.calibration import (
    PastErrors,
    learn_stretch,
    levelled,
    skewed_from_zero,
    within_reach_of_parts,
)
from hfcast.intervals.conformal import calibrate
from hfcast.intervals.limiting import within_reason
from hfcast.models.demand_shapes import as_demand
from hfcast.preparing.observations import Observations


@dataclass(frozen=True)
class Calibrator:
    """Holds a method's earlier errors in one window, and rescales its spread by them."""

    plan: Plan
    series: Observations
    trainings: Trainings
    method: Method
    window: Window
    errors: PastErrors | None

    def calibrated(
        self, forecast: Distribution, is_reconciled: bool, warn: Callable[[str], None]
    ) -> Distribution:
        """Returns the forecast with `calibrated` or `conformal` intervals, or else as it is."""
        if self._is_calibrated:
            return self._stretched(forecast, is_reconciled)
        if self.plan.interval_method(self.method) != "conformal":
            return forecast
        levels = self.series.hierarchy.levels
        lacking = list(levels)
        if self.errors:
            forecast, lacking = calibrate(forecast, self.errors.scores, levels)
        if lacking:
            warn(
                f"too few earlier errors to calibrate the level {some_of(lacking)}, so its ranges "
                "are the model's own, and may be too narrow. Add history, or shorten the horizon"
            )
        return self._within_reason(forecast)

    def step_errors(self, base: Forecast, reconciled: Distribution) -> tuple[StepErrors, ...]:
        """Returns, for each origin, the spreads and past errors that link the forecast's steps.

        Sums, peaks and sample paths are drawn from them.
        """
        columns = [self.window.columns_of([end]) for end in self.window.ends]
        found = [
            StepErrors(base.distribution.deviation[:, own], base.departures) for own in columns
        ]
        past = self.errors
        if not past:
            return tuple(found)
        shape = len(base.mean), -1, self.window.horizon
        found = [replace(each, scores=past.scores.reshape(shape)) for each in found]
        if not self._is_calibrated:
            return tuple(found)
        means, outcomes = past.forecast.mean.reshape(shape), past.actual.reshape(shape)
        spreads = self._levelled(reconciled).deviation.reshape(shape).mean(axis=2, keepdims=True)
        return tuple(
            replace(each, means=means, outcomes=outcomes, scales=divide(spread, past.units))
            for each, spread in zip(found, spreads.swapaxes(0, 1), strict=True)
        )

    @property
    def _is_calibrated(self) -> bool:
        is_calibrated = self.plan.interval_method(self.method) == "calibrated"
        return is_calibrated and self.plan.is_fitted(self.method.model)

    @property
    def _traits(self) -> Traits:
        return self.trainings.traits(self.method.model, self.window)

    def _levelled(self, forecast: Distribution) -> Distribution:
        assert self.errors
        is_positive = self._traits.is_positive
        return levelled(forecast, self.errors.forecast, self.window.horizon, is_positive)

    def _stretched(self, forecast: Distribution, is_reconciled: bool) -> Distribution:
        """Returns the forecast with its spread rescaled by past errors, for `calibrated`.

        It is then given a shape that suits each series, such as a skew for positive ones.
        """
        traits, window, model = self._traits, self.window, self.method.model
        # A model's own distribution of demand is kept. An ensemble's is only a mean of quantiles.
        has_own_shape = forecast.quantiles is not None and model not in self.plan.ensembles
        if self.errors:
            hierarchy, is_demand = self.series.hierarchy_at(window.end), traits.is_demand
            period, forecast = self.series.panel.frequency.period, self._levelled(forecast)
            stretch = learn_stretch(self.errors, window, hierarchy.levels, period, is_demand)
            stretch.widths[is_demand & has_own_shape] = 1
            if is_reconciled:
                stretch = within_reach_of_parts(stretch, forecast.deviation, hierarchy, is_demand)
            forecast = forecast.stretched(*stretch)
        forecast = skewed_from_zero(self._within_reason(forecast), traits.is_positive)
        if self.plan.is_screened(model):
            forecast = self._widened_for_breaks(forecast)
        return forecast if has_own_shape else as_demand(forecast, traits.sizes, traits.is_demand)

    def _within_reason(self, forecast: Distribution) -> Distribution:
        history = self.trainings.recent(self.method.model, self.window).estimation_values
        return within_reason(forecast, history, self.window.steps) if history.size else forecast

    def _widened_for_breaks(self, forecast: Distribution) -> Distribution:
        """Widens the spread where a recent break in the level may yet reverse."""
        for end in self.window.ends:
            own = self.window.columns_of([end])
            spread = self.series.other_reading(end, forecast.mean[:, own], self.window.steps[own])
            if spread is not None:
                deviation = forecast.deviation.copy()
                deviation[:, own] = np.hypot(deviation[:, own], spread)
                forecast = forecast.moved_to(forecast.mean, deviation)
        return forecast
