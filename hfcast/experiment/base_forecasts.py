"""The unreconciled forecasts of models and combinations, each made once."""

from collections.abc import Iterable, Iterator

import numpy as np

from hfcast.combine.blend import Blend, Evidence, learn_blend
from hfcast.config.plan import Plan
from hfcast.core.forecast import Forecast
from hfcast.core.window import Window
from hfcast.experiment.supplied import SuppliedForecasts
from hfcast.hierarchy.series import HierarchicalSeries, Training
from hfcast.models.supplied import Supplied
from hfcast.workers.collect import FittedModel
from hfcast.workers.fitter import Fitter

Key = tuple[str, Window]  # a model or combination, and the window that it is estimated on


class BaseForecasts:
    def __init__(self, plan: Plan, series: HierarchicalSeries, fitter: Fitter) -> None:
        self.plan = plan
        self.series = series
        self.fitter = fitter
        self.fits: dict[Key, FittedModel] = {}
        self.blends: dict[Key, Blend] = {}
        self.supplied = {
            name: SuppliedForecasts(model, series)
            for name, model in plan.models.items()
            if isinstance(model, Supplied)
        }
        self._trainings: dict[Window, Training] = {}

    def training(self, window: Window) -> Training:
        if window not in self._trainings:
            self._trainings[window] = self.series.training(window)
        return self._trainings[window]

    def fit(self, wanted: Iterable[Key], task: str) -> None:
        """Makes every fit that these forecasts rest on, in one pass, so that no worker idles."""
        needs = dict.fromkeys(key for name, window in wanted for key in self._needs(name, window))
        keys = [key for key in needs if key not in self.fits and key[0] not in self.supplied]
        pairs = [(self.plan.models[name], self.training(window)) for name, window in keys]
        self.fits |= zip(keys, self.fitter.fit(pairs, task), strict=True)

    def forecast(self, name: str, window: Window, learnt_in: Window | None = None) -> Forecast:
        """A combination may apply the rules of a later window, as evidence for that window."""
        if name in self.supplied:
            return self.supplied[name].forecast(window)
        if name in self.plan.models:
            return self.fits[name, window].forecast
        learnt_in = learnt_in or window
        members = [
            self.forecast(member, window, learnt_in) for member in self.plan.combinations[name].of
        ]
        return self._blend(name, learnt_in).apply(members, self.training(window).estimation_values)

    def models_behind(self, name: str) -> list[str]:
        if name in self.plan.models:
            return [name]
        members = self.plan.combinations[name].of
        return list(
            dict.fromkeys(model for member in members for model in self.models_behind(member))
        )

    def _needs(self, name: str, window: Window) -> Iterator[Key]:
        if name in self.plan.models:
            yield name, window
            return
        for member in self.plan.combinations[name].of:
            yield from self._needs(member, window)
        for earlier in self._backtest_windows(name, window):
            yield from ((model, earlier) for model in self.models_behind(name))

    def _backtest_windows(self, name: str, window: Window) -> list[Window]:
        combination = self.plan.combinations[name]
        period = self.series.panel.frequency.period
        return combination.backtest_windows(window, period, len(combination.of))

    def _blend(self, name: str, window: Window) -> Blend:
        if (name, window) not in self.blends:
            evidence = list(self._evidence(name, window))
            self.blends[name, window] = learn_blend(self.plan.combinations[name], evidence)
        return self.blends[name, window]

    def _evidence(self, name: str, window: Window) -> Iterator[Evidence]:
        members = self.plan.combinations[name].of
        known = self.series.known_at(window.end)
        if earlier := self._backtest_windows(name, window):
            means = [
                [self.forecast(member, inner, window).mean for inner in earlier]
                for member in members
            ]
            targets = np.concatenate([inner.targets for inner in earlier])
            yield Evidence(
                "backtest", known[:, targets], np.array([np.hstack(row) for row in means])
            )
        fitted = np.array([self.forecast(member, window).fitted for member in members])
        yield Evidence("fitted", known[:, window.start :], fitted)
