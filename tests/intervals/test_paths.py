"""Drawn paths add up, and agree with the intervals that are published beside them."""

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import by_default, run, table_of

COUNT, MONTHS = 10_000, 96
DATES = pd.date_range("2015-01-01", periods=MONTHS, freq="MS")


def made(kind):
    random = np.random.default_rng(0)
    shocks = 0.6 * random.normal(size=MONTHS) + 0.8 * random.normal(size=(4, MONTHS))
    sizes = np.array([[1], [2], [3], [5]])
    values = {
        "normal": sizes * (100 + 5 * shocks),
        "skewed": sizes * 10 * np.exp(0.8 * shocks),
        "counts": random.poisson(sizes * 0.3 * np.exp(0.3 * shocks)),
        "walks": 1000 + sizes * shocks.cumsum(axis=1),
    }
    return table_of(values[kind], DATES)


def paths_of(results):
    """(series, step, path), with the total first."""
    steps = results.forecasts["time"].nunique()
    return results.table("paths")["value"].to_numpy().reshape(len(results.series), steps, -1)


@pytest.mark.parametrize(
    ("kind", "model", "intervals"),
    [
        ("normal", "ets", "normal"),
        ("normal", "ets", "bootstrap"),
        ("normal", "auto", "calibrated"),
        ("skewed", {"type": "mean", "transform": "log"}, "normal"),
        ("skewed", {"type": "mean", "transform": "log"}, "calibrated"),
        ("skewed", "auto", "calibrated"),
        ("counts", "croston", "normal"),
        ("counts", "auto", "calibrated"),
    ],
)
def test_paths_add_up_and_meet_the_published_bounds(kind, model, intervals):
    name = model if isinstance(model, str) else model["type"]
    results = by_default(
        made(kind),
        horizon=3,
        models=[model],
        forecast={"model": name},
        evaluation={"interval_method": intervals, "paths": COUNT},
        output={"paths": COUNT},
    )
    paths = paths_of(results)
    np.testing.assert_allclose(paths[1:].sum(axis=0), paths[0])
    assert paths.min() >= 0 and (kind != "counts" or (paths == paths.round()).all())
    for column, chance in {"lo_95": 0.025, "lo_80": 0.1, "hi_80": 0.9, "hi_95": 0.975}.items():
        bound = results.forecasts[column].to_numpy().reshape(*paths.shape[:2], 1)
        error = 4 * np.sqrt(chance * (1 - chance) / COUNT)  # for the worst of 60 bounds
        if kind == "counts":  # where a count steps up is known only to half of 1 in 40
            error += 1 / 80
        assert (paths < bound - 1e-9).mean(axis=2).max() < chance + error
        assert (paths <= bound + 1e-9).mean(axis=2).min() > chance - error


def test_the_paths_of_random_walks_have_their_covariance():
    options = {"models": ["naive"], "reconcile": ["bottom_up"], "hierarchy": ["shop"]}
    results = run(made("walks"), **options, output={"paths": COUNT})
    paths = results.table("paths", model="naive", series="s0")["value"].to_numpy().reshape(4, -1)
    steps = np.arange(1, 5)
    expected = np.minimum.outer(steps, steps) / np.sqrt(np.outer(steps, steps))
    np.testing.assert_allclose(np.corrcoef(paths), expected, atol=0.03)


def test_series_move_together_as_their_residuals_did():
    results = run(
        made("normal"),
        hfcast.forecast,
        hierarchy=["shop"],
        reconcile=["bottom_up"],
        horizon=1,
        output={"paths": COUNT},
    )
    among_leaves = np.corrcoef(paths_of(results)[1:, 0])[np.triu_indices(4, 1)]
    assert among_leaves.mean() == pytest.approx(0.36, abs=0.12)


def test_asking_for_paths_changes_no_forecast():
    plain, drawn = (by_default(made("skewed"), output={"paths": count}) for count in (0, 5))
    pd.testing.assert_frame_equal(plain.forecasts, drawn.forecasts)
    assert "paths" not in plain.table_names
