"""Fits `auto`: its members on earlier origins, and then those that earned a weight there."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.backtest.trainings import Trainings
from hfcast.combine.blend import Blend, MemberForecasts, pooled_blend
from hfcast.combine.members import average_members, mean_of_defined
from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.distribution import Forecast
from hfcast.core.row_blocks import row_blocks
from hfcast.core.window import Window
from hfcast.models.auto import Auto, Recipe
from hfcast.models.fitting import NO_CRITERIA
from hfcast.models.model import UsesEveryRegressor
from hfcast.results.fit_tables import FitRecord
from hfcast.workers.fitter import Fitter
from hfcast.workers.gathering import NO_DATA, FittedForecast

_TOO_SHORT = "too few values for more than naive and drift"
_Key = tuple[str, Window]  # the name of an `auto` model, and a window


class RecipeFitter:
    def __init__(self, record: FitRecord, fitter: Fitter, trainings: Trainings) -> None:
        self._record, self._fitter, self._trainings = record, fitter, trainings
        self._recipes: dict[_Key, Recipe] = {}
        self._members: dict[tuple[str, str, Window], FittedForecast] = {}

    def fit(self, keys: Sequence[_Key], task: str) -> None:
        """Adds each key's forecast and weights to the record."""
        self._prepare(keys)
        trials = [
            (name, member, self._trainings.fitted_on(inner))
            for name, window in keys
            for inner in self._rehearsals(window)
            for member in self._recipe(name, window).members
        ]
        self._fit_members(trials, f"{task}: trying each model of the blend")
        for key in keys:
            self._record.blends[key] = self._blend(*key)
        finals = [
            (name, each, window) for name, window in keys for each in self._weights(name, window)
        ]
        self._fit_members(finals, task)
        for key in keys:
            forecast = self._average(*key, self._weights(*key))
            self._record.fits[key] = FittedForecast(
                **vars(forecast), fits=self._describe(*key), coefficients=pd.DataFrame()
            )

    def let_go(self) -> None:
        """Of the members' forecasts, which are most of a large run's memory."""
        self._members.clear()

    def _blend(self, name: str, window: Window) -> Blend:
        recipe, levels = self._recipe(name, window), self._trainings.recent(name, window).levels
        weights, source = recipe.prior, ""
        if evidence := self._evidence(name, window):
            weights, source = evidence.pooled_weights(recipe.prior, levels), evidence.source
        if self._has_rolled_rehearsals(window):
            weights = recipe.without_losers(weights)
        return pooled_blend(tuple(recipe.members), weights, source)

    def _prepare(self, keys: Sequence[_Key]) -> None:
        """The workers load the members while this process screens the data at every origin."""
        pool, screened = self._fitter.pool, self._record.plan.is_screened
        pool.begin_compiling(
            model for key in keys[:1] for model in self._recipe(*key).members.values()
        )
        windows = [window for name, window in keys if screened(name)]
        windows += [
            self._trainings.fitted_on(inner) for each in windows for inner in self._rehearsals(each)
        ]
        threads = 1 if pool.is_remote else pool.size
        self._record.series.screen_at(
            (end for each in windows for end in each.ends), threads, self._fitter.listener
        )

    def rehearsed(self, name: str, inner: Window, window: Window) -> Forecast | None:
        """The forecast at one of a window's rehearsals, under that window's weights."""
        # A member may not have suited a series then, which was shorter or sold more rarely.
        weights = {
            member: own * tried
            for member, own in self._weights(name, window).items()
            if (tried := self._tried(name, member, inner)).any()
        }
        return self._average(name, inner, weights) if weights else None

    def _average(self, name: str, window: Window, weights: Mapping[str, FloatArray]) -> Forecast:
        members = [self._member(name, member, window) for member in weights]
        if window.scenario and "additive" in weights:
            members = self._under_scenario(name, window, dict(zip(weights, members, strict=True)))
        if self._record.plan.models[name].transform is None:
            # Demand gets its shape back after reconciling, which then needs no draws.
            members = [
                replace(each, distribution=replace(each.distribution, quantiles=None))
                for each in members
            ]
        shares = divide(np.array(list(weights.values())), sum(weights.values()), otherwise=0)
        training, traits = (
            self._trainings.recent(name, window),
            self._trainings.traits(name, window),
        )
        return average_members(members, shares, training, traits, window)

    def _member(self, name: str, member: str, window: Window) -> FittedForecast:
        fitted = self._members[name, member, self._trainings.fitted_on(window)]
        return fitted.first_columns(len(window.targets))

    def _under_scenario(
        self, name: str, window: Window, fits: Mapping[str, FittedForecast]
    ) -> list[FittedForecast]:
        """Members without regressors would dilute the change, so they move as `additive` does."""
        usual = self._members[name, "additive", replace(window, scenario="")]
        change, models = fits["additive"].mean - usual.mean, self._recipe(name, window).members
        return [
            fit
            if isinstance(models[member], UsesEveryRegressor)
            else replace(
                fit,
                distribution=fit.distribution.moved_to(
                    fit.mean + change, fit.distribution.deviation
                ),
            )
            for member, fit in fits.items()
        ]

    def _recipe(self, name: str, window: Window) -> Recipe:
        if (key := (name, self._trainings.fitted_on(window))) not in self._recipes:
            model = self._record.plan.models[name]
            assert isinstance(model, Auto)
            training, traits = self._trainings.whole(*key), self._trainings.traits(*key)
            self._recipes[key] = model.recipe(training, traits)
        return self._recipes[key]

    def _rehearsals(self, window: Window) -> list[Window]:
        return window.rehearsals(self._record.series.panel.frequency.period)

    def _has_rolled_rehearsals(self, window: Window) -> bool:
        """Then the evidence is ample, and no other window takes this one's fits as a rehearsal."""
        return any(inner.later_ends for inner in self._rehearsals(window))

    def _tried(self, name: str, member: str, window: Window) -> BoolArray:
        recipe = self._recipe(name, window)
        if member not in recipe.members:
            return np.zeros(len(recipe.prior), dtype=bool)
        return recipe.prior[:, list(recipe.members).index(member)] > 0

    def _weights(self, name: str, window: Window) -> dict[str, FloatArray]:
        """Each series' weight, for the members that have any."""
        blend = self._record.blends[name, window]
        return {
            member: own
            for member, own in zip(blend.members, blend.weights.T, strict=True)
            if own.any()
        }

    def _fit_members(self, wanted: Iterable[tuple[str, str, Window]], task: str) -> None:
        keys = [
            key
            for key in dict.fromkeys(wanted)
            if key not in self._members and self._tried(*key).any()
        ]
        pairs = []
        for name, member, window in keys:
            training = self._trainings.whole(name, window)
            idle = training.idle | ~self._is_wanted(name, member, window)
            pairs.append((self._recipe(name, window).members[member], replace(training, idle=idle)))
        for key, fitted in zip(keys, self._fitter.fit(pairs, task), strict=True):
            self._members[key], self._record.members[key] = fitted, fitted.fits

    def _is_wanted(self, name: str, member: str, window: Window) -> BoolArray:
        """A member is spared the series that it does not suit, or on which it has lost."""
        recipe, is_weighed = self._recipe(name, window), (name, window) in self._record.blends
        if is_weighed and recipe.may_lose(member) and self._has_rolled_rehearsals(window):
            return self._weights(name, window)[member] > 0
        return self._tried(name, member, window)

    def _evidence(self, name: str, window: Window) -> MemberForecasts | None:
        if not (rehearsals := self._rehearsals(window)):
            return None
        recipe, is_screened = self._recipe(name, window), self._record.plan.is_screened(name)
        columns = sum(len(inner.targets) for inner in rehearsals)
        means = np.empty((len(recipe.members), len(recipe.prior), columns))
        for own, member in zip(means, recipe.members, strict=True):
            own[:] = np.hstack([self._means(name, member, inner) for inner in rehearsals])
        # Where a member was not tried, it counts as no better or worse than the rest.
        for rows in row_blocks(len(recipe.prior), columns):
            block = means[:, rows]
            np.copyto(block, mean_of_defined(block, recipe.prior[rows].T), where=np.isnan(block))
        actual = self._record.series.outcomes(rehearsals, window.end, is_screened)
        return MemberForecasts("backtest", actual, means, window.horizon)

    def _means(self, name: str, member: str, window: Window) -> FloatArray:
        tried = self._tried(name, member, window)
        means = np.full((len(tried), len(window.targets)), np.nan)
        if tried.any():
            means[tried] = self._member(name, member, window).mean[tried]
        return means

    def _describe(self, name: str, window: Window) -> pd.DataFrame:
        """Each series' row of fits.csv. It has fallen back if its leading member has."""
        weights, fits = self._weights(name, window), self._members
        tables = [fits[name, member, window].fits for member in weights]
        names, reasons = (
            np.column_stack([each[column] for each in tables])
            for column in ("specification", "fallback")
        )
        shares = np.column_stack(list(weights.values()))
        is_idle = self._trainings.recent(name, window).idle
        leaders = shares.argmax(axis=1)
        fallbacks = reasons[np.arange(len(leaders)), leaders]
        fallbacks[self._tried(name, "naive", window) & ~is_idle & (fallbacks == "")] = _TOO_SHORT
        rehearsals = map(self._trainings.fitted_on, self._rehearsals(window))
        trials = itertools.product([name], self._recipe(name, window).members, rehearsals)
        tables += [fits[key].fits for key in trials if key in fits]
        return pd.DataFrame(
            {
                "specification": np.where(
                    is_idle, NO_DATA, list(map(_specification, shares, names))
                ),
                "fallback": fallbacks,
                **NO_CRITERIA,
                "seconds": sum(each["seconds"] for each in tables),
            }
        )


def _specification(weights: FloatArray, members: Sequence[str]) -> str:
    heaviest_first = np.argsort(-weights, kind="stable")
    return " + ".join(
        f"{weights[each]:.0%} {members[each]}" for each in heaviest_first if weights[each] >= 0.005
    )
