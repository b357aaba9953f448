import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg

import hfcast
from tests.made_data import incoherence, numbers, run, sales


class ShareOfTotal(hfcast.GlobalModel):
    """Each series' last value, grown as the total last grew."""

    type: str = "share_of_total"
    fails_on: str = ""

    def fit_all(self, training):
        if self.fails_on == "everything":
            raise RuntimeError("boom")
        assert training.levels[0] == "total" and not training.values.flags.writeable

        def predict(later):
            mean = later.values[:, -1:] * later.values[0, -1] / later.values[0, -2]
            mean = np.tile(mean, later.horizon)
            mean[later.keys["shop"] == (self.fails_on or None)] = np.nan
            return hfcast.Distribution(mean, 0.1 * mean)

        return hfcast.Fit(predict, np.roll(training.values, 1, axis=1), "grown")


def test_on_one_series_the_pooled_autoregression_is_that_of_statsmodels():
    frame = sales().query("shop == 'a'")
    results = run(frame, hierarchy=[], models=["pooled_ar"])
    expected = AutoReg(frame["sales"].to_numpy()[:-4], 5, trend="n").fit().get_prediction(44, 47)
    ours = numbers(results, model="pooled_ar")
    np.testing.assert_allclose(ours[:, 0], expected.predicted_mean, rtol=1e-8)
    np.testing.assert_allclose(ours[:, 1:3], expected.conf_int(0.2), rtol=1e-8)


def test_a_series_too_short_to_fit_alone_borrows_from_the_others():
    frame = sales()
    young = frame[(frame["shop"] != "e") | (frame.groupby("shop").cumcount() >= 37)]
    results = run(young, models=["pooled_ar"], reconcile=["mint_shrink"])
    scores = results.table("series_metrics", sample="test", series="South/e", model="pooled_ar")
    assert scores["mape"].max() < 6 and incoherence(results) < 1e-9
    assert set(results.table("fits", model="pooled_ar")["specification"]) == {"pooled AR(5)"}


@pytest.mark.parametrize(
    ("fails_on", "reason", "count"),
    [("c", "the forecast was not finite", 1), ("everything", "RuntimeError: boom", 8)],
)
def test_only_the_series_that_a_global_model_fails_fall_back(fails_on, reason, count):
    fits = run(sales(), models=[ShareOfTotal(fails_on=fails_on)]).fits.query("fallback != ''")
    assert fits["fallback"].tolist() == [reason] * count
    assert set(fits["specification"]) == {"seasonal naive[4]"}


@pytest.mark.parametrize("refit", [True, False])
def test_a_global_model_sees_nothing_past_each_origin(refit):
    frame = sales()
    results = run(
        frame, horizon=1, models=[ShareOfTotal()], evaluation={"origins": 3, "refit": refit}
    )
    total = frame.groupby("date")["sales"].sum().to_numpy()
    expected = total[-4:-1] ** 2 / total[-5:-2]
    np.testing.assert_allclose(
        numbers(results, model="share_of_total", series="Total")[:, 0], expected
    )


def test_a_transform_applies_to_each_series_of_a_global_model():
    frame = sales().query("shop == 'a'")
    logged = run(
        frame,
        hierarchy=[],
        models=[{"type": "pooled_ar", "transform": "log", "bias_adjust": False}],
    )
    unit = np.log(frame["sales"].iloc[:-4]).mean()
    by_hand = run(
        frame.assign(sales=np.log(frame["sales"]) - unit), hierarchy=[], models=["pooled_ar"]
    )
    expected = np.exp(numbers(by_hand, model="pooled_ar") + unit)
    np.testing.assert_allclose(numbers(logged, model="pooled_ar"), expected, rtol=1e-7)


def test_workers_the_cache_and_timing_serve_a_global_model(tmp_path, monkeypatch):
    monkeypatch.setenv("HFCAST_CACHE", str(tmp_path))
    frame, options = sales(), {"models": ["pooled_ar"], "cache": True}
    fresh = run(frame, jobs=2, **options)
    again = run(frame, timing={"repeats": 1}, **options)
    np.testing.assert_array_equal(numbers(again), numbers(fresh))
    assert again.fits["cached"].all() and (again.timings["seconds"] > 0).all()
    frame.loc[0, "sales"] += 1
    assert not run(frame, **options).table("fits", model="pooled_ar")["cached"].any()
