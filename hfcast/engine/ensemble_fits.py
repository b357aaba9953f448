"""Fits an ensemble: weighs its members by the ledger, and averages their forecasts."""

from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hfcast.combine.blend import Blend, MemberForecasts, pooled_blend
from hfcast.combine.ensemble import Lineup
from hfcast.combine.members import average_members
from hfcast.combine.pretrained_member import as_normal
from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.averaging import mean_of_defined
from hfcast.core.distribution import Distribution
from hfcast.core.forecasts import Forecast
from hfcast.core.row_blocks import row_blocks
from hfcast.core.window import Fold, Window
from hfcast.engine.driven_fits import fit_driven
from hfcast.engine.fit_record import FitRecord
from hfcast.engine.ledger import Account, Entry
from hfcast.engine.past_forecasts import Evidence
from hfcast.engine.trainings import Trainings
from hfcast.models.fitting import NO_CRITERIA
from hfcast.models.model import PretrainedModel
from hfcast.workers.fitter import Fitter
from hfcast.workers.gathering import NO_DATA, FittedForecast

_Key = tuple[str, Window]  # the name of an ensemble, and a window


class EnsembleFitter:
    """Fits the members of every ensemble, and keeps their forecasts until `let_go`."""

    def __init__(
        self, record: FitRecord, fitter: Fitter, trainings: Trainings, evidence: Evidence
    ) -> None:
        self._record, self._fitter = record, fitter
        self._trainings, self._evidence = trainings, evidence
        self._lineups: dict[_Key, Lineup] = {}
        self._members: dict[tuple[str, str, Window], FittedForecast] = {}

    def fit(self, keys: Sequence[_Key], task: str) -> None:
        """Fits each (ensemble name, window) in `keys`, and records its forecast and weights."""
        self._prepare(keys)
        folds = [(name, inner) for name, window in keys for inner in self._lacking(name, window)]
        self._fit_members(folds, f"{task}: trying each model of the blend")
        for key in keys:
            self._record.blends[key] = self._blend(*key)
        self._fit_members(keys, task)
        for name, window in keys:
            if self._evidence.keeps(window):
                self._evidence.enter(_account(name, window), window, self._entry(name, window))
            weights = self._weights(name, window)
            members = [self._members[name, member, window] for member in weights]
            self._record.fits[name, window] = FittedForecast(
                **vars(self._average(name, window, weights)),
                fits=self._describe(name, window),
                coefficients=pd.DataFrame(),
                explanations=dict(ChainMap(*(each.explanations for each in members))),
            )

    def at_fold(self, name: str, inner: Window, window: Window) -> Forecast | None:
        """Averages the members' forecasts in the earlier window `inner`, by `window`'s weights."""
        self._fit_members([(name, inner)], "Trying each model of the blend")
        # A member may not have suited a series then, which was shorter or sold more rarely.
        weights = {}
        for member, own in self._weights(name, window).items():
            tried = self._lineup(name, inner).tried(member)
            if tried.any():
                weights[member] = own * tried
        return self._average(name, inner, weights) if weights else None

    def let_go(self) -> None:
        """Frees the members' forecasts, which are most of a large run's memory."""
        self._members.clear()

    # Weigh

    def _blend(self, name: str, window: Window) -> Blend:
        """Returns the members' weights, learnt from their earlier errors or else the priors."""
        lineup, levels = self._lineup(name, window), self._trainings.recent(name, window).levels
        weights, source = lineup.prior, ""
        if members := self._earlier_forecasts(name, window):
            weights, source = members.pooled_weights(lineup.prior, levels), members.source
        if self._has_ample_evidence(window):
            weights = lineup.without_losers(weights)
        return pooled_blend(tuple(lineup.models), weights, source)

    def _earlier_forecasts(self, name: str, window: Window) -> MemberForecasts | None:
        lineup, is_screened = self._lineup(name, window), self._record.plan.is_screened(name)
        account, backtest = _account(name, window), partial(self._fold_entry, name)
        past = self._evidence.past(account, window, self._folds(window), backtest, is_screened)
        if past is None:
            return None
        earlier = past.members(list(lineup.models))
        # Where a member was not tried, it counts as no better or worse than the rest.
        for rows in row_blocks(*earlier.actual.shape):
            block = earlier.members[:, rows]
            np.copyto(block, mean_of_defined(block, lineup.prior[rows].T), where=np.isnan(block))
        return earlier

    def _folds(self, window: Window) -> list[Fold]:
        period = self._record.series.panel.frequency.period
        return window.validation(period, self._evidence.last_end(window))

    def _lacking(self, name: str, window: Window) -> list[Window]:
        folds = self._evidence.lacking(_account(name, window), window, self._folds(window))
        return [fold.window for fold in folds]

    def _fold_entry(self, name: str, fold: Fold) -> Entry:
        entry = self._entry(name, fold.window)
        return {member: forecast[:, fold.columns] for member, forecast in entry.items()}

    def _entry(self, name: str, window: Window) -> Entry:
        """Returns each member's forecast, which is NaN for the series that it was not tried on."""
        lineup, entry = self._lineup(name, window), Entry()
        for member in lineup.models:
            own, tried = self._members[name, member, window].distribution, lineup.tried(member)
            mean = own.mean if tried.all() else np.where(tried[:, None], own.mean, np.nan)
            entry[member,] = Distribution(mean, own.deviation)
        return entry

    def _has_ample_evidence(self, window: Window) -> bool:
        """Whether the history is long enough for validation by one rolled fit."""
        return any(fold.window.later_ends for fold in self._folds(window))

    def _may_skip_members(self, window: Window) -> bool:
        """Whether members with zero weight need not be fitted in this window.

        That takes a long history, and no later origin that learns from this window's forecasts.
        """
        is_evidence = window.later_ends or self._evidence.keeps(window)
        return self._has_ample_evidence(window) and not is_evidence

    def _weights(self, name: str, window: Window) -> dict[str, FloatArray]:
        """Returns each member's (series,) weights, leaving out members whose weights are all 0."""
        blend = self._record.blends[name, window]
        return {
            member: own
            for member, own in zip(blend.members, blend.weights.T, strict=True)
            if own.any()
        }

    # Fit

    def _prepare(self, keys: Sequence[_Key]) -> None:
        """Screens the history for anomalies at every origin, while workers compile the models."""
        pool, screened = self._fitter.pool, self._record.plan.is_screened
        pool.begin_compiling(
            model for key in keys[:1] for model in self._lineup(*key).models.values()
        )
        windows = [
            each
            for name, window in keys
            if screened(name)
            for each in (window, *self._lacking(name, window))
        ]
        threads = 1 if pool.is_remote else pool.size
        self._record.series.screen_at(
            (end for each in windows for end in each.ends), threads, self._fitter.listener
        )

    def _lineup(self, name: str, window: Window) -> Lineup:
        key = name, window
        if key not in self._lineups:
            ensemble = self._record.plan.ensembles[name]
            training, traits = self._trainings.whole(*key), self._trainings.traits(*key)
            members = self._record.rosters[key] = ensemble.members_for(training)
            self._lineups[key] = ensemble.lineup(members, training, traits)
        return self._lineups[key]

    def _fit_members(self, keys: Iterable[_Key], task: str) -> None:
        jobs = {}
        for name, window in dict.fromkeys(keys):
            for member, model in self._lineup(name, window).models.items():
                wanted = self._wanted(name, member, window)
                if (name, member, window) not in self._members and wanted.any():
                    training = self._trainings.whole(name, window)
                    idle = training.idle | ~wanted
                    demand = self._trainings.demand(name, window)
                    jobs[name, member, window] = model, replace(training, idle=idle), demand
        for key, fitted in zip(jobs, fit_driven(self._fitter, jobs.values(), task), strict=True):
            if isinstance(jobs[key][0], PretrainedModel):
                fitted = replace(fitted, distribution=as_normal(fitted.distribution))
            self._members[key], self._record.members[key] = fitted, fitted.fits

    def _wanted(self, name: str, member: str, window: Window) -> BoolArray:
        """Returns a mask of the series to fit a member to: those it suits and is not cut from."""
        lineup, blend = self._lineup(name, window), self._record.blends.get((name, window))
        if blend and lineup.may_drop(member) and self._may_skip_members(window):
            return blend.weights[:, blend.members.index(member)] > 0
        return lineup.tried(member)

    # Average

    def _average(self, name: str, window: Window, weights: Mapping[str, FloatArray]) -> Forecast:
        members = [self._members[name, member, window] for member in weights]
        shares = divide(np.array(list(weights.values())), sum(weights.values()), otherwise=0)
        training = self._trainings.recent(name, window)
        traits = self._trainings.traits(name, window)
        return average_members(members, shares, training, traits, window)

    def _describe(self, name: str, window: Window) -> pd.DataFrame:
        """Returns each series' row of fits.csv, with the fallback of its heaviest member."""
        weights, lineup = self._weights(name, window), self._lineup(name, window)
        names, reasons = (
            np.column_stack([self._members[name, each, window].fits[column] for each in weights])
            for column in ("specification", "fallback")
        )
        shares = np.column_stack(list(weights.values()))
        is_idle = self._trainings.recent(name, window).idle
        fallbacks = reasons[np.arange(len(shares)), shares.argmax(axis=1)]
        is_limited = lineup.is_limited & ~is_idle & (fallbacks == "")
        if is_limited.any():
            left = [each for each in lineup.models if lineup.tried(each)[is_limited].any()]
            text = f"too few values for any model but {' and '.join(left)}"
            slope = ", so the rise or fall so far is carried on" if "drift" in left else ""
            fallbacks[is_limited] = text + slope
        windows = {window, *(fold.window for fold in self._folds(window))}
        seconds = sum(
            fitted.fits["seconds"]
            for (owner, _, each), fitted in self._members.items()
            if owner == name and each in windows
        )
        specifications = np.where(is_idle, NO_DATA, list(map(_specification, shares, names)))
        described = {"specification": specifications, "fallback": fallbacks, **NO_CRITERIA}
        return pd.DataFrame(described | {"seconds": seconds})


def _account(name: str, window: Window) -> Account:
    return Account("weights", (name,), window.horizon)


def _specification(weights: FloatArray, members: Sequence[str]) -> str:
    heaviest_first = np.argsort(-weights, kind="stable")
    return " + ".join(
        f"{weights[each]:.0%} {members[each]}" for each in heaviest_first if weights[each] >= 0.005
    )
