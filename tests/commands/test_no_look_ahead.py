import numpy as np
import pytest

import hfcast
from tests.made_data import by_default, numbers, run, sales, steady, table_of

EVERYTHING = {
    "data": {"fill": "seasonal", "outliers": "replace"},
    "models": ["auto", "theta", {"type": "drift", "transform": "box_cox"}],
    "combine": [
        {"type": name, "of": ["theta", "drift"]} for name in ("best", "bates_granger", "pooled")
    ],
    "reconcile": [
        {"type": "auto", "interval_method": "calibrated"},
        {"type": "top_down", "proportions": "average_proportions"},
        {"type": "mint_shrink", "interval_method": "conformal"},
        {"type": "bottom_up", "interval_method": "bootstrap"},
    ],
}


def awkward():
    """With a gap that spans an origin, a late start and a leaf that closes."""
    frame = sales(length=56)
    step = frame.groupby("shop").cumcount()
    shop = frame["shop"]
    return frame[
        ~(
            (shop == "a") & step.between(42, 45)
            | (shop == "b") & (step < 9)
            | (shop == "e") & (step > 40)
        )
    ]


@pytest.mark.parametrize("window", [None, 30])
def test_each_origin_equals_a_separate_run_on_the_data_cut_there(window):
    frame = awkward()
    rolling = run(frame, evaluation={"origins": 3, "window": window, "paths": 50}, **EVERYTHING)
    for origin, rows in rolling.forecasts.groupby("origin"):
        alone = run(
            frame[frame["date"] <= rows["time"].max()],
            evaluation={"window": window, "paths": 50},
            **EVERYTHING,
        )
        np.testing.assert_allclose(
            numbers(rolling, origin=origin), numbers(alone), rtol=1e-9, atol=1e-9
        )


@pytest.mark.parametrize("refit", [True, False])
def test_changing_later_values_changes_no_earlier_forecast(refit):
    frame = awkward()
    evaluation = {"origins": 3, "refit": refit, "paths": 50}
    before = run(frame, evaluation=evaluation, **EVERYTHING)
    first, second, last = before.forecasts["origin"].unique()
    changed = frame.assign(sales=frame["sales"].where(frame["date"] <= second, -3 * frame["sales"]))
    after = run(changed, evaluation=evaluation, **EVERYTHING)
    early = {"origin": [first, second]}
    np.testing.assert_allclose(numbers(after, **early), numbers(before, **early), rtol=1e-12)
    assert not np.allclose(numbers(after, origin=last), numbers(before, origin=last))


def test_a_sliding_window_forgets_what_lies_before_it():
    frame = sales()
    results = run(frame, models=["mean"], evaluation={"window": 10})
    expected = frame.query("shop == 'a'")["sales"].iloc[-14:-4].mean()
    np.testing.assert_allclose(numbers(results, model="mean", series="North/a")[:, 0], expected)


def test_rolling_forward_takes_new_values_but_keeps_the_estimates():
    frame = sales().query("shop == 'a'")
    results = run(
        frame, hierarchy=[], models=["drift"], horizon=1, evaluation={"origins": 5, "refit": False}
    )
    values = frame["sales"].to_numpy()
    slope = (values[-6] - values[0]) / 42
    np.testing.assert_allclose(numbers(results, model="drift")[:, 0], values[-6:-1] + slope)
    assert len(results.table("fits", model="drift")) == 1


def test_a_closure_after_the_origin_changes_no_regressor_before_it_even_for_the_trees():
    values, dates = steady("D", leaves=5)
    price = np.random.default_rng(0).uniform(1, 2, values.shape)
    values *= price**-0.5
    # It is only late at the first origin, and closed by the end.
    values[0, -33:] = price[0, -33:] = np.nan
    frame = table_of(values, dates, price=price)
    models = [{"type": "auto", "also": ["boosted_trees"]}]
    options = {"data": {"regressors": ["price"]}, "models": models}
    rolling = by_default(frame, hfcast.run, **options, evaluation={"origins": 2, "step": 24})
    first = rolling.forecasts["origin"].min()
    alone = by_default(frame[frame["date"] <= dates[-25]], hfcast.run, **options)
    assert alone.fits["specification"].str.contains("boosted trees").any()
    early = numbers(rolling, model="auto", origin=first)
    np.testing.assert_allclose(early, numbers(alone, model="auto"), rtol=1e-9)
