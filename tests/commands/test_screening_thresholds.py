"""Each rule of screening, just on either side of where it begins to hold."""

import numpy as np
import pandas as pd
import pytest

from hfcast.core.public_holidays import holidays_of_year, weekend_of, worked_weekends
from hfcast.core.training import History
from hfcast.features.steady_trend import EXPONENTIAL, LINEAR, NONE, steady_trend
from hfcast.preparing.known_causes import special_periods
from hfcast.preparing.screening import find_episodes
from hfcast.reading.data_options import DataOptions
from tests.made_data import by_default, leaf_means, steady, table_of

STEPS = {"MS": (30.44, (12,)), "D": (1, (7,))}


def kinds_after(frequency, factors, leaves=np.s_[1]):
    """The last values are multiplied by `factors`."""
    values, (step, periods) = steady(frequency)[0], STEPS[frequency]
    values[leaves, -len(factors) :] *= factors
    return {
        each.kind for each in find_episodes(values, periods, step, np.zeros(values.shape, bool))
    }


@pytest.mark.parametrize(
    ("frequency", "factors", "kinds"),
    [
        ("MS", [0.2] * 3, {"unfinished"}),
        ("MS", [0.2] * 4, {"step"}),
        ("MS", [2] * 2, {"unclear"}),
        ("MS", [2] * 3, {"step"}),
        ("MS", [2] * 5, {"step"}),
        ("MS", [2] * 6, {"shift"}),
        ("MS", [1.1] * 6, set()),
        ("MS", [0] * 2, {"unfinished"}),
        ("MS", [0] * 3, {"dead"}),
        ("D", [0.2] * 7, {"unfinished"}),
        ("D", [0.2] * 8, {"step"}),
        ("D", [3] * 2, {"unclear"}),
        ("D", [3] * 3, {"step"}),
        ("D", [1.05] * 14, set()),
        ("D", [1.4] * 14, {"step"}),
        ("D", [1.6] * 14 + [1] * 10, {"shock"}),  # its end is a recovery, and no step
        ("D", [1.7], set()),
        ("D", [3], {"outlier"}),
    ],
)
def test_the_kind_by_length_and_size(frequency, factors, kinds):
    assert kinds_after(frequency, factors) == kinds


def test_either_side_of_a_collapse_the_user_is_told_and_the_other_reading_is_in_reach():
    for length in (3, 4):
        values, dates = steady()
        usual = values[1, -12]
        values[1, -length:] *= 0.2
        results = by_default(table_of(values, dates), horizon=3)
        assert results.table("checks")["series"].tolist() == ["s1"]
        rows = results.table("forecasts", series="s1")
        assert rows["lo_95"].min() < 0.3 * usual and rows["hi_95"].max() > 0.8 * usual


@pytest.mark.parametrize(
    ("length", "rounding", "is_stuck"), [(3, 9, False), (5, 9, True), (5, -2, False)]
)
def test_equal_values_are_stuck_only_if_chance_cannot_explain_them(length, rounding, is_stuck):
    values = steady("D")[0].round(rounding)
    values[1, -length:] = values[1, -length]
    found = find_episodes(values, (7,), 1, np.zeros(values.shape, bool))
    assert any(each.kind == "stuck" and each.leaf == 1 for each in found) == is_stuck


def test_a_trend_is_steady_only_if_it_has_held_all_along():
    steps, noise = np.arange(60.0), np.random.default_rng(0).normal(0, 0.2, 60)
    walks = np.random.default_rng(0).normal(size=(2000, 60)).cumsum(axis=1)
    rows = [100 + steps + noise, 100 * 1.05**steps + noise, 100 + steps.clip(max=45) + noise]
    found = steady_trend(History(steps, steps), np.vstack([rows, 100 + walks]))
    assert found[:3].tolist() == [LINEAR, EXPONENTIAL, NONE] and (found[3:] != NONE).mean() < 0.002


def test_christmas_and_the_weekend_are_those_of_the_country():
    days = np.array(["2023-12-18"], "datetime64[s]")
    is_special = {
        each: special_periods(days, 1, DataOptions(holidays=each)).item() for each in ("DE", "SA")
    }
    assert is_special == {"DE": True, "SA": False}
    assert (weekend_of("SA"), weekend_of("DE"), weekend_of(None)) == ((4, 5), (5, 6), (5, 6))


def test_sweden_stops_on_its_eves_and_sundays_are_no_holidays():
    days = {f"{day:%m-%d}" for day, _ in holidays_of_year("SE", 2024)}
    assert {"06-21", "12-24", "12-31"} <= days and len(days) < 20


def test_chinas_worked_weekends_are_forecast_as_working_days():
    dates = pd.date_range("2021-01-01", "2024-02-04")
    worked = [day for year in range(2021, 2025) for day in worked_weekends("CN", year)]
    is_open = (dates.day_of_week < 5) | dates.isin(pd.to_datetime(worked))
    values = np.where(is_open, 1000, 400) * np.random.default_rng(0).normal(
        1, 0.03, (2, len(dates))
    )
    results = by_default(table_of(values[:, :-7], dates[:-7]), horizon=7, data={"holidays": "CN"})
    np.testing.assert_allclose(leaf_means(results), values[:, -7:], rtol=0.15)


def test_a_shift_that_overshoots_for_one_period_has_that_period_set_aside():
    values = steady(leaves=1)[0]
    values[0, 62:] *= 0.5
    values[0, 62] *= 0.3
    found = find_episodes(values, (12,), 30.4, np.zeros(values.shape, dtype=bool))
    assert {(each.kind, each.start) for each in found} == {("shift", 62), ("shock", 62)}
