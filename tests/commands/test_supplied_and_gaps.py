import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.report.conclusion import conclusion
from hfcast.report.figures.palette import Palette
from hfcast.report.standings import Standings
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


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ({}, {}),
        ({"lo_80": "q10", "hi_80": "0.9", "lo_95": "q2.5", "hi_95": "0.975"}, {}),
        ({"mean": "ETS", "lo_80": "ETS-lo-80", "hi_80": "ETS-hi-80"}, {"column": "ETS"}),
        ({"lo_80": "low", "hi_80": "high"}, {"quantiles": {0.9: "high", 0.1: "low"}}),
    ],
)
def test_a_model_fed_back_with_its_bounds_scores_as_it_did(made_elsewhere, names, options):
    table, path = made_elsewhere
    table.rename(columns=names).to_csv(path, index=False)
    models = ["theta", {"type": "supplied", "path": path, **options}]
    results = run(sales(), evaluation={"origins": 2, "step": 1}, models=models)
    np.testing.assert_allclose(numbers(results, model="supplied"), numbers(results, model="theta"))
    crps = results.table("metrics", sample="test", level="all").set_index("model")["crps"]
    assert crps["supplied"] == pytest.approx(crps["theta"], rel=0.003)


def test_skewed_bounds_stay_as_given_and_an_absent_parent_has_its_leaves_spread(made_elsewhere):
    table, path = made_elsewhere
    leaves = table.query("level == 'shop'")
    leaves.assign(hi_95=leaves["hi_95"] + 50).to_csv(path, index=False)
    results = run(sales(), models=[{"type": "supplied", "path": path}])
    given = leaves[leaves["origin"] == leaves["origin"].max()].loc[:, "mean":"hi_95"].to_numpy()
    shops, total = (numbers(results, model="supplied", level=each) for each in ("shop", "total"))
    np.testing.assert_allclose(shops, given + np.array([0, 0, 0, 0, 50]))
    widths = [(each[:, 2] - each[:, 1]).reshape(-1, 4) for each in (shops, total)]
    assert (widths[1] > widths[0].max(axis=0)).all()


def test_intervals_are_ranked_on_the_points_that_every_method_has(tmp_path):
    """The supplied forecasts are theta's own, but their first window has no bounds."""
    evaluation = {"horizon": 2, "origins": 6, "rank_by": "crps"}
    options = {"frame": sales([("R", "a")]), "hierarchy": [], "evaluation": evaluation}
    table = run(**options).table("forecasts", model="theta")
    table.loc[table["origin"] == table["origin"].min(), "lo_80":] = np.nan
    table.to_csv(tmp_path / "theirs.csv", index=False)
    results = run(
        **options, models=["theta", {"type": "supplied", "path": tmp_path / "theirs.csv"}]
    )
    crps = results.table("metrics", sample="test", level="all").set_index("model")["crps"]
    assert crps["supplied"] == pytest.approx(crps["theta"], rel=0.003)
    assert results.table("losses", model="theta")["crps"].isna().tolist() == [True] + [False] * 5
    assert any("2 of the 12 test values have no interval" in each for each in results.warnings)
    assert "6 tests, which count as 5," in conclusion(Standings(results, Palette())).text


def test_your_own_bounds_are_reconciled_as_deviations_are():
    mine = pd.DataFrame({"series": ["Total", "a", "b"], "time": 2027, "mean": [100.0, 55, 40]})
    bounded = mine.assign(lo_95=mine["mean"] - 1.96 * 4, hi_95=mine["mean"] + 1.96 * 4)
    expected, found = map(hfcast.reconcile_forecasts, (mine.assign(deviation=4), bounded))
    np.testing.assert_allclose(found.loc[:, "mean":], expected.loc[:, "mean":], rtol=0.005)
    with pytest.warns(UserWarning, match="'lo_95' for these series .*: b. .*only the means"):
        means = hfcast.reconcile_forecasts(bounded.assign(lo_95=[92, 47, np.nan]))
    assert means.columns[-1] == "mean"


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
