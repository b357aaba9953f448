import numpy as np
import pandas as pd
import pytest

from hfcast.evaluate.significance.timing_tests import timing_tests

COLUMNS = ["test", "subject", "level", "a", "b", "statistic", "p_value", "p_adjusted", "note"]


def timings(*groups):
    """Each group's times lie wholly above those of the groups before it."""
    rows = [(repeat, model, how) for model, how, repeats in groups for repeat in range(repeats)]
    table = pd.DataFrame(rows, columns=["repeat", "model", "reconciliation"])
    return table.assign(seconds=1.0 + np.arange(len(table)))


def test_ten_times_wholly_below_forty_give_the_published_p_value():
    (row,) = timing_tests(timings(("ets", "base", 10), ("ets", "ols", 40))).itertuples()
    assert (row.test, row.subject, row.a, row.b) == (
        "wilcoxon_rank_sum",
        "seconds",
        "ets",
        "ets + ols",
    )
    assert row.p_value == pytest.approx(1.31e-6, abs=5e-9)


def test_each_model_is_one_family_and_the_models_are_another():
    groups = [("ets", how, 5) for how in ("base", "ols", "bottom_up")]
    table = timing_tests(
        timings(*groups, ("arima", "base", 5), ("arima", "ols", 5), ("snaive", "base", 5))
    )
    assert list(table["b"]) == [
        "ets + ols",
        "ets + bottom_up",
        "arima + ols",
        "arima",
        "snaive",
        "snaive",
    ]
    assert list(table["p_adjusted"] / table["p_value"]) == pytest.approx([2, 2, 1, 3, 3, 3])


def test_one_repeat_gives_a_note_and_no_p_value():
    (row,) = timing_tests(timings(("ets", "base", 1), ("arima", "base", 1))).itertuples()
    assert np.isnan(row.p_value)
    assert "too little data" in row.note


def test_equal_times_do_not_differ():
    table = timing_tests(timings(("a", "base", 5), ("b", "base", 5)).assign(seconds=0.0))
    assert list(table["p_value"]) == [1]


def test_many_models_are_tested_against_the_fastest_alone():
    table = timing_tests(timings(*[(f"m{index}", "base", 3) for index in range(30)]))
    assert list(table["a"]) == ["m0"] * 29


def test_nothing_to_compare_gives_an_empty_table_with_its_columns():
    for table in (timing_tests(timings()), timing_tests(timings(("ets", "base", 5)))):
        assert table.empty
        assert list(table) == COLUMNS
