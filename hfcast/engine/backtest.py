"""The backtest: every method's forecasts from the test origins, made now or kept in the ledger."""

from collections.abc import Mapping, Sequence

import numpy as np

from hfcast.core.distribution import join_distributions
from hfcast.core.forecasts import Forecast
from hfcast.core.names import BASE, Method
from hfcast.core.window import Window
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.ledger import Account, Entries, Ledger, Name, positions_of
from hfcast.engine.study import Study
from hfcast.engine.summarising import Summarised, summaries_at, summarise
from hfcast.engine.windows import window_ending


def run_backtest(
    study: Study, forecaster: Forecaster, windows: Sequence[Window], joint: bool = False
) -> dict[Method, Forecast]:
    """Forecasts the test windows by every method that the data can serve."""
    return forecaster.forecast(
        _feasible_methods(study, forecaster, windows[0]), windows, "Fitting", joint
    )


def sampled_methods(study: Study) -> list[Method]:
    """Returns the methods whose sample paths `hfcast run` saves.

    Unreconciled paths would not add up, so they are saved only if they are bootstrapped or nothing
    is reconciled.
    """
    plan = study.plan
    return [
        method
        for method in plan.methods
        if method.reconciliation != BASE
        or not plan.reconciliations
        or plan.interval_method(method) == "bootstrap"
    ]


def _feasible_methods(study: Study, forecaster: Forecaster, first: Window) -> list[Method]:
    """Returns every method, or with no history only those of supplied forecasts."""
    methods = study.plan.methods
    if first.length >= 2:
        return methods
    kept = [
        method
        for method in methods
        if set(study.plan.models_behind(method.model)) <= set(forecaster.supplied)
    ]
    if study.plan.benchmark not in kept:
        study.warn(
            "There is no history to fit the benchmark on, so skill (the gain over the benchmark) "
            "is left blank. To get it, add earlier actuals."
        )
    return kept


class RollingBacktest:
    """A backtest made of saved forecasts, each of which becomes a test once its actuals arrive."""

    def __init__(self, study: Study, ledger: Ledger) -> None:
        self._study, self._evaluation = study, study.plan.config.evaluation
        account = Account("tests", (), self._evaluation.horizon)
        self._entries: Entries = ledger.accounts.setdefault(account, {})

    def windows(self) -> list[Window]:
        """Returns the windows of the latest tests that are complete."""
        evaluation, length = self._evaluation, len(self._study.series.panel.times)
        ends = [end for end in self._ends() if 2 <= end <= length - evaluation.horizon]
        latest = ends[-evaluation.origins :]
        return [window_ending(end, evaluation.horizon, evaluation) for end in latest]

    def is_due(self, future: Window) -> bool:
        """Whether this forecast will later serve as a backtest window.

        It must be a full step after the last one, and cover the tests' horizon.
        """
        latest = max((end for end in self._ends() if end < future.end), default=0)
        is_spaced = future.end - latest >= self._evaluation.origin_step
        return is_spaced and future.horizon >= self._evaluation.horizon

    def enter(self, windows: Sequence[Window], forecasts: Mapping[Method, Forecast]) -> None:
        """Saves each origin's forecasts in the ledger, cut to the backtest's horizon."""
        series, horizon = self._study.series, self._evaluation.horizon
        origins = [(end, window.horizon) for window in windows for end in window.ends]
        for place, (end, length) in enumerate(origins):
            entry = self._entries.setdefault(series.time_at(np.array([end - 1]))[0], {})
            steps = slice(place * length, place * length + horizon)
            entry |= {
                tuple(method): each.distribution[:, steps] for method, each in forecasts.items()
            }
            if self._study.plan.config.temporal:
                periods, ends = self._study.calendars.columns(windows)
                own = (ends == end) & (periods.stops <= end + horizon)
                entry |= {
                    _of_periods(method): each.coarser[:, own]
                    for method, each in forecasts.items()
                    if each.coarser is not None
                }

    def recall(self, forecaster: Forecaster, windows: Sequence[Window]) -> dict[Method, Forecast]:
        """Returns the tests' forecasts from the ledger, and drops the older ones.

        A method that was not used at one of these origins is fitted there now.
        """
        methods, times = self._study.plan.methods, self._study.series.panel.times
        for origin in [each for each in self._entries if each < times[windows[0].end - 1]]:
            del self._entries[origin]
        for window in windows:
            entry = self._entries[times[window.end - 1]]
            if lacking := [method for method in methods if method not in entry]:
                task = "Testing the other methods"
                self.enter([window], forecaster.forecast(lacking, [window], task))
        entries = [self._entries[times[window.end - 1]] for window in windows]
        joined = {
            name: join_distributions([entry[name] for entry in entries], np.hstack)
            for name in entries[0].keys() & {*methods, *map(_of_periods, methods)}
        }
        no_fitted = np.empty((self._study.hierarchy.size, 0))
        return {
            method: Forecast(joined[method], no_fitted, coarser=joined.get(_of_periods(method)))
            for method in methods
        }

    def enter_summaries(self, method: Method, end: int, found: Summarised) -> None:
        entry = self._entries[self._study.series.time_at(np.array([end - 1]))[0]]
        entry |= {_of_summary(method, name): each for name, each in found.items()}

    def summaries(
        self, forecaster: Forecaster, method: Method, windows: Sequence[Window], tests: Forecast
    ) -> list[Summarised]:
        """Returns the forecasts of `summaries`, such as monthly peaks, at each test origin.

        They come from `tests` or the ledger, or are forecast again where neither has them.
        """
        study = self._study
        if tests.step_errors:
            ends = [end for window in windows for end in window.ends]
            found = summarise(study, method, windows, tests)
            for end, own in zip(ends, found, strict=True):
                self.enter_summaries(method, end, own)
            return found
        return [
            self._recalled(forecaster, method, end) for window in windows for end in window.ends
        ]

    def _recalled(self, forecaster: Forecaster, method: Method, end: int) -> Summarised:
        window = window_ending(end, self._evaluation.horizon, self._evaluation)
        entry = self._entries[self._study.series.time_at(np.array([end - 1]))[0]]
        names = [each.name for each in summaries_at(self._study, end, window.horizon)]
        if any(_of_summary(method, name) not in entry for name in names):
            again = forecaster.forecast([method], [window], "Testing the summaries")[method]
            self.enter_summaries(method, end, summarise(self._study, method, [window], again)[0])
        return {name: entry[_of_summary(method, name)] for name in names}

    def _ends(self) -> list[int]:
        return (positions_of(list(self._entries), self._study.series) + 1).tolist()


def _of_periods(method: Method) -> Name:
    return (*method, "periods")


def _of_summary(method: Method, name: str) -> Name:
    return (*method, "summary", name)
