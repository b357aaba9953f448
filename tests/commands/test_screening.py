"""Awkward stretches put into clean series, whose right forecast is then known."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import GRIDS, by_default, leaf_means, numbers, run, steady, table_of

HORIZON = 6
LONG = {"MS": 6, "QS": 3, "W-MON": 14, "D": 56}  # periods that make a shock, or a shift


def spike(values, span):
    values[1, -span - 3] *= 4


def last_spike(values, span):
    values[1, -1] *= 4


def shock(values, span):
    values[:, -2 * span : -span] *= 0.3


def unfinished(values, span):
    values[:, -1] *= 0.4


def late(values, span):
    values[1, -2:] = np.nan


def shift(values, span):
    values[1, -span:] *= 2
    return 2


def death(values, span):
    values[1, -span:] = 0
    return 0


KINDS = {
    spike: "outlier",
    last_spike: "outlier",
    shock: "shock",
    unfinished: "unfinished",
    late: None,
    shift: "shift",
    death: "dead",
}


def forecast_after(harm, frequency="MS", seed=0, leaves=4, **keywords):
    values, dates = steady(frequency, leaves, seed, HORIZON)
    past, truth = values[:, :-HORIZON], values[:, -HORIZON:]
    if (factor := harm(past, LONG[frequency])) is not None:
        truth[1] *= factor
    return by_default(table_of(past, dates[:-HORIZON]), horizon=HORIZON, **keywords), truth


def kinds(results):
    return set(results.table("screened")["kind"]) if "screened" in results.table_names else set()


@pytest.mark.parametrize(
    ("frequency", "seed", "leaves"),
    [("MS", 1, 3), ("MS", 2, 9), ("QS", 3, 4), ("W-MON", 4, 3), ("D", 5, 3)],
)
@pytest.mark.parametrize("harm", KINDS, ids=lambda harm: harm.__name__)
def test_each_kind_is_told_apart_and_costs_no_accuracy(harm, frequency, seed, leaves):
    results, truth = forecast_after(harm, frequency, seed, leaves)
    assert kinds(results) == {KINDS[harm]} - {None}
    misses = np.abs(leaf_means(results) - truth).sum(axis=1)
    assert (misses <= 0.09 * truth.sum(axis=1)).all()


@pytest.mark.parametrize("frequency", GRIDS)
def test_clean_series_are_left_alone(frequency):
    values, dates = steady(frequency, leaves=40)
    results = run(table_of(values, dates), models=["naive"], data={"screen": "all"})
    assert kinds(results) == set()


def test_a_peak_that_recurs_is_no_outlier_even_if_it_moves():
    values, dates = steady()
    values[:, [1, 12, 25, 37, 48, 61]] *= 2
    assert kinds(run(table_of(values, dates), horizon=1, data={"screen": "all"})) == set()


def test_a_peak_with_a_known_cause_is_no_outlier():
    values, dates = steady()
    values[:, 40] *= 3
    frame, data = table_of(values, dates, promo=1.0 * (np.arange(72) == 40)), {"screen": "all"}
    assert kinds(run(frame, data=data)) == {"outlier"}
    assert kinds(run(frame, data=data | {"regressors": ["promo"]})) == set()
    assert (
        kinds(run(frame, data=data | {"events": {"name": "fair", "dates": dates[40].date()}}))
        == set()
    )


def test_a_small_drop_is_told_from_noise_only_when_every_series_has_it():
    values, dates = steady(leaves=12)
    values[:1, -2] *= 0.78
    assert kinds(run(table_of(values, dates), horizon=1, data={"screen": "all"})) == set()
    values[1:, -2] *= 0.78
    assert kinds(run(table_of(values, dates), horizon=1, data={"screen": "all"})) == {"unfinished"}


def test_the_season_survives_a_shock_of_two_years_ago():
    def old_shock(values, span):
        values[:, -22:-16] *= 0.2

    results, truth = forecast_after(old_shock)
    np.testing.assert_allclose(leaf_means(results).sum(axis=0), truth.sum(axis=0), rtol=0.08)


def test_an_item_in_its_off_season_is_not_dead():
    values, dates = steady()
    values[1, dates.month.isin([10, 11, 12, 1, 2])] = 0
    results = by_default(table_of(values, dates), horizon=12)
    own = leaf_means(results)[1]
    assert "dead" not in kinds(results) and (own[:7] > 100).all() and not own[7:].any()


@pytest.mark.parametrize("frequency", ["W-MON", "D"])
def test_a_winter_item_comes_back_in_full(frequency):
    dates = pd.date_range("2021-03-01", "2025-01-15", freq=frequency)
    truth = 500.0 * dates.month.isin([11, 12, 1, 2])
    values, is_past = (
        truth * np.random.default_rng(0).normal(1, 0.08, len(dates)),
        dates < "2024-10",
    )
    frame = table_of(values[None, is_past], dates[is_past])
    [mean] = leaf_means(by_default(frame, horizon=int((~is_past).sum())))
    assert np.abs(mean - truth[~is_past]).sum() < 0.12 * truth[~is_past].sum()


@pytest.mark.parametrize("before", [0, np.nan])
@pytest.mark.parametrize(
    ("frequency", "age"), [("MS", 3), ("MS", 8), ("MS", 15), ("QS", 2), ("QS", 5), ("D", 30)]
)
def test_a_launch_counts_in_full_from_its_first_periods(frequency, age, before):
    def launch(values, span):
        values[1, :-age] = before

    results, truth = forecast_after(launch, frequency)
    assert kinds(results) == ({"launch"} if before == 0 else set())
    np.testing.assert_allclose(leaf_means(results).sum(), truth.sum(), rtol=0.06)
    np.testing.assert_allclose(leaf_means(results)[1].sum(), truth[1].sum(), rtol=0.25)


@pytest.mark.parametrize("has_shut", [True, False])
def test_a_weekday_that_has_shut_or_opened_stays_so(has_shut):
    values, dates = steady("D", ahead=14)
    values[1, (dates.day_of_week == 6) & ((dates > dates[-85]) == has_shut)] = 0
    results = by_default(table_of(values[:, :-14], dates[:-14]), horizon=14)
    assert kinds(results) == {"new pattern"}
    np.testing.assert_allclose(leaf_means(results)[1], values[1, -14:], rtol=0.2)


@pytest.mark.parametrize(("harm", "length"), [(shock, 28), (unfinished, 15)])
def test_a_short_history_is_screened_too(harm, length):
    values, dates = steady()
    harm(values[:, :length], 3)
    frame = table_of(values[:, :length], dates[:length])
    assert kinds(by_default(frame, horizon=3)) == {KINDS[harm]}


def test_calling_one_month_normal_does_not_revive_the_dead():
    results, _ = forecast_after(death, data={"normal": [{"start": "2020-02"}]})
    assert not leaf_means(results)[1].any()
    assert results.table("checks")["reason"].item().endswith("taken to have stopped")


def test_a_named_model_gets_the_data_as_it_is_unless_the_user_asks():
    raw, _ = forecast_after(last_spike, models=["naive"], reconcile=["bottom_up"])
    screened, _ = forecast_after(
        last_spike, models=["naive"], reconcile=["bottom_up"], data={"screen": "all"}
    )
    assert leaf_means(raw)[1, 0] > 3 * leaf_means(screened)[1, 0]
    assert (
        "naive learns from those values as they are"
        in raw.table("checks", series="s1")["reason"].item()
    )


@pytest.mark.parametrize(
    "data", [{"screen": "none"}, {"normal": [{"start": "2020", "series": "s1"}]}]
)
def test_the_user_can_overrule_it(data):
    assert kinds(forecast_after(last_spike, data=data)[0]) == set()


def test_abnormal_periods_are_neither_learnt_from_nor_scored():
    values, dates = steady()
    harmed = values.copy()
    harmed[1, [60, 69]] *= 9
    spans = [{"start": f"{dates[place]:%Y-%m}", "series": ["s1"]} for place in (60, 69)]
    clean, results = (
        run(table_of(each, dates), hierarchy=["shop"], data={"abnormal": spans})
        for each in (values, harmed)
    )
    np.testing.assert_array_equal(numbers(results), numbers(clean))
    assert results.metrics.equals(clean.metrics)
    assert results.table("prepared")["kind"].tolist() == ["abnormal"]
    with pytest.raises(
        hfcast.InputError, match=r"data.abnormal\[0\].series: no series is 's11'. Did"
    ):
        run(
            table_of(values, dates),
            hierarchy=["shop"],
            data={"abnormal": {"start": 2015, "series": "s11"}},
        )


@pytest.mark.parametrize("model", ["ets", "regression", "snaive"])
def test_a_late_reporter_is_forecast_from_its_own_last_value(model):
    values, dates = steady()
    alone = run(table_of(values[1:2], dates), horizon=6, models=[model])
    values[1, -6:-4] = np.nan
    results = run(table_of(values, dates), models=[model])
    expected = numbers(alone, model=model, level="shop")[2:]
    np.testing.assert_allclose(numbers(results, model=model, series="R/s1"), expected)


def test_the_checks_name_the_largest_series_first_in_every_output(tmp_path):
    def harm(values, span):
        values[0] *= 0.01
        values[0, -1] *= 5
        death(values, span)
        values[2, -1] *= 5

    results, _ = forecast_after(harm, out=tmp_path)
    assert results.table("checks")["series"].tolist() == ["s2", "s1", "s0"]
    assert "It has been zero since 2019-09" in (results.folder / "report.html").read_text("utf-8")
    assert (results.folder / "figures" / "screened.png").exists()
    assert (
        pd.read_excel(results.folder / "forecasts.xlsx", "To check", engine="calamine")["series"][0]
        == "s2"
    )
