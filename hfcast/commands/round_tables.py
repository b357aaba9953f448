"""The tables and warnings of a finished forecast."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from hfcast.checks.finding import Subject
from hfcast.commands.choice import ChosenMethod
from hfcast.commands.publish import Destination
from hfcast.core.forecasts import Forecast
from hfcast.core.long_tables import Axes, concatenate, leading, long_table
from hfcast.core.names import BASE, Method
from hfcast.core.series_table import ResultTable
from hfcast.core.window import Window
from hfcast.engine.driven_fits import DrivenDemand
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.future_forecast import FutureForecast, adjusted
from hfcast.engine.ledger import Ledger
from hfcast.engine.summarising import headline_figures
from hfcast.engine.timing import timing_tables
from hfcast.reconcile.adjusting import Placed
from hfcast.results.adjustment_tables import (
    adjustments_table,
    far_overrides,
    mistaken_totals,
    without_range,
)
from hfcast.results.backtest_tables import closing_records
from hfcast.results.check_tables import check_tables
from hfcast.results.demand_tables import driven_part, effects_table, launches_table
from hfcast.results.driver_tables import driver_tables
from hfcast.results.forecast_changes import DRIVEN, Parts
from hfcast.results.forecast_tables import (
    filled_table,
    fitted_table,
    negatives_warning,
    paths_table,
)
from hfcast.results.future_tables import future_tables
from hfcast.results.ledger_file import UnreadableLedgerError, read_ledger
from hfcast.results.summary_tables import headline_table, summary_scores
from hfcast.results.temporal_tables import future_period_warnings
from hfcast.results.track_record import EarlierRounds
from hfcast.results.track_tables import track_tables
from hfcast.results.worklist import worklist

_SCENARIO_TABLES = ("scenarios", "temporal_scenarios", "summary_scenarios")


@dataclass(frozen=True)
class RoundTables:
    """Lays out one forecast, with the tests that chose its method, as tables."""

    result: FutureForecast
    chosen: ChosenMethod
    forecaster: Forecaster
    adjustments: Sequence[Placed]
    demand: DrivenDemand | None  # the effects of prices and promotions

    def warnings(self) -> Iterator[str]:
        result, study = self.result, self.result.study
        has_sums = study.hierarchy.size > 1 or study.plan.config.temporal
        if result.method.reconciliation == BASE and has_sums:
            yield (
                "These forecasts are not reconciled, so they may not add up. To make them, list a "
                "method under `reconcile`, and name it in forecast.reconciliation."
            )
        if warning := negatives_warning(study.series, {result.method: result.final}):
            yield f"In the future periods: {warning}"
        yield from future_period_warnings(study.calendars, result.window)
        yield from mistaken_totals(self.adjustments, result.unadjusted.mean)
        yield from far_overrides(self.adjustments, result.unadjusted.mean)
        before, names = result.unadjusted.distribution, study.hierarchy.names
        yield without_range(self.adjustments, names, before, result.final.mean)

    def for_folder(
        self,
        ledger: Ledger,
        windows: Sequence[Window],
        refits: Mapping[Method, Forecast],
        place: Destination,
        strict: bool,
    ) -> dict[str, ResultTable]:
        """Returns every table. `windows` are the backtest's, and `refits` used all the data."""
        result, study, published = self.result, self.result.study, self._published
        tables = self.chosen.backtest.tables | self._supporting(ledger) | published
        if ledger.inherited:  # an update does not fit the tests again
            tables |= self._of_refits(refits)
        tables |= closing_records(study, self.forecaster, [*windows, result.window], strict)
        tracked = self._track_record(place)
        tables |= tracked
        tables["worklist"] = worklist(study.series, result.final.mean, self.chosen.scores, tables)
        samples = {
            "test": self.chosen.summaries,
            "track": tracked.get("summary_track_record", pd.DataFrame()),
        }
        tables["summary_backtest"] = self.chosen.summaries
        tables["summary_scores"] = summary_scores(samples)
        return tables

    def for_ledger(self) -> dict[str, pd.DataFrame]:
        """Returns the tables that the next forecast needs to score this one and explain changes."""
        if self.demand is None:
            return self._published
        result, series = self.result, self.result.study.series
        times = {"time": series.time_at(result.window.targets)}
        axes: Axes = [
            {"origin": series.panel.times[-1:]},
            {"series": series.hierarchy.names},
            times,
        ]
        driven = long_table(axes, {DRIVEN: driven_part(self.demand, result.unadjusted.mean)})
        return self._published | {DRIVEN: driven}

    @cached_property
    def _published(self) -> dict[str, pd.DataFrame]:
        """The tables of the future forecasts, and of the adjustments to them."""
        result = self.result
        means = result.unadjusted.mean, result.final.mean
        changes = adjustments_table(self.adjustments, result.study.series, result.window, *means)
        return future_tables(result) | {"adjustments": changes}

    def _supporting(self, ledger: Ledger) -> dict[str, ResultTable]:
        """Returns the tables that check, explain and extend the forecast."""
        result, forecaster, demand = self.result, self.forecaster, self.demand
        study, method, future, mean = result.study, result.method, result.window, result.final.mean
        training, paths = forecaster.training(method.model, future), study.plan.config.output.paths
        regressors = forecaster.record.regressors_of(method.model)
        guesses = forecaster.launcher.guesses(future.end, future.horizon)
        known = regressors, ledger, demand.effects if demand else (), guesses
        subject = Subject(study.series, method, result.unadjusted.distribution, *known)
        tested = self.chosen.backtest.tables
        return {
            **check_tables(subject, forecaster.record, future, self.chosen.scores),
            **self._scenarios(),
            **driver_tables(forecaster.record, method.model, future, training, demand, mean),
            "effects": effects_table(study.hierarchy, demand),
            "launches": launches_table(study.series, guesses, mean),
            "headline": headline_table(study, headline_figures(study, future, result.final)),
            "backtest": tested["forecasts"],
            "temporal_backtest": tested.get("temporal_forecasts", pd.DataFrame()),
            "paths": paths_table(study.series, [future], {method: result.final}, paths),
        }

    def _of_refits(self, refits: Mapping[Method, Forecast]) -> dict[str, pd.DataFrame]:
        """Returns the tables of run times, filled values and fitted values for the final fits."""
        series, future = self.result.study.series, self.result.window
        return {
            "timings": timing_tables(self.forecaster, list(refits), [future])["timings"],
            "filled": filled_table(series, future, refits),
            "fitted": fitted_table(series, future, refits, self.chosen.backtest.scoring.overall),
        }

    def _scenarios(self) -> dict[str, pd.DataFrame]:
        """Forecasts each scenario, and returns their tables."""
        study, method, forecaster = self.result.study, self.result.method, self.forecaster
        tables: dict[str, list[pd.DataFrame]] = {name: [] for name in _SCENARIO_TABLES}
        used = forecaster.record.regressors_of(method.model)
        for name, changes in study.plan.config.forecast.scenarios.items():
            for regressor in (each for each in changes if each not in used):
                study.warn(
                    f"Scenario '{name}': {method.label} makes no use of '{regressor}', so changing "
                    "it has no effect. Set forecast.model to a model that uses it."
                )
            window = replace(self.result.window, scenario=name)
            own = forecaster.forecast([method], [window], f"Scenario {name}")[method]
            result = adjusted(study, forecaster, method, window, own, self.adjustments)
            for parts, table in zip(tables.values(), future_tables(result).values(), strict=True):
                if len(table):
                    parts.append(leading(table.assign(scenario=name), "scenario"))
        return {key: concatenate(parts) for key, parts in tables.items()}

    def _track_record(self, place: Destination) -> dict[str, pd.DataFrame]:
        """Returns the tables that set earlier published forecasts against the actuals to date.

        They are written only with the new results, so a failed run loses nothing.
        """
        if place.staging is None or (last := place.last_results()) is None:
            return {}
        ledger = Ledger([])
        with suppress(UnreadableLedgerError):  # the tables are then read from their own files
            ledger = read_ledger(last, with_accounts=False)
        result, study, earlier = self.result, self.result.study, EarlierRounds(last, ledger)
        times, unadjusted = study.series.time_at(result.window.targets), result.unadjusted.mean
        means = result.final.mean, unadjusted, driven_part(self.demand, unadjusted)
        parts = Parts(*(pd.DataFrame(each, columns=times) for each in means))
        tables = track_tables(earlier, study, parts)
        study.warn(*earlier.warnings)
        return tables
