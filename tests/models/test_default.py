"""The default method, on data whose truth is known."""

import numpy as np
import pytest

from tests.made_data import run, sales

LEAVES = [(f"r{number // 4}", f"s{number}") for number in range(12)]


@pytest.fixture(scope="module")
def scores():
    frame = sales(LEAVES, 120, frequency="MS", period=12)
    results = run(
        frame,
        horizon=6,
        models=["auto"],
        reconcile=["auto"],
        evaluation={"origins": 8, "interval_method": "calibrated"},
    )
    return results.table("metrics", sample="test", model="auto").set_index(
        ["reconciliation", "level"]
    )


def test_it_comes_close_to_the_noise(scores):
    least = 100 * np.sqrt(8 * 2 / np.pi) / 138  # the noise's mean size, over the mean level
    assert scores.loc[("auto", "shop"), "wmape"] < 1.15 * least


@pytest.mark.parametrize("reconciliation", ["base", "auto"])
def test_its_intervals_hold_what_they_claim(scores, reconciliation):
    held = scores.loc[(reconciliation, "all")]
    assert 74 < held["coverage_80"] < 87 and 91 < held["coverage_95"] < 98.5
