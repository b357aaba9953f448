"""`hfcast explore`: describes the data."""

import numpy as np

from hfcast.backtest.study import open_study
from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.data.observations import Observations
from hfcast.describe.description import describe
from hfcast.results.data_tables import history_table, series_table
from hfcast.results.store import Results

_MOST_DETAILED = 10


def explore(plan: Plan, settings: Settings) -> Results:
    with destination("explore", f"{plan.name}-explore", settings) as place:
        study = open_study(plan, settings.listener)
        series, names = study.series, study.hierarchy.names
        detailed = _detailed(series)
        tables = describe(
            names,
            series.panel.times,
            series.actuals,
            series.panel.frequency,
            detailed,
            plan.config.seed,
        )
        tables |= {"series": series_table(study.hierarchy), "history": history_table(series)}
        return place.publish_study(study, tables, detailed=[names[row] for row in detailed])


def _detailed(series: Observations) -> list[int]:
    """The total, then the largest series of each level in turn."""
    sizes = np.nansum(np.abs(series.actuals), axis=1)
    ordered = [
        rows.start + np.argsort(-sizes[rows], kind="stable")
        for rows in series.hierarchy.levels.values()
    ]
    return np.concatenate(ordered)[:_MOST_DETAILED].tolist()
