"""`hfcast explore`: describes the data."""

from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.describe.description import describe
from hfcast.engine.study import open_study
from hfcast.results.data_tables import history_table, series_table
from hfcast.results.store import Results

_MOST_DETAILED = 10  # the largest series, which get figures of their own


def explore(plan: Plan, settings: Settings) -> Results:
    with destination("explore", f"{plan.name}-explore", settings) as place:
        study = open_study(plan, settings.listener)
        series, names = study.series, study.hierarchy.names
        detailed = series.largest(_MOST_DETAILED)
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
