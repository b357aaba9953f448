"""`hfcast explore`: describes the data."""

import numpy as np
import pandas as pd

from hfcast.config.plan import Plan
from hfcast.describe.tables import describe
from hfcast.experiment.data_records import history_table, lifetime_warnings, series_table
from hfcast.experiment.publish import destination
from hfcast.experiment.settings import Settings
from hfcast.experiment.study import open_study
from hfcast.hierarchy.series import HierarchicalSeries
from hfcast.results.store import Results

_MOST_DETAILED = 10


def explore_data(
    name: str, plan: Plan, settings: Settings, frame: pd.DataFrame | None = None
) -> Results:
    with destination("explore", f"{name}-explore", settings) as place:
        study = open_study(name, plan, settings.listener, frame)
        series, names = study.series, study.hierarchy.names
        study.warn(*lifetime_warnings(series))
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


def _detailed(series: HierarchicalSeries) -> list[int]:
    """The total, then the largest series of each level in turn."""
    sizes = np.nansum(np.abs(series.actuals), axis=1)
    ordered = [
        rows.start + np.argsort(-sizes[rows], kind="stable")
        for rows in series.hierarchy.levels.values()
    ]
    return np.concatenate(ordered)[:_MOST_DETAILED].tolist()
