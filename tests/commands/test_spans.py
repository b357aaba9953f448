"""Every span in a config is read by one rule."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.engine.windows import hidden_times
from hfcast.evaluate.evaluation_options import HidingRule
from tests.made_data import run, sales, steady, table_of

# The data's dates, a span, and the starts of the first and last periods that it covers.
SPANS = [
    ("ME", "2008-07-31", "2008-08-31", "2008-07-01", "2008-08-01"),
    ("MS", "2008-07-15", "2008-07-15", "2008-07-01", "2008-07-01"),
    ("QE", "2015-06", "2015-12-31", "2015-04-01", "2015-10-01"),
    ("W-MON", "2005-11", "2005-11", "2005-11-07", "2005-11-28"),
    ("W-MON", "2005-11-09", "2005-11-16", "2005-11-07", "2005-11-14"),
    ("B", "2005-03-05", "2005-03-13", "2005-03-07", "2005-03-11"),
    ("h", "2005-01-02 20:30", "2005-01-02", "2005-01-02 20:00", "2005-01-02 23:00"),
]


def ends_of(times):
    return [pd.Timestamp(min(times)), pd.Timestamp(max(times))]


@pytest.mark.parametrize(("frequency", "start", "end", "first", "last"), SPANS)
def test_a_span_covers_the_same_periods_under_every_key(frequency, start, end, first, last):
    frame, span = sales([("R", "a")], 60, frequency=frequency), {"start": start, "end": end}
    options = {"hierarchy": [], "models": ["naive"], "horizon": 1, "evaluation": {"origins": 1}}
    wanted = ends_of([first, last])

    results = run(frame, data={"abnormal": span}, **options)
    assert ends_of(results.table("prepared", kind="abnormal")["time"]) == wanted
    times = results.table("history")["time"].to_numpy()
    assert ends_of(times[hidden_times(HidingRule(**span), times)]) == wanted
    for key, side in (("start", 0), ("end", 1)):
        kept = run(frame, data={key: span[key]}, **options).table("history")
        assert ends_of(kept["time"])[side] == wanted[side]
    forecast = {"horizon": 20, "adjustments": [span | {"value": 0}]}
    results = run(frame.head(38), hfcast.forecast, forecast=forecast, **options)
    assert ends_of(results.table("adjustments")["time"]) == wanted


def test_a_span_may_start_inside_the_last_period_but_not_after_it():
    times = pd.date_range("2023-01", "2023-07", freq="MS", unit="s").to_numpy()
    hidden = hidden_times(HidingRule(start="2023-07-31", end="2024"), times)
    assert np.flatnonzero(hidden).tolist() == [6]
    with pytest.raises(hfcast.InputError, match="matches no period"):
        hidden_times(HidingRule(start="2023-08-01", end="2024"), times)


def test_adjustments_that_meet_inside_a_week_do_not_share_it():
    values, dates = steady("W-MON")
    adjustments = [
        {"start": "2018-03-12", "end": "2018-03-21", "value": 100},
        {"start": "2018-03-22", "end": "2018-04-04", "value": 200},
    ]
    options = {"hierarchy": [], "forecast": {"adjustments": adjustments}}
    results = run(table_of(values[:1], dates), hfcast.forecast, **options)
    assert results.forecasts["mean"].round().tolist() == [100, 100, 200, 200]
