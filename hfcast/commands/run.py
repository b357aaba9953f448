"""`hfcast run`: evaluates the methods on held-out data."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.core.forecasts import Forecast
from hfcast.core.long_tables import concatenate
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.backtest import run_backtest, sampled_methods
from hfcast.engine.pretrained import with_weights
from hfcast.engine.study import Study, checked_windows, open_study
from hfcast.engine.summarising import check_summaries, summarise
from hfcast.engine.temporal_forecaster import forecaster_for
from hfcast.results.backtest_tables import backtest_tables, closing_records, ensemble_members
from hfcast.results.forecast_tables import paths_table
from hfcast.results.store import Results
from hfcast.results.summary_tables import summary_scores, summary_table
from hfcast.workers.fitter import Fitter


def run(plan: Plan, settings: Settings) -> Results:
    with destination("run", _folder_name(plan, settings), settings) as place:
        study = open_study(with_weights(plan, settings.listener), settings.listener)
        windows = checked_windows(study)
        check_summaries(study, windows)
        fitter = Fitter(settings.pool, settings.cache, settings.listener)
        forecaster = forecaster_for(study.plan, study.series, fitter)
        paths = plan.config.output.paths
        forecasts = run_backtest(study, forecaster, windows, joint=paths > 0)
        forecaster.close()
        backtest = backtest_tables(study, forecaster, windows, forecasts, settings.strict)
        sampled = {each: forecasts[each] for each in sampled_methods(study) if each in forecasts}
        summaries = _summaries(study, windows, sampled)
        tables = backtest.tables | {
            "summaries": summaries,
            "summary_scores": summary_scores({"test": summaries}),
            "paths": paths_table(study.series, windows, sampled, paths),
            **closing_records(study, forecaster, windows, settings.strict),
        }
        ensembles = ensemble_members(forecaster.record)
        # Its fits would otherwise add to the peak of memory, in the writing.
        del forecaster, forecasts, sampled
        return place.publish_study(study, tables, ensembles=ensembles, **backtest.entries)


def _folder_name(plan: Plan, settings: Settings) -> str:
    """Names the results folder, so that a repeat does not replace the run that it repeats."""
    target = settings.out and (settings.out / plan.name).resolve()
    is_taken = plan.repeats and target == plan.repeats.folder.resolve()
    return f"{plan.name}-repeat" if is_taken else plan.name


def _summaries(
    study: Study, windows: Sequence[Window], forecasts: Mapping[Method, Forecast]
) -> pd.DataFrame:
    tables = [
        summary_table(study, method, windows, summarise(study, method, windows, own), own.mean)
        for method, own in forecasts.items()
    ]
    return concatenate(tables)
