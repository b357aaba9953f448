"""The checks notice trouble whatever the model, tell it once, and keep quiet otherwise."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from benchmarks.gauntlet import mishaps, unseen_mishaps
from benchmarks.gauntlet.judging import FALSE_ALARM, RIGHT, SILENT, UNTOUCHED, judged, struck_by
from benchmarks.gauntlet.trial import Trial
from hfcast.results.check_tables import MOST_LISTED
from tests.made_data import GRIDS, by_default, run, sales, steady, table_of

HOURS = pd.date_range("2024-01-01", periods=24 * 71, freq="h")


def checks_of(frame, model="snaive", data=None, **keywords):
    """With no screening, so that the checks stand alone."""
    options = {"hierarchy": ["shop"], "reconcile": ["bottom_up"], "forecast": {"model": model}}
    data = {"screen": "none"} | (data or {})
    results = run(frame, hfcast.forecast, data, models=[model], **options | keywords)
    return results.table("checks")


def load(seed=0):
    """Three zones' (leaf, time) load, and the temperature that drives them."""
    random, steps = np.random.default_rng(seed), np.arange(len(HOURS))
    fronts = np.interp(steps, steps[::48], random.normal(0, 3, len(steps[::48])))
    heat = 8 + fronts + 4 * np.sin((steps - 9) * np.pi / 12) + random.normal(0, 0.2, len(steps))
    shape = (1 + 0.25 * np.sin((steps - 8) * np.pi / 12)) * (1.2 - 0.02 * heat)
    return [[300], [500], [800]] * shape * np.exp(random.normal(0, 0.015, (3, len(steps)))), heat


@pytest.mark.parametrize("frequency", GRIDS)
def test_clean_series_are_seldom_listed(frequency):
    assert len(checks_of(table_of(*steady(frequency, leaves=60)))) <= 2


def doubled(values):
    values[1, -10:] *= 2


def flat(values):
    values[1, -10:] = values[1, -10]


def noisy(values):
    values[1, -32:] *= np.exp(np.resize([0.4, -0.4, 0.1], 32))


def a_day_late(values):
    values[1, -28:] = values[1, -30:-2].copy()


@pytest.mark.parametrize(
    ("harm", "code"),
    [
        (doubled, "unusual_level"),
        (flat, "flat"),
        (noisy, "unusual_pattern"),
        (a_day_late, "out_of_step"),
    ],
)
@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_odd_latest_values_are_told_once_of_their_own_series(harm, code, unit):
    values, dates = steady("D")
    harm(values)
    [found] = checks_of(table_of(unit * values, dates)).itertuples()
    assert (found.series, found.end) == ("s1", dates[-1]) and found.advice
    assert found.code == code
    if harm is doubled:
        assert found.observed / found.expected == pytest.approx(2, rel=0.15)
        assert f"{found.start:%Y-%m-%d}" in found.reason


def test_what_a_series_has_done_before_is_no_surprise():
    values, dates = steady("D")
    for stop in (90, 200, 290, None):
        values[1, (stop or 0) - 10 : stop] *= 2
    assert checks_of(table_of(values, dates)).empty


def test_a_trouble_that_all_share_is_one_finding():
    values, dates = steady("D", leaves=40)
    values[:, -10:] *= 2
    for screen in ("none", "all"):
        assert checks_of(table_of(values, dates), data={"screen": screen})["series"].tolist() == [
            "Total"
        ]


def test_a_part_that_moves_is_seen_through_the_swings_that_it_shares():
    values, dates = steady("D", leaves=8)
    values *= np.exp(np.random.default_rng(1).normal(0, 0.12, len(dates)).cumsum())
    values[2, -12:] *= 0.6
    assert checks_of(table_of(values, dates))[["series", "code"]].to_numpy().tolist() == [
        ["s2", "moved_part"]
    ]


def test_the_list_stays_short_and_loses_nothing():
    values, dates = steady("D", leaves=200)
    values[:80:2, -10:] *= 3
    options = {"hierarchy": ["shop"], "models": ["snaive"], "reconcile": ["bottom_up"]}
    results = run(table_of(values, dates), hfcast.forecast, {"screen": "none"}, **options)
    table = pd.concat([results.table("checks"), results.table("more_checks")])
    assert len(results.table("checks")) == MOST_LISTED and table["stake"].is_monotonic_decreasing
    assert {f"s{leaf}" for leaf in range(0, 80, 2)} <= set(table["series"])


def test_a_forecast_that_loses_the_season_or_the_level_is_listed():
    values, dates = steady("D", leaves=1)
    values[0] *= np.resize([1, 1, 1, 1, 1, 0.3, 0.3], len(dates))
    frame = table_of(values, dates)
    assert checks_of(frame, "naive", horizon=14, hierarchy=[])["code"].item() in (
        "season_lost",
        "forecast_jump",
    )
    assert checks_of(frame, horizon=14, hierarchy=[]).empty


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda heat: heat, None),
        (lambda heat: 1.8 * heat + 32, "regressor_range"),
        (lambda heat: np.roll(heat, 7), "regressor_clock"),
        (lambda heat: 0 * heat + heat[0], "regressor_flat"),
    ],
)
def test_future_weather_is_set_against_its_own_past(spoil, code):
    values, heat = load()
    values[:, -24:], heat[-24:] = np.nan, spoil(heat[-24:])
    frame = table_of(values, HOURS, temp=heat)
    found = checks_of(
        frame, "additive", {"regressors": ["temp"]}, horizon=24, evaluation={"origins": 1}
    )
    assert found[["series", "code"]].to_numpy().tolist() == ([["Total", code]] if code else [])


def test_the_ledger_shows_a_small_change_that_the_weather_hides_and_update_lists_it(tmp_path):
    values, heat = load()
    values[1, -48:] *= np.linspace(1, 1.3, 48)
    options = {"data": {"regressors": ["temp"], "screen": "none"}, "horizon": 24, "out": tmp_path}
    for known in (-48, -24):
        frame = table_of(np.where(HOURS[known] > HOURS, values, np.nan), HOURS, temp=heat)
        results = by_default(frame, hfcast.update, output={"figures": False}, **options)
        listed = results.table("checks")[["series", "code"]].to_numpy().tolist()
        assert listed == ([["s1", "unexpected"]] if known == -24 else [])
    assert not results.manifest["update"]["full"]


def test_solar_power_is_listed_when_the_clocks_change():
    dates = pd.date_range(end="2024-03-30 23:00", periods=24 * 30, freq="h")
    frame = table_of([np.sin((dates.hour.to_numpy() - 6) * np.pi / 12).clip(0).round(9)], dates)
    for zone, codes in (("Europe/Berlin", ["clock_change"]), ("Asia/Tokyo", [])):
        assert (
            checks_of(frame, data={"time_zone": zone}, horizon=48, hierarchy=[])["code"].tolist()
            == codes
        )


def test_a_leaf_that_is_taken_for_closed_is_listed():
    values, dates = steady("D")
    values[1, -20:] = np.nan
    assert checks_of(table_of(values, dates), horizon=7)["code"].tolist() == ["closed"]


def test_a_small_gauntlet_has_no_silent_error():
    (values, dates), (hourly, heat) = steady("MS", 3, ahead=6), load()
    trials = [
        Trial("months", dates, values[:, :-6], values[:, -6:], None, 12),
        Trial("hours", HOURS, hourly[:, :-24], hourly[:, -24:], np.tile(heat, (3, 1)), 24),
    ]
    kinds = [*mishaps.MISHAPS, *unseen_mishaps.MISHAPS]
    # Hours are dear, so they get only the kinds that need them.
    hourly_kinds = [each for each in kinds if struck_by(each, trials[0], 0) is None]
    table = pd.DataFrame([*judged(trials[0], kinds, 0), *judged(trials[1], hourly_kinds, 1)])
    verdicts = table.loc[table["kind"] != UNTOUCHED, "verdict"]
    assert len(verdicts) > 25 and (verdicts == SILENT).sum() <= 1
    assert (verdicts == RIGHT).mean() > 0.4
    assert FALSE_ALARM not in set(table["verdict"])


def test_a_series_that_the_user_says_has_closed_is_not_listed_for_its_zeros():
    frame = sales(length=60, frequency="MS", period=12)
    frame = frame[(frame["shop"] != "a") | (frame["date"] < frame["date"].unique()[-4])]
    results = run(frame, hfcast.forecast, {"ended": "zero"}, models=["theta"])
    assert "North/a" not in set(results.table("checks")["series"])
