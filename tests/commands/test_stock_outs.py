"""Periods in which demand could not be seen."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import incoherence, run, table_of

DAYS = pd.date_range("2023-01-02", periods=140)
WEEK = np.array([1, 1, 1, 1, 1.2, 1.6, 1.2])
DEMAND = np.random.default_rng(0).poisson(13 * np.tile(WEEK, 20), (8, 140)).astype(float)
MARKED = {"unavailable": "sold_out"}


def shop(days, share=1.0):
    """The first of eight shops is out of stock for that share of those days."""
    marks = np.zeros(DEMAND.shape)
    marks[0, days] = share
    return table_of(np.floor(DEMAND * (1 - marks)), DAYS, sold_out=marks)


def forecast(frame, data=None, **keywords):
    keywords = {"models": ["ets"], "reconcile": ["auto"], "hierarchy": ["shop"]} | keywords
    return run(frame, hfcast.forecast, data, horizon=7, evaluation={"origins": 2}, **keywords)


def sums(results):
    return results.forecasts.groupby("series")["mean"].sum()


@pytest.mark.parametrize(("days", "share"), [(slice(-14, None), 1), (slice(-20, -2), 0.5)])
def test_a_marked_stock_out_is_not_learnt_in_the_leaf_or_its_parent(days, share):
    """J5."""
    untouched, marked = forecast(shop(slice(0))), forecast(shop(days, share), MARKED)
    assert sums(marked)["s0"] == pytest.approx(sums(untouched)["s0"], rel=0.08)
    assert sums(marked)["Total"] == pytest.approx(sums(untouched)["Total"], rel=0.015)
    assert sums(forecast(shop(days, share)))["s0"] < 0.85 * sums(untouched)["s0"]
    lost = marked.table("lost_demand")
    assert (lost["sold"] + lost["lost"]).sum() == pytest.approx(DEMAND[0, days].sum(), rel=0.12)
    assert set(lost["series"]) == {"s0"} and (lost["lost"] % 1 == 0).all()
    assert marked.table("checks").empty and incoherence(marked) < 1e-9


def test_it_is_no_miss_of_the_leaf_and_its_parent_is_still_scored():
    def scores(frame, data=None):
        rows = forecast(frame, data).table("series_metrics", sample="test", reconciliation="auto")
        return rows[rows["model"] == "ets"].set_index("series")["wmape"]

    untouched, marked = scores(shop(slice(0))), scores(shop(slice(-14, None)), MARKED)
    assert np.isnan(marked["s0"]) and marked["Total"] == pytest.approx(untouched["Total"], rel=0.3)


@pytest.mark.parametrize(("screen", "code"), [("none", "stock_out"), ("auto", "shock")])
def test_zeros_that_look_like_a_stock_out_are_listed_once_with_the_cure(screen, code):
    [row] = forecast(shop(slice(-9, -3)), {"screen": screen}).table("checks").itertuples()
    assert (row.series, row.code, row.start, row.end) == ("s0", code, DAYS[-9], DAYS[-4])
    assert ";" not in row.reason and "`data.unavailable`" in row.advice


def test_a_slow_seller_s_zeros_and_a_day_on_which_all_shut_are_not_listed():
    values = DEMAND.copy()
    values[0] = np.random.default_rng(1).poisson(0.3, 140)
    values[0, -6:] = values[:, -3:-1] = 0
    assert "stock_out" not in set(forecast(table_of(values, DAYS)).table("checks")["code"])


def test_a_later_sale_changes_no_earlier_estimate():
    frame = shop(slice(-24, -14))
    other = frame.assign(sales=frame["sales"] * np.where(frame["date"] >= DAYS[-14], 3, 1))
    first, second = (
        run(each, data=MARKED, horizon=14, hierarchy=["shop"]).forecasts["mean"]
        for each in (frame, other)
    )
    assert first.equals(second)


def test_marks_may_be_words_and_a_sale_before_selling_out_counts():
    frame = shop(slice(-3, None))
    frame.loc[(frame["sold_out"] == 1) & (frame["date"] == DAYS[-1]), "sales"] = 40
    words = frame.assign(sold_out=np.where(frame["sold_out"] == 1, "Yes", ""))
    lost = forecast(words, MARKED).table("lost_demand")["lost"]
    assert len(lost) == 3 and (lost[:2] > 10).all() and lost[2] <= 1
    with pytest.raises(hfcast.InputError, match="'maybe' in column 'sold_out' is no mark"):
        forecast(words.replace("Yes", "maybe"), MARKED)
