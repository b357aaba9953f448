import numpy as np
import pytest

import hfcast
from tests.made_data import numbers, run, sales


@pytest.fixture
def made_elsewhere(tmp_path):
    results = run(sales(), evaluation={"origins": 2, "step": 1})
    table = results.table("forecasts", model="theta")
    table["sd"] = (table["hi_95"] - table["mean"]) / 1.959963984540054
    return table, tmp_path / "theirs.csv"


def test_supplied_forecasts_are_scored_combined_and_reconciled_like_any_other(made_elsewhere):
    table, path = made_elsewhere
    table.sample(frac=1, random_state=0).to_csv(path, index=False)
    models = ["theta", {"type": "supplied", "path": path, "deviation": "sd"}]
    results = run(
        sales(),
        evaluation={"origins": 2, "step": 1},
        models=models,
        combine=["mean"],
        reconcile=["ols"],
    )
    for model in ("supplied", "combined_mean"):
        np.testing.assert_allclose(
            numbers(results, model=model, reconciliation="base"),
            numbers(results, model="theta", reconciliation="base"),
        )
        np.testing.assert_allclose(
            numbers(results, model=model)[:, 0], numbers(results, model="theta")[:, 0]
        )


def test_a_missing_supplied_forecast_is_named(made_elsewhere):
    table, path = made_elsewhere
    table.iloc[:-1].to_csv(path, index=False)
    with pytest.raises(hfcast.InputError, match="such as South/e for 2016-10-01 from 2015-10-01"):
        run(sales(), models=[{"type": "supplied", "path": path}])


def test_hidden_values_shape_nothing_and_score_the_filling():
    frame = sales([("R", "a")], length=200, frequency="D", period=7)
    options = {
        "hierarchy": [],
        "data": {"fill": "none"},
        "models": [{"type": "regression", "grid": {"trend": ["linear", "none"]}}],
        "evaluation": {
            "hide": {"start": "2005-02", "end": "2005-04", "months": [3], "weekdays": ["monday"]}
        },
    }
    dates = frame["date"].dt
    hidden = dates.month.between(2, 4) & ((dates.month == 3) | (dates.day_of_week == 0))
    results = run(frame, **options)
    spoilt = run(frame.assign(sales=frame["sales"].where(~hidden, 1e6)), **options)
    np.testing.assert_array_equal(numbers(spoilt), numbers(results))
    fills = results.table("filled", model="regression_linear")
    assert fills["time"].tolist() == frame["date"][hidden].tolist()
    score = results.table("metrics", sample="fill", level="total", model="regression_linear")[
        "mae"
    ].item()
    assert score == pytest.approx((fills["actual"] - fills["filled"]).abs().mean())
    assert results.table("gap_ranking")[["fill_rank", "unhidden_rank"]].to_numpy().tolist() == [
        [1, 1],
        [2, 2],
    ]


def test_timing_repeats_bypass_the_cache_and_are_tested():
    options = {"models": ["theta", "drift"], "reconcile": ["ols", "bottom_up"], "cache": True}
    run(sales(), **options)
    cached = run(sales(), **options)
    assert cached.fits["cached"].all() and cached.timings["seconds"].isna().all()
    timed = run(sales(), timing={"repeats": 4}, **options)
    assert len(timed.timings) == 4 * 7 and (timed.timings["seconds"] > 0).all()
    assert len(timed.table("tests", test="wilcoxon_rank_sum")) == 2 * 2 + 3
