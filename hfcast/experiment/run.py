"""`hfcast run`: evaluates the methods on held-out data."""

from collections.abc import Sequence

import pandas as pd

from hfcast.config.plan import Plan
from hfcast.core.window import Window
from hfcast.experiment.backtest import run_backtest
from hfcast.experiment.base_forecasts import BaseForecasts
from hfcast.experiment.data_records import preparation
from hfcast.experiment.fit_records import fallback_warning, fit_tables
from hfcast.experiment.forecaster import Forecaster
from hfcast.experiment.publish import destination
from hfcast.experiment.settings import Settings
from hfcast.experiment.study import Study, checked_windows, open_study
from hfcast.results.store import Results


def run_experiment(
    name: str, plan: Plan, settings: Settings, frame: pd.DataFrame | None = None
) -> Results:
    with destination("run", name, settings) as place, settings.fitter(plan.config.seed) as fitter:
        study = open_study(name, plan, settings.listener, frame)
        windows = checked_windows(study)
        forecaster = Forecaster(BaseForecasts(plan, study.series, fitter))
        backtest = run_backtest(study, forecaster, windows, settings.strict)
        tables = backtest.tables | closing_records(study, forecaster, windows, settings.strict)
        return place.publish_study(study, tables, **backtest.entries)


def closing_records(
    study: Study, forecaster: Forecaster, windows: Sequence[Window], strict: bool
) -> dict[str, pd.DataFrame]:
    """The records that can be made only when every fit is done."""
    base = forecaster.base
    prepared, warnings = preparation(study.series, windows[-1].ends[-1])
    cache = base.fitter.cache
    study.warn(
        *warnings,
        fallback_warning(base, strict),
        *forecaster.warnings,
        cache.trouble if cache else "",
    )
    return {"prepared": prepared, **fit_tables(base, set(windows))}
