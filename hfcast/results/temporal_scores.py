"""Scores a backtest's forecasts at each coarser frequency."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import IntArray
from hfcast.core.forecasts import Forecast
from hfcast.core.long_tables import concatenate, leading
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.scoring import scorecard
from hfcast.engine.study import Study
from hfcast.evaluate.samples import Sample, error_scales
from hfcast.hierarchy.temporal import Periods
from hfcast.preparing.calendars import Calendars
from hfcast.preparing.coarsening import frequency_of
from hfcast.results.temporal_tables import temporal_history, temporal_table, whole_periods


def score_coarser_periods(
    study: Study, windows: Sequence[Window], forecasts: Mapping[Method, Forecast]
) -> dict[str, pd.DataFrame]:
    calendars = study.calendars
    whole = whole_periods(study, windows, forecasts)
    periods, ends = calendars.columns(windows)
    start_of = {end: window.start for window in windows for end in window.ends}
    starts, metrics = np.array([start_of[end] for end in ends.tolist()], dtype=int), []
    for name in calendars.grids:
        if not (own := periods.frequencies == name).any():
            study.warn(
                f"No test window completes a {name} period, so that frequency is not scored. "
                "Raise evaluation.horizon or evaluation.origins."
            )
            continue
        sample = _sample(calendars, periods[own], starts[own], ends[own])
        card = scorecard(study, sample, {method: each[:, own] for method, each in whole.items()})
        metrics.append(leading(card.metrics.assign(frequency=name), "frequency"))
    return {
        "temporal_forecasts": temporal_table(calendars, windows, whole, study.plan.config.bounds),
        "temporal_metrics": concatenate(metrics),
        "temporal_history": temporal_history(calendars),
    }


def _sample(calendars: Calendars, periods: Periods, starts: IntArray, ends: IntArray) -> Sample:
    """Returns the actuals of one coarser frequency, to score against.

    Backtest origins cover unequal numbers of whole periods, so each period counts as an origin.
    """
    series, name = calendars.series, periods.frequencies[0]
    history = calendars.whole(name, len(series.panel.times))
    absolute, squared = error_scales(
        calendars.values(history, series.scored),
        frequency_of(calendars.grids[name], history.times).period,
        history.starts.searchsorted(starts),
        history.stops.searchsorted(ends, "right"),
    )
    actual = calendars.values(periods, series.scored)
    return Sample("test", actual, periods.times, series.time_at(ends - 1), absolute, squared)
