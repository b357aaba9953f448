import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.significance_size import Design, rates
from hfcast.core.names import Method
from hfcast.evaluate.significance.verdict import judge_level

pytestmark = pytest.mark.filterwarnings("error")
METHODS = [Method("snaive"), Method("ets"), Method("ets", "ols"), Method("ets", "mint_shrink")]


def losses_around(means, origins=12, series=10):
    noise = np.random.default_rng(0).uniform(0, 0.5, (len(means), origins, series))
    return np.array(means)[:, None, None] + noise


def judge(losses, level="state", overlap=1, methods=METHODS):
    scores = pd.DataFrame(losses.reshape(len(losses), -1)).mean(axis=1).to_numpy()
    return judge_level(level, "mase", methods[: len(losses)], losses, scores, overlap, seed=0)


def test_a_clear_winner_over_many_origins_is_named_plainly():
    judgement = judge(losses_around([4, 3, 2, 1]))
    assert json.loads(json.dumps(judgement.verdict)) == {
        "level": "state",
        "metric": "mase",
        "best": "ets + mint_shrink",
        "tied": [],
        "tested": True,
        "windows": 12,
        "provisional": False,
        "basis": "95% model confidence set across 12 separate test windows",
        "reconciling": "helped",
        "text": "ets + mint_shrink has the lowest MASE, and beats every other method over 12 "
        "separate test windows. Reconciling by mint_shrink helped ets.",
    }
    assert list(judgement.ranks["mean_rank"]) == [4, 3, 2, 1]
    assert judgement.tests["p_adjusted"].notna().all()


@pytest.mark.parametrize(
    ("means", "reconciling", "in_the_set"),
    [
        ([2, 1, 3, 3], "hurt", {"ets"}),
        ([2, 1, 3, 1], "unclear", {"ets", "ets + mint_shrink"}),
        ([1, 2, 2, 2], "unclear", {"snaive"}),
        ([2, 1], "not_tried", {"ets"}),
    ],
)
def test_reconciling_is_judged_against_the_same_models_base(means, reconciling, in_the_set):
    verdict = judge(losses_around(means)).verdict
    assert verdict["reconciling"] == reconciling
    assert {verdict["best"], *verdict["tied"]} == in_the_set


def test_one_origin_is_tested_across_series_and_called_provisional():
    judgement = judge(losses_around([4, 3, 2, 1], origins=1, series=40))
    assert judgement.verdict["tested"] and judgement.verdict["provisional"]
    assert "rests on just one test window" in judgement.verdict["text"]
    tests = judgement.tests.set_index("test")
    assert tests.loc["diebold_mariano", "p_value"].isna().all()
    paired = tests.loc["wilcoxon_signed_rank"]
    assert list(paired["a"]) == ["ets + mint_shrink"] * 3 + ["ets"] * 2
    # The winner's family counts all six pairs, and the model's only its two.
    assert list(paired["p_adjusted"] / paired["p_value"]) == pytest.approx([6, 6, 6, 2, 2])


@pytest.mark.parametrize(
    ("level", "origins", "series", "overlap"),
    [("all", 1, 60, 1), ("total", 5, 1, 1), ("total", 12, 1, 4), ("zone", 1, 5, 1)],
)
def test_too_little_data_rules_nothing_out(level, origins, series, overlap):
    judgement = judge(losses_around([4, 3, 2, 1], origins, series), level, overlap)
    assert not judgement.verdict["tested"]
    assert judgement.verdict["tied"] == ["ets + ols", "ets", "snaive"]
    assert judgement.tests["test"].nunique() == 4
    assert judgement.tests["p_value"].isna().all()
    assert judgement.tests["note"].str.contains("too little data").all()
    assert judgement.ranks["lower"].isna().all()


def test_windows_that_disagree_overrule_the_series():
    losses = losses_around([2, 1], origins=3, series=40)
    losses[0, 0] -= 1.2
    assert judge(losses).verdict["tied"] == ["snaive"]


def test_a_lowest_score_that_the_losses_contradict_is_not_called_a_win():
    verdict = judge_level(
        "state", "rmse", METHODS[:2], losses_around([2, 1]), np.array([1.0, 2]), 1, 0
    ).verdict
    assert verdict["text"].startswith("snaive has the lowest RMSE, but the test favours ets")


@pytest.mark.parametrize("origins", [1, 40])
@pytest.mark.parametrize("size", [0, 1])
def test_methods_that_differ_only_by_rounding_are_tied(origins, size):
    losses = size * losses_around([1], origins) * (1 - 1e-13 * np.arange(4))[:, None, None]
    judgement = judge(losses)
    assert judgement.verdict["best"] == "snaive"
    assert len(judgement.verdict["tied"]) == 3
    assert set(judgement.tests["p_value"].dropna()) == {1}
    assert set(judgement.ranks["mean_rank"]) == {2.5}


@pytest.mark.parametrize("scale", [1e-18, 1e24])
def test_results_ignore_the_units_and_the_order_of_methods(scale):
    losses = losses_around([1.2, 1.05, 1.02, 1], origins=20)
    plain, other = judge(losses), judge(losses[::-1] * scale, methods=METHODS[::-1])
    assert plain.verdict == other.verdict
    tables = [
        each.tests.sort_values(["test", "a", "b"], ignore_index=True) for each in (plain, other)
    ]
    pd.testing.assert_frame_equal(*tables)


def test_undefined_losses_and_methods_are_left_out():
    losses = losses_around([1.2, 1.1, 1, 1])
    holed = losses.copy()
    holed[:, 3] = holed[:, :, 0] = holed[3] = np.nan
    pd.testing.assert_frame_equal(
        judge(holed).tests, judge(np.delete(losses, 3, 1)[:3, :, 1:]).tests
    )


def test_one_method_or_no_score_gives_a_verdict_and_no_tests():
    alone, undefined = judge(losses_around([1])), judge(losses_around([np.nan, np.nan]))
    assert alone.verdict["text"] == "snaive is the only method scored."
    assert undefined.verdict["best"] is None
    assert alone.tests.empty and undefined.tests.empty


def test_rows_grow_in_step_with_the_number_of_methods():
    methods = [Method(f"m{index}") for index in range(160)]
    judgement = judge(losses_around([1] * 160, origins=365, series=1), methods=methods)
    assert len(judgement.tests) == 2 * 159 + 1 + 160


@pytest.mark.parametrize(
    "design",
    [Design(12), Design(60, series=5, step=1), Design(1, correlation=0.0)],
    ids=["correlated series", "overlapping windows", "one window of independent series"],
)
def test_equal_methods_are_seldom_told_apart(design):
    found = rates(design, trials=150)
    if design.overlap > 1:
        found = found.drop("diebold_mariano")  # too liberal in the far tail, as the manual says
    assert found.max() <= 11


def test_worse_methods_are_usually_told_apart():
    assert rates(Design(12, handicap=1.5), trials=30)["verdict"] >= 85


def test_shocks_that_outlast_a_window_do_not_make_false_claims():
    assert rates(Design(12, persistence=0.9), 100)["verdict"] <= 8
