"""Each kind meets the bound that a plain rule which knows the kind would meet."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.commands import reported_series as kinds

SEEDS = (0, 1)


def made(kind, seed=0, **config):
    case = kind(np.random.default_rng(seed))
    results = case.forecast(**config)
    return case.future, results.forecasts, results


def miss(truth, rows):
    return 100 * np.abs(rows["mean"] - truth).sum() / np.abs(truth).sum()


def width(rows):
    return (rows["hi_80"] - rows["lo_80"]).mean()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("kind", "bound", "codes"),
    [
        (kinds.price_rise, 15, ["regressor_range"]),
        (kinds.price_barely_moved, 55, ["regressor_range"]),  # ignoring the price misses by 35
        (kinds.heat_wave, 4, ["regressor_range"]),
        (kinds.promo_words, 8, []),
        (kinds.promo_codes, 8, []),
        (kinds.campaign_fades, 8, []),
        (kinds.regressor_starts_late, 3.5, None),
        (kinds.meter_stuck_now, 6, ["stuck"]),
        (kinds.meter_stuck_earlier, 6, []),
        (kinds.load_stepped_lately, 10, ["shift"]),
        (kinds.unit_changed_lately, 15, ["shift"]),
        (kinds.gap_over_the_peak, 8, []),
        (kinds.steady_growth, 12, []),
        (kinds.burn_down, 35, []),
        (kinds.share_saturates, 4, []),
        (kinds.full_house, 5, []),
        (kinds.two_years_ahead, 27, None),
        (kinds.ramadan, 10, []),
        (kinds.last_working_day, 6, []),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_the_forecast_is_right_and_only_real_trouble_is_listed(kind, bound, codes, seed):
    truth, rows, results = made(kind, seed)
    assert miss(truth, rows) < bound
    assert codes in (None, results.table("checks")["code"].tolist())


@pytest.mark.parametrize("seed", SEEDS)
def test_february_has_its_leap_day(seed):
    truth, rows, _ = made(kinds.leap_february, seed)
    assert rows["mean"][1] == pytest.approx(truth[1], rel=0.015)


@pytest.mark.parametrize(
    ("kind", "most"), [(kinds.meter_stuck_earlier, 80), (kinds.two_years_ahead, 12)]
)
def test_the_interval_stays_narrow(kind, most):
    assert width(made(kind)[1]) < most


def test_the_interval_of_a_young_step_covers_the_old_level_too():
    truth, rows, _ = made(kinds.unit_changed_lately)
    assert (rows["hi_80"] > truth).all() and rows["lo_95"].iloc[-1] < 0.1 * truth[-1]


def test_scenarios_beyond_the_range_differ_and_widen():
    case = kinds.price_rise(np.random.default_rng(0))
    scenarios = {name: {"price": f"={name}"} for name in ("11", "12.5", "20")}
    rows = case.forecast(forecast={"scenarios": scenarios}).table("scenarios").groupby("scenario")
    assert (np.diff(rows["mean"].mean()) < -30).all()
    assert (np.diff(rows["hi_80"].mean() / rows["mean"].mean()) > 0).all()


def test_an_earlier_stuck_stretch_is_named():
    warnings = made(kinds.meter_stuck_earlier)[2].warnings
    assert any(
        "stuck on a straight line (2024-03-02 01:00 to 2024-03-11 23:00)" in each
        for each in warnings
    )


def test_blanks_in_a_regressor_are_counted():
    results = made(kinds.regressor_starts_late)[2]
    assert any("'spend' has no value in 30 of the 72" in each for each in results.warnings)


def test_a_model_that_names_a_category_gets_a_term_for_each_label():
    case = kinds.promo_words(np.random.default_rng(0))
    results = case.forecast(models=[{"type": "regression", "regressors": ["promo"]}])
    assert {"promo=tv", "promo=3 for 2"} <= set(results.table("coefficients")["term"])
    assert miss(case.future, results.forecasts) < 8


def test_categories_may_come_from_a_second_file(tmp_path):
    case = kinds.promo_words(np.random.default_rng(0))
    labels = pd.Series(case.regressors["promo"]).replace("none", "")
    labels[::2] = labels[::2].str.upper()
    pd.DataFrame({"week": case.times, "promo": labels}).to_csv(tmp_path / "plan.csv", index=False)
    data = {"regressors": [{"name": "promo", "path": str(tmp_path / "plan.csv")}]}
    results = case._replace(regressors={}, data=data).forecast()
    assert (
        miss(case.future, results.forecasts) < 8
        and len(set(results.table("responses")["regressor"])) == 7
    )


def test_a_word_among_numbers_is_still_a_mistake():
    case = kinds.price_rise(np.random.default_rng(0))
    price = case.regressors["price"].astype(object)
    price[9] = "tbc"
    with pytest.raises(hfcast.InputError, match="'tbc' in column 'price' is not a number"):
        case._replace(regressors={"price": price}).forecast()
