"""`auto` is a preset of the one ensemble."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import by_default, numbers, run, sales, steady, table_of

VALUES, DATES = steady("MS")
VALUES[3] = np.random.default_rng(0).poisson(0.6, len(DATES))
FRAME = table_of(VALUES, DATES)


@pytest.fixture(scope="module")
def default():
    return by_default(FRAME)


def test_naming_its_members_and_priors_reproduces_auto(default):
    ensemble = {"type": "ensemble", "members": default.manifest["ensembles"]["auto"]}
    np.testing.assert_array_equal(numbers(by_default(FRAME, models=[ensemble])), numbers(default))


def test_adding_auto_changes_no_other_models_numbers():
    frame = table_of(*steady("D", leaves=2, ahead=500))  # longer than an ensemble's residuals
    alone, beside = (
        by_default(frame, hfcast.run, models=models, reconcile=["mint_shrink"])
        for models in (["theta"], ["theta", "auto"])
    )
    for name in ("forecasts", "series_metrics"):
        pd.testing.assert_frame_equal(
            *(each.table(name, model="theta") for each in (alone, beside))
        )


class LastYear(hfcast.Model):
    """As a pretrained model does, it gives quantiles and no fitted values."""

    type: str = "last_year"

    def fit(self, history):
        def predict(later):
            middle = np.resize(later.values[-12:], later.horizon)
            return hfcast.Distribution.from_quantiles(
                [0.1, 0.5, 0.9], np.outer(middle, [0.93, 1, 1.08])
            )

        return hfcast.Fit(predict, np.full(len(history.values), np.nan), "last year")


def test_also_adds_members_and_one_with_no_fitted_values_spoils_nothing(default):
    also = ["seasonal_mean", {"model": LastYear(), "prior": 1}]
    results = by_default(FRAME, models=[{"type": "auto", "also": also}])
    weights = results.table("weights", series="Total").groupby("member")["weight"].last()
    assert weights["last_year"] > 0 and "seasonal_mean" in weights
    own, usual = (each.table("forecasts", series="Total") for each in (results, default))
    np.testing.assert_allclose(own["mean"], usual["mean"], rtol=0.03)
    np.testing.assert_allclose(
        own["hi_80"] - own["lo_80"], usual["hi_80"] - usual["lo_80"], rtol=0.3
    )


def test_a_member_of_the_same_name_takes_the_presets_place():
    results = by_default(FRAME, models=[{"type": "auto", "also": [{"type": "arima", "prior": 0}]}])
    assert "arima" not in set(results.table("weights")["member"])


@pytest.mark.parametrize("effect", [0, 8])
def test_only_a_regressor_that_drives_hourly_data_takes_the_trees_out(effect):
    random, hours = np.random.default_rng(0), np.arange(24 * 150)
    weather = random.normal(size=len(hours))
    values = 100 + 20 * np.sin(hours * np.pi / 12) + random.normal(size=(5, len(hours)))
    dates = pd.date_range("2024-01-01", periods=len(hours), freq="h")
    frame = table_of(values + effect * weather, dates, temp=weather)
    results = by_default(frame, hfcast.run, data={"regressors": ["temp"]}, horizon=24)
    assert ("boosted_trees" in set(results.table("weights")["member"])) == (not effect)


def test_an_ensemble_cannot_be_a_member():
    with pytest.raises(hfcast.InputError, match="auto cannot be a member"):
        by_default(FRAME, models=[{"type": "ensemble", "members": ["auto", "naive"]}])


def test_a_named_member_that_falls_back_is_warned_of():
    class Failing(hfcast.Model):
        type: str = "failing"

        def fit(self, history):
            raise hfcast.FitError("needs 500 values")

    def warnings(*members):
        results = run(sales(), models=[{"type": "ensemble", "members": ["drift", *members]}])
        return [text for text in results.warnings if "its member" in text]

    [text] = warnings({"model": Failing(), "prior": 0.01})
    assert "failing on 8 series" in text and "needs 500 values" in text
    assert not warnings("naive")
