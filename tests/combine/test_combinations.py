import numpy as np
import pytest

from hfcast.config.registry import COMBINATIONS
from tests.made_data import incoherence, numbers, run, sales

MEMBERS = ["drift", "theta", "seasonal_mean"]


def test_every_type_gives_weights_intervals_and_coherent_forecasts():
    entries = [
        {"type": name, **({"weights": [1, 2, 1]} if name == "weighted" else {})}
        for name in COMBINATIONS
    ]
    results = run(sales(), models=MEMBERS, combine=entries, reconcile=["mint_shrink"])
    forecasts = results.forecasts
    assert (forecasts["lo_95"] < forecasts["lo_80"]).all() and (
        forecasts["lo_80"] < forecasts["hi_80"]
    ).all()
    assert set(results.table("weights")["model"]) == {f"combined_{name}" for name in COMBINATIONS}
    assert incoherence(results) < 1e-9


def test_the_written_weights_reproduce_the_forecast():
    results = run(sales(), models=MEMBERS, combine=["ols"])
    weights = results.table("weights", series="South")
    members = np.array(
        [numbers(results, model=name, series="South")[:, 0] for name in weights["member"]]
    )
    expected = weights["weight"].to_numpy() @ members + weights["intercept"].iloc[0]
    np.testing.assert_allclose(
        numbers(results, model="combined_ols", series="South")[:, 0], expected
    )
    assert set(weights["learnt_on"]) == {"backtest"}


def test_the_variance_of_a_mean_uses_the_members_residual_correlation():
    frame = sales().query("shop == 'a'")
    results = run(frame, hierarchy=[], models=["naive", "mean"], combine=["mean"])
    values = frame["sales"].to_numpy()[:-4]
    first, second = np.diff(values), (values - values.mean())[1:]
    correlation = first @ second / np.sqrt((first @ first) * (second @ second))
    a, b, both = (
        np.diff(numbers(results, model=name)[:, 1:3])[:, 0]
        for name in ("naive", "mean", "combined_mean")
    )
    np.testing.assert_allclose(both, np.sqrt(a**2 + b**2 + 2 * correlation * a * b) / 2)


def test_the_median_applies_to_the_members_quantiles():
    results = run(sales(), models=MEMBERS, combine=["median"])
    expected = np.median([numbers(results, model=name) for name in MEMBERS], axis=0)
    np.testing.assert_allclose(numbers(results, model="combined_median"), expected)


@pytest.mark.parametrize(
    "type", ["mean", "bates_granger", "newbold_granger", "cls", "eig1", "best"]
)
def test_two_identical_members_at_horizon_one_give_that_member(type):
    results = run(
        sales(), horizon=1, models=["theta", {"type": "theta", "name": "twin"}], combine=[type]
    )
    np.testing.assert_allclose(
        numbers(results, model=f"combined_{type}"), numbers(results, model="theta")
    )


def test_best_picks_on_earlier_origins_even_when_the_test_window_disagrees():
    frame = sales().query("shop == 'a'").copy()
    frame.iloc[-4:, -1] = frame["sales"].iloc[:-4].mean()
    grid = {"type": "seasonal_mean", "name": "means", "grid": {"period": [1, 3]}}
    results = run(
        frame,
        hierarchy=[],
        models=["theta", grid],
        combine=[{"type": "best", "of": ["theta", "means"]}],
    )
    assert results.verdicts[0]["best"] == "means_1"
    np.testing.assert_array_equal(
        numbers(results, model="combined_best"), numbers(results, model="theta")
    )


def test_a_backtest_that_the_data_is_too_short_for_is_a_recorded_fallback():
    results = run(
        sales(length=15),
        models=MEMBERS,
        combine=[{"type": "bates_granger", "learn_on": "backtest"}],
    )
    assert set(results.table("weights")["learnt_on"]) == {"fitted"}
    assert "too short for a backtest" in " ".join(results.warnings)
