"""`hfcast run`: evaluates the methods on held-out data."""

from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.engine.backtest import run_backtest, sampled_methods
from hfcast.engine.study import checked_windows, open_study
from hfcast.engine.temporal_forecaster import forecaster_for
from hfcast.results.backtest_tables import backtest_tables, closing_records, ensemble_members
from hfcast.results.forecast_tables import paths_table
from hfcast.results.store import Results
from hfcast.workers.fitter import Fitter


def run(plan: Plan, settings: Settings) -> Results:
    with destination("run", plan.name, settings) as place:
        study = open_study(plan, settings.listener)
        windows = checked_windows(study)
        fitter = Fitter(settings.pool, settings.cache, settings.listener)
        forecaster = forecaster_for(plan, study.series, fitter)
        paths = plan.config.output.paths
        forecasts = run_backtest(study, forecaster, windows, joint=paths > 0)
        forecaster.close()
        backtest = backtest_tables(study, forecaster, windows, forecasts, settings.strict)
        sampled = {each: forecasts[each] for each in sampled_methods(study) if each in forecasts}
        tables = backtest.tables | {
            "paths": paths_table(study.series, windows, sampled, paths),
            **closing_records(study, forecaster, windows, settings.strict),
        }
        ensembles = ensemble_members(forecaster.record)
        # Its fits would otherwise add to the peak of memory, in the writing.
        del forecaster, forecasts, sampled
        return place.publish_study(study, tables, ensembles=ensembles, **backtest.entries)
