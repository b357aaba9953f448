"""The record of what a forecaster has fitted and learnt."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from hfcast.combine.blend import Blend
from hfcast.combine.ensemble import Member
from hfcast.config.plan import Plan
from hfcast.core.window import Window
from hfcast.preparing.observations import Observations
from hfcast.workers.gathering import FittedForecast


@dataclass(frozen=True)
class FitRecord:
    """All that was fitted or learnt, by the model's name and the window."""

    plan: Plan
    series: Observations
    fits: dict[tuple[str, Window], FittedForecast] = field(default_factory=dict)
    # The table of fits of each member of an ensemble.
    members: dict[tuple[str, str, Window], pd.DataFrame] = field(default_factory=dict)
    # The fits that a point forecast rests on. The rest served only to calibrate its intervals.
    checked: set[tuple[str, Window]] = field(default_factory=set)
    blends: dict[tuple[str, Window], Blend] = field(default_factory=dict)
    # The members that each ensemble had to choose from.
    rosters: dict[tuple[str, Window], Sequence[Member]] = field(default_factory=dict)

    def seconds_at(self, window: Window) -> float | None:
        """Returns the time that one window's fits took, or None if some came from the cache."""
        tables = [fits for (*_, own), fits in self.members.items() if own == window] + [
            fitted.fits
            for (name, own), fitted in self.fits.items()
            if own == window and name not in self.plan.ensembles
        ]
        seconds = sum(fits["seconds"].sum(skipna=False) for fits in tables)
        return None if pd.isna(seconds) else float(seconds)

    def regressors_of(self, *names: str) -> list[str]:
        """Returns the regressors that any of these models or combinations is given."""
        models = (self.plan.models[name] for name in self.plan.models_behind(*names))
        available = self.series.regressors
        return list(
            dict.fromkeys(each for model in models for each in model.regressors_among(available))
        )

    def observed_regressors(self, name: str) -> list[str]:
        """Returns the regressors for which a model's backtest uses actual values, not forecasts."""
        known = (each for each in self.regressors_of(name) if each not in self.series.unknown)
        return [each for each in known if not self.series.panel.regressors[each].issued]
