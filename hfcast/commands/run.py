"""`hfcast run`: evaluates the methods on held-out data."""

from hfcast.backtest.held_out import closing_records, run_backtest
from hfcast.backtest.study import checked_windows, open_study
from hfcast.backtest.temporal_forecaster import forecaster_for
from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.results.store import Results
from hfcast.workers.fitter import Fitter


def run(plan: Plan, settings: Settings) -> Results:
    with destination("run", plan.name, settings) as place:
        study = open_study(plan, settings.listener)
        windows = checked_windows(study)
        fitter = Fitter(settings.pool, settings.cache, settings.listener)
        forecaster = forecaster_for(plan, study.series, fitter)
        backtest = run_backtest(study, forecaster, windows, settings.strict, is_last=True)
        tables = backtest.tables | closing_records(study, forecaster, windows, settings.strict)
        del forecaster  # its fits would otherwise add to the peak of memory, in the writing
        return place.publish_study(study, tables, **backtest.entries)
