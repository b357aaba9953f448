"""Quantiles, peaks, totals and lead times."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

import hfcast
from tests.made_data import run, sales, steady, table_of

DAYS = pd.date_range("2023-01-02", periods=203)  # it ends on a Sunday
SIZES = np.array([[100], [200], [400]])


def noise(dates=DAYS, seed=0):
    """Independent about a level, so that `mean` is the true model."""
    return SIZES * (1 + 0.1 * np.random.default_rng(seed).normal(size=(3, len(dates))))


def summarised(frame, summaries, command=hfcast.forecast, **keywords):
    options = {"hierarchy": ["shop"], "models": ["mean"], "reconcile": ["bottom_up"], "horizon": 14}
    options["forecast"] = {"model": "mean"} | keywords.pop("forecast", {})
    return run(frame, command, summaries=summaries, **options | keywords)


def with_future(values, days=14, **columns):
    dates = pd.date_range(DAYS[0], periods=values.shape[1] + days)
    return table_of(np.pad(values, [(0, 0), (0, days)], constant_values=np.nan), dates, **columns)


def test_quantiles_are_in_every_table_and_scored_by_the_pinball_loss(tmp_path):
    options = {"quantiles": [0.975, 0.1], "temporal": ["yearly"], "reconcile": ["bottom_up"]}
    results = run(sales(), hfcast.forecast, **options, out=tmp_path, output={"figures": False})
    for name in ("forecasts", "backtest", "temporal_forecasts"):
        table = results.table(name)
        np.testing.assert_allclose(table[["q10", "q97.5"]], table[["lo_80", "hi_95"]])
    method = {"model": "theta", "reconciliation": "bottom_up", "series": "Total"}
    rows = results.table("backtest", **method)
    errors = rows["actual"] - rows["q10"]
    [loss] = results.table("series_metrics", sample="test", **method)["pinball_10"]
    assert loss == pytest.approx(np.where(errors > 0, 0.1 * errors, -0.9 * errors).mean())
    assert "q97.5" in pd.read_excel(results.folder / "forecasts.xlsx", engine="openpyxl")


def test_the_workbook_explains_the_columns_that_it_has(tmp_path):
    options = {"evaluation": {"intervals": [50, 90]}, "output": {"figures": False}}
    results = run(sales(), hfcast.forecast, **options, out=tmp_path)
    text = openpyxl.load_workbook(results.folder / "forecasts.xlsx")["About"]["A2"].value
    assert "lo_50 to hi_50" in text and "hi_90" in text and "80" not in text


def test_the_sum_and_the_peak_of_independent_normal_steps_are_the_textbooks():
    asked = {"sum": {"of": "sum", "first": 9}, "peak": {"of": "max", "above": 120}}
    results = summarised(table_of(noise(), DAYS), asked | {"least": {"of": "min"}})
    step = results.table("forecasts", series="s0").iloc[0]
    one = norm(step["mean"], (step["hi_80"] - step["mean"]) / norm.ppf(0.9))
    total, peak, least = results.table("summaries", series="s0").to_dict("records")
    assert total["mean"] == pytest.approx(9 * one.mean())
    assert total["hi_80"] - total["mean"] == pytest.approx(3 * one.std() * norm.ppf(0.9), rel=1e-3)
    assert peak["hi_80"] == pytest.approx(one.ppf(0.9 ** (1 / 14)), abs=0.12 * one.std())
    assert peak["mean"] == pytest.approx(one.mean() + 1.703 * one.std(), abs=0.05 * one.std())
    assert least["mean"] == pytest.approx(2 * one.mean() - peak["mean"])
    assert peak["chance_above"] == pytest.approx(1 - one.cdf(120) ** 14, abs=0.04)


def test_a_parents_peak_is_the_coincident_one_that_the_joint_paths_give():
    results = summarised(table_of(noise(), DAYS), {"peak": {"of": "max"}}, output={"paths": 4000})
    peaks = results.table("paths").groupby(["series", "path"])["value"].max().groupby("series")
    found = results.table("summaries").set_index("series")
    np.testing.assert_allclose(found["mean"], peaks.mean(), rtol=0.004)
    np.testing.assert_allclose(found["hi_80"], peaks.quantile(0.9), rtol=0.01)
    assert found["mean"].iloc[0] < 0.96 * found["mean"].iloc[1:].sum()


def test_a_period_that_has_begun_holds_its_actuals_so_far():
    values = noise(DAYS[:-3])
    values[0, -2] = 170
    asked = {name: {"of": name, "per": "weekly"} for name in ("max", "mean")}
    results = summarised(table_of(values, DAYS[:-3]), asked)
    peaks, means = (results.table("summaries", series="s0", summary=name) for name in asked)
    assert peaks["start"].tolist() == [DAYS[-7], DAYS[-1] + pd.Timedelta(days=1)]  # and no third
    assert peaks[["mean", "lo_95", "hi_95"]].iloc[0].tolist() == pytest.approx([170] * 3)
    assert peaks["time"].iloc[0] == DAYS[-5]
    rest = results.table("forecasts", series="s0")["mean"][:3]
    assert means["mean"].iloc[0] == pytest.approx(np.mean([*values[0, -4:], *rest]))


def test_lead_times_and_prices_are_each_leafs_own_and_add_up():
    values, leads = noise(), np.array([[3], [7], [14]])
    prices = np.array([[2.0], [3.0], [5.0]]) * np.where(np.arange(217) % 2, 1, 1.5)
    asked = {"lead": {"of": "sum", "first": "days"}, "revenue": {"of": "sum", "times": "price"}}
    results = summarised(
        with_future(values, days=14, price=prices).assign(days=leads.repeat(217)), asked
    )
    means = results.table("forecasts", level="shop")["mean"].to_numpy().reshape(3, 14)
    weights = {"lead": np.broadcast_to(np.arange(14) < leads, (3, 14)), "revenue": prices[:, -14:]}
    for name, own in weights.items():
        leaves = (own * means).sum(axis=1)
        found = results.table("summaries", summary=name)["mean"]
        np.testing.assert_allclose(found, [leaves.sum(), *leaves])
        leaves = (own * values[:, -14:]).sum(axis=1)
        tested = results.table("summary_backtest", summary=name)["actual"][-4:]
        np.testing.assert_allclose(tested, [leaves.sum(), *leaves])
    ends = results.table("summaries", summary="lead")["end"] - DAYS[-1]
    assert ends.dt.days.tolist() == [14, 3, 7, 14]


def test_summaries_follow_adjustments_and_scenarios():
    frame = with_future(noise(), price=2.0)
    cut = {"series": "s0", "start": "2023-07-24", "end": "2023-07-30", "value": 0}
    forecast = {"adjustments": [cut], "scenarios": {"dear": {"price": "+50%"}}}
    asked = {"revenue": {"of": "sum", "times": "price"}}
    results = summarised(frame, asked, data={"regressors": ["price"]}, forecast=forecast)
    [usual], [dear] = (
        results.table(name, series="s0").to_dict("records")
        for name in ("summaries", "summary_scenarios")
    )
    assert usual["mean"] == pytest.approx(usual["unadjusted"] / 2)
    assert [dear["mean"], dear["hi_80"]] == pytest.approx(
        [1.5 * usual["mean"], 1.5 * usual["hi_80"]]
    )


def test_no_bound_of_a_peak_passes_the_limits():
    values = noise()[:1].clip(max=112)
    options = {"data": {"limits": {"max": 112}}, "evaluation": {"interval_method": "calibrated"}}
    results = summarised(table_of(values, DAYS), {"peak": {"of": "max"}}, **options)
    for name in ("summaries", "headline"):
        assert results.table(name)["hi_95"].iloc[-1] == pytest.approx(112)


def test_sums_of_errors_that_last_are_calibrated():
    random, dates = np.random.default_rng(1), pd.date_range("2020-01-06", periods=910)
    spells = pd.DataFrame(random.normal(size=(910, 12))).ewm(alpha=0.15).mean().to_numpy().T
    coverage = {}
    for method in ("normal", "calibrated"):
        evaluation = {"interval_method": method, "origins": 15}
        frame, asked = table_of(100 + 20 * spells, dates), {"sum": {"of": "sum"}}
        results = summarised(frame, asked, hfcast.run, evaluation=evaluation)
        [coverage[method]] = results.table("summary_scores", level="shop")["coverage_80"]
    assert coverage["normal"] < 50 and 73 < coverage["calibrated"] < 90


def test_later_values_change_no_earlier_summary():
    values, dates = steady("D", leaves=2)
    changed = values * np.where(np.arange(len(dates)) < len(dates) - 14, 1, 3)
    asked, evaluation = {"peak": {"of": "max", "per": "weekly"}}, {"interval_method": "calibrated"}
    first, second = (
        summarised(table_of(each, dates), asked, hfcast.run, evaluation=evaluation).table(
            "summaries"
        )
        for each in (values, changed)
    )
    pd.testing.assert_frame_equal(first.drop(columns="actual"), second.drop(columns="actual"))


def test_updates_test_and_track_the_summaries(tmp_path):
    frame, asked = table_of(noise(), DAYS), {"peak": {"of": "max", "per": "weekly"}}
    options = {"out": tmp_path, "output": {"figures": False}, "evaluation": {"origins": 2}}
    rounds = [
        summarised(frame[frame["date"] <= DAYS[end]], asked, hfcast.update, **options)
        for end in (-15, -8, -1)
    ]
    assert not rounds[-1].manifest["update"]["full"]
    first = rounds[0].table("summaries", series="s1")
    for name in ("summary_track_record", "summary_backtest"):
        kept = rounds[-1].table(name, series="s1", origin=DAYS[-15])
        np.testing.assert_allclose(kept["hi_80"], first["hi_80"])
        np.testing.assert_allclose(kept["actual"], noise()[1, -14:].reshape(2, 7).max(axis=1))
    assert rounds[-1].table("summary_scores", sample="track")["points"].tolist() == [3, 9]


def test_the_headline_has_the_expected_peak_and_a_range_for_the_total(tmp_path):
    values, dates = steady("D", leaves=2)
    asked = {"sum": {"of": "sum"}, "peak": {"of": "max", "per": "weekly", "above": {"Total": 1500}}}
    options = {"models": ["seasonal_mean"], "forecast": {"model": "seasonal_mean"}}
    results = summarised(table_of(values, dates), asked, **options, out=tmp_path)
    total, peak = results.table("headline").to_dict("records")
    [asked_total] = results.table("summaries", summary="sum", series="Total")["hi_80"]
    assert total["hi_80"] == pytest.approx(asked_total)
    assert peak["mean"] > 1.01 * results.table("forecasts", series="Total")["mean"].max()
    page = (results.folder / "report.html").read_text("utf-8")
    assert f"between {total['lo_80']:,.0f} and {total['hi_80']:,.0f}" in page
    assert f"expected to be {peak['mean']:,.0f}" in page and "Chance over 1,500" in page


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        ({"of": "median"}, "summaries.x.of: unknown value 'median'"),
        ({"of": "sum", "first": 15}, "summaries.x.first: a lead time of 15 is beyond.*horizon"),
        ({"of": "sum", "first": 0}, "summaries.x.first"),
        ({"of": "sum", "first": "lead"}, r"summaries.x.first: a lead time of 20 \(s2\)"),
        ({"of": "sum", "first": "part"}, "summaries.x.first: 'part' must be a whole number"),
        ({"of": "sum", "times": "cost"}, "no column.*cost"),
        ({"of": "sum", "times": "lead"}, "summaries.x.times: 'lead' has no value.*2023-07-24"),
        ({"of": "sum", "per": "yearly"}, "summaries.x.per: .*completes no yearly.*to 527"),
        ({"of": "sum", "per": "hourly"}, "summaries.x.per: hourly is not coarser"),
        ({"of": "max", "above": {"s9": 1}}, "summaries.x.above: no series is 's9'"),
    ],
)
def test_a_summary_that_cannot_be_given_is_refused_before_any_fit(summary, message, monkeypatch):
    monkeypatch.delattr("hfcast.workers.fitter.Fitter.fit")
    frame = table_of(noise(), DAYS, lead=np.array([[2], [3], [20]]), part=0.5)
    with pytest.raises(hfcast.InputError, match=message):
        summarised(frame, {"x": summary})


@pytest.mark.parametrize(("step", "is_on_the_weekday"), [(72, False), (None, False), (168, True)])
def test_tests_start_at_the_hour_of_the_real_forecast(step, is_on_the_weekday):
    hours = pd.date_range("2024-01-01", "2024-03-15 09:00", freq="h")
    results = summarised(table_of(noise(hours), hours), {}, horizon=62, evaluation={"step": step})
    origins = pd.DatetimeIndex(results.manifest["evaluation"]["origins"])
    assert len(origins) > 3 and set(origins.hour) == {9}
    assert (set(origins.day_name()) == {"Friday"}) == is_on_the_weekday


def test_a_period_that_the_horizon_cuts_is_warned_of():
    frame = sales([("R", "a")], 24 * 20 + 6, frequency="h", period=24)
    options = {"models": ["snaive"], "summaries": {"peak": {"of": "max", "per": "daily"}}}
    warned = [
        [
            text
            for text in run(frame, hfcast.forecast, horizon=horizon, **options).warnings
            if "leaves that one" in text
        ]
        for horizon in (24, 42)
    ]
    assert "set a horizon of 42" in warned[0][0] and not warned[1]


@pytest.mark.parametrize("seed", range(3))
def test_no_peak_lies_below_one_of_its_steps_and_the_headlines_below_none(seed):
    """One day of the week stands out, so its own bounds are nearly the peak's."""
    values = noise(seed=seed) * np.where(DAYS.day_of_week == 2, 2, 1)
    asked = {"peak": {"of": "max", "per": "weekly"}, "least": {"of": "min", "per": "weekly"}}
    results = summarised(
        table_of(values, DAYS),
        asked,
        horizon=7,
        models=["seasonal_mean"],
        forecast={"model": "seasonal_mean", "horizon": 10},
        evaluation={"interval_method": "calibrated", "origins": 1},
    )
    bounds = ["lo_80", "hi_80", "lo_95", "hi_95"]
    week = results.forecasts.groupby("series").head(7).groupby("series")[bounds]
    peak, least = (results.table("summaries", summary=name).set_index("series") for name in asked)
    assert (peak[bounds] - week.max()).min(axis=None) > -1e-9
    assert (least[bounds] - week.min()).max(axis=None) < 1e-9
    headline = results.table("headline", of="max").iloc[0]
    assert (headline[bounds] >= peak.loc["Total", bounds] - 1e-9).all()


def test_the_headlines_peak_is_that_of_the_one_week_which_must_hold_it():
    tripled = {"start": "2023-08-02", "change": "+200%"}
    results = summarised(
        table_of(noise(), DAYS),
        {"peak": {"of": "max", "per": "weekly"}},
        forecast={"adjustments": [tripled]},
        evaluation={"interval_method": "calibrated", "origins": 1},
    )
    figures = ["mean", "lo_80", "hi_80"]
    weeks = results.table("summaries", series="Total")[figures]
    np.testing.assert_allclose(results.table("headline", of="max")[figures], weeks[1:], rtol=1e-12)


def test_a_totals_range_keeps_the_whole_doubt_of_a_new_item():
    launch = {"series": "new", "like": "s2", "start": "2023-07-24"}
    results = summarised(
        table_of(noise(), DAYS),
        {"all": {"of": "sum"}},
        data={"launches": [launch]},
        evaluation={"interval_method": "calibrated", "origins": 1},
    )
    sums, steps = (results.table(name).set_index("series") for name in ("summaries", "forecasts"))
    widths = sums["hi_80"] - sums["lo_80"]
    # Its doubt is common to all the steps, so their bounds nearly add up.
    assert widths["new"] > 0.9 * (steps["hi_80"] - steps["lo_80"])["new"].sum()
    assert widths["Total"] > 0.9 * widths["new"]
