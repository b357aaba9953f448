"""The user's own changes to a forecast."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

import hfcast
from hfcast.reconcile.least_change import least_change
from tests.made_data import incoherence, run, sales, temporal_incoherence

FRAME = sales(length=46)  # to the second quarter of 2016
NORTH = ["North/a", "North/b", "North/c"]


def adjusted(*adjustments, frame=FRAME, scenarios=None, **keywords):
    keywords = {"models": ["drift"], "reconcile": ["auto"], "temporal": ["yearly"]} | keywords
    options = {"horizon": 6, "adjustments": list(adjustments), "scenarios": scenarios or {}}
    evaluation = {"origins": 1} | keywords.pop("evaluation", {})
    return run(frame, hfcast.forecast, forecast=options, evaluation=evaluation, **keywords)


def wide(results):
    """The adjusted and the unadjusted means, with a column for each series."""
    table = results.forecasts.pivot(index="time", columns="series")
    return table["mean"].astype(float), table["unadjusted"].astype(float)


def adds_up(results, frame=FRAME):
    return incoherence(results) < 1e-9 and temporal_incoherence(results, frame) < 1e-9


def test_a_change_moves_the_leaves_beneath_in_proportion_and_nothing_beside_it():
    entry = {"series": "North", "start": "2016Q4", "end": "2017-03", "change": "+10%"}
    results, plain = adjusted(entry | {"reason": "new plant"}), adjusted()
    mean, before = wide(results)
    factors = np.array([1, 1.1, 1.1, 1, 1, 1])[:, None]
    np.testing.assert_allclose(mean[["North", *NORTH]], factors * before[["North", *NORTH]], 1e-12)
    assert mean.filter(like="South").equals(before.filter(like="South")) and adds_up(results)
    assert results.table("adjustments")["reason"].tolist() == ["new plant"] * 2
    assert "unadjusted" not in plain.forecasts
    for name in ("forecasts", "temporal_forecasts"):
        now, then = results.table(name), plain.table(name)
        np.testing.assert_array_equal(now["unadjusted"], then["mean"])
        np.testing.assert_allclose(now["hi_80"] - now["mean"], then["hi_80"] - then["mean"], 0.02)
    assert results.table("backtest").equals(plain.table("backtest"))


def test_a_parent_and_a_leaf_at_once_leave_the_rest_to_the_siblings():
    results = adjusted(
        {"series": "North", "start": 2017, "change": -30},
        {"series": "North/a", "start": 2017, "value": 200},
        {"series": "Total", "start": "2017Q1", "change": "+0%"},
    )
    mean, before = (each.loc["2017"] for each in wide(results))
    np.testing.assert_allclose(mean["North"], before["North"] - 30, rtol=1e-12)
    np.testing.assert_allclose(mean["North/a"], 200, rtol=1e-12)
    np.testing.assert_allclose(*(mean / before)[NORTH[1:]].to_numpy().T, rtol=1e-9)
    np.testing.assert_allclose(mean["South"] - before["South"], [30, 0, 0, 0], atol=1e-9)
    assert adds_up(results)


@pytest.mark.parametrize(("aggregate", "total"), [("sum", 7500), ("mean", 1900)])
def test_a_total_counts_the_actuals_so_far(aggregate, total):
    results = adjusted({"start": 2016, "total": total}, data={"aggregate": aggregate})
    years = results.table("temporal_forecasts", series="Total")
    np.testing.assert_allclose(years["mean"], [total, years["unadjusted"][1]], rtol=1e-12)


def test_adjustments_that_repeat_each_other_agree():
    names = ["North", *NORTH]
    mean, before = wide(adjusted({"series": names, "start": 2017, "change": "-5%"}))
    np.testing.assert_allclose(mean.loc["2017", names], 0.95 * before.loc["2017", names], 1e-12)


def test_a_series_can_be_shut_and_an_empty_one_opened():
    frame = FRAME.assign(sales=FRAME["sales"] * ~FRAME["shop"].isin(["a", "b"]))
    results = adjusted(
        {"series": "South", "start": 2017, "value": 0},
        {"series": "North/a", "start": 2017, "value": 50},
        {"series": "North", "start": 2017, "change": "+50%"},
        frame=frame,
        evaluation={"interval_method": "bootstrap"},
        output={"paths": 5},
    )
    mean = wide(results)[0].loc["2017"]
    np.testing.assert_allclose(mean["North/a"], 50)
    assert not mean[["North/b", "South/d"]].any(axis=None) and adds_up(results, frame)
    for name in ("forecasts", "temporal_forecasts"):
        assert not results.table(name, series="South").iloc[-1]["mean":"hi_95"].any()
    paths = results.table("paths").pivot_table("value", ["time", "path"], "level", "sum")
    np.testing.assert_allclose(paths["shop"], paths["total"])
    assert results.table("paths")["value"].min() > -1e-9


def test_scenarios_are_adjusted_too():
    frame = FRAME.assign(price=np.random.default_rng(0).uniform(1, 2, len(FRAME)))
    results = adjusted(
        {"series": "South", "start": 2017, "value": 900},
        frame=frame,
        data={"regressors": ["price"]},
        models=[{"type": "regression", "regressors": ["price"]}],
        scenarios={"dear": {"price": 1}},
    )
    np.testing.assert_allclose(results.table("scenarios", series="South")["mean"][2:], 900)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (
            [{"series": "North/a", "change": 5}, {"value": 2000}, {"change": "+1%"}],
            r"^forecast.adjustments\[1\] \(Total, = 2,000\), forecast.adjustments\[2\] "
            r"\(Total, \+1%\) contradict each other in 2017-01-01",
        ),
        ([{"value": 10}, {"series": ["North", "South"], "value": 6}], "South.*contradict"),
        ([{"value": 10}, {"total": 41}], "contradict"),
        ([{"value": 10}, {"series": "North", "value": 11}], "would need a negative forecast"),
        ([{"series": "Nrth", "value": 1}], "no series is 'Nrth'. Did you mean 'North'"),
        ([{"series": "d", "value": 1}], "Give its path: South/d"),
        ([{"end": 2018, "total": 1}], "Raise forecast.horizon"),
        ([{"value": 1, "change": 1}], "give one of `change`, `value` and `total`"),
        ([{"change": "10%"}], "signed percentage"),
    ],
)
def test_a_mistake_is_named(entries, message):
    with pytest.raises(hfcast.InputError, match=message):
        adjusted(*({"start": 2017} | entry for entry in entries))


def test_a_negative_is_allowed_where_the_method_allows_it_but_is_told():
    entries = ({"start": 2017, "value": 10}, {"series": "North", "start": 2017, "value": 11})
    results = adjusted(*entries, reconcile=["bottom_up"])
    np.testing.assert_allclose(wide(results)[0].loc["2017", "South"], -1)
    assert any("Negative forecasts" in text for text in results.warnings)


@pytest.mark.parametrize(("start", "is_told"), [("2016Q4", True), ("2017Q2", False)])
def test_a_value_before_a_launch_is_said_to_have_no_range(start, is_told):
    launch = {"series": "North/new", "like": "North/a", "start": "2017Q1"}
    entry = {"series": "North/new", "start": start, "value": 200}
    results = adjusted(entry, data={"launches": [launch]})
    row = results.table("forecasts", series="North/new").query("abs(mean - 200) < 1e-6").iloc[0]
    assert (row["hi_80"] == row["lo_80"]) == is_told
    assert any("has no range" in text for text in results.warnings) == is_told


def test_a_lapsed_adjustment_and_a_value_meant_as_a_total_are_told():
    results = adjusted({"start": 2015, "change": 5}, {"start": 2017, "value": 7000})
    text = " ".join(results.warnings)
    assert "adjustments[0] (Total, +5) has no effect" in text
    assert "adjustments[1] sets each of 4 periods to 7,000" in text


def test_rounding_in_a_zero_that_is_held_is_no_contradiction():
    sums, values = sparse.csr_array(np.triu(np.ones((3, 3)))), np.array([7e17, 3e17, 0])
    weights, targets = np.maximum(values, 1e14), np.array([6e17, 7e17, 0])
    moved, unmet = least_change(sums, targets, values, weights, np.zeros(3, dtype=bool))
    assert not unmet.any() and moved[2] == 0


@pytest.mark.parametrize("seed", range(5))
def test_no_smaller_change_meets_the_targets(seed):
    random = np.random.default_rng(seed)
    sums, values = 1.0 * (random.random((4, 10)) < 0.5), random.uniform(1, 9, 10)
    targets = sums @ (values * random.choice([0, 0, 3], 10))
    moved, unmet = least_change(sparse.csr_array(sums), targets, values, values, values > 0)
    best = minimize(
        lambda x: ((x - values) ** 2 / values).sum(),
        values,
        method="SLSQP",
        bounds=[(0, None)] * 10,
        constraints={"type": "eq", "fun": lambda x: sums @ x - targets},
        tol=1e-12,
    )
    assert not unmet.any() and moved.min() >= 0
    np.testing.assert_allclose(sums @ moved, targets, atol=1e-10)
    np.testing.assert_allclose(moved, best.x, atol=1e-4)


@pytest.mark.parametrize("cause", ["closed", "no weight"])
def test_adjusting_a_leaf_that_no_mean_counts_is_told(cause):
    is_late = (FRAME["shop"] == "a") & (FRAME["date"] >= "2014")
    frame = FRAME.assign(volume=1.0 * ~is_late)
    results = adjusted(
        {"series": ["North/a", "North/b"], "start": 2017, "value": 5000},
        frame=frame[~is_late] if cause == "closed" else frame,
        data={"across": "mean", "weight": "volume"},
    )
    texts = [text for text in results.warnings if "adjustments[0]" in text]
    assert all("North/a" in text and "North/b" not in text for text in texts)
    assert "leaves the means above" in texts[-1] and len(texts) == 1 + (cause == "closed")
    assert ("has no range" in texts[0]) == (cause == "closed")


def intermittent(whole_numbers):
    random = np.random.default_rng(0)
    demand = random.uniform(3, 9, len(FRAME)) * (random.random(len(FRAME)) < 0.35)
    demand = demand.round() if whole_numbers else demand
    return FRAME.assign(sales=FRAME["sales"].where(FRAME["shop"] != "a", demand))


def widths(results, table):
    rows = results.table(table, series="North/a")
    return (rows["hi_95"] - rows["lo_95"]).to_numpy()


@pytest.mark.parametrize("whole_numbers", [False, True])
def test_an_intermittent_series_that_is_raised_far_keeps_its_spread(whole_numbers):
    options = {"frame": intermittent(whole_numbers), "models": ["auto"]}
    options["evaluation"] = {"interval_method": "calibrated"}
    entry = {"series": "North/a", "start": "2017Q1", "end": "2017Q2"}
    results, plain = adjusted(entry | {"value": 100}, **options), adjusted(**options)
    # The year's range is calibrated in its own shape, which is no longer cut off at zero.
    for table, share in (("forecasts", 0.1), ("temporal_forecasts", 0.15)):
        np.testing.assert_allclose(widths(results, table), widths(plain, table), rtol=share)
    steps = results.table("forecasts", series="North/a")[2:]
    year = results.table("temporal_forecasts", series="North/a").iloc[-1]
    assert min(steps["lo_95"].sum(), year["lo_95"]) > 190
    assert year["lo_95"] < year["hi_95"] <= steps["hi_95"].sum()
    # A modest rise leaves it a chance of zero.
    raised = adjusted(entry | {"change": "+20%"}, **options)
    assert not raised.table("forecasts", series="North/a")["lo_80"].any()


def test_a_period_has_only_the_spread_of_its_steps_that_are_not_shut():
    results = adjusted({"series": "North/a", "start": "2017Q1", "end": "2017Q3", "value": 0})
    last_step, year = (
        results.table(name, series="North/a").iloc[-1]["mean":"hi_95"].astype(float)
        for name in ("forecasts", "temporal_forecasts")
    )
    np.testing.assert_allclose(year, last_step, rtol=1e-3)
