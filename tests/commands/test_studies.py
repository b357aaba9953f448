"""The studies give their published or independently checked figures."""

from pathlib import Path

import numpy as np
import pytest

import hfcast
from hfcast.config.load_plan import read_config
from hfcast.reading.datasets.catalogue import DATASETS
from tests.made_data import incoherence

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture
def study(real_file):
    def study(name, **keywords):
        path = CONFIGS / f"{name}.yaml"
        if name != "geothermal_heat":
            for file in DATASETS[read_config(path)["data"]["dataset"]].files:
                real_file(file.name)
        return hfcast.run(path, jobs=1, timing={"repeats": 0}, **keywords)

    return study


def scores(results, metric, sample="test", level="all", reconciliation="base"):
    table = results.table("metrics", sample=sample, level=level, reconciliation=reconciliation)
    return table.set_index("model")[metric]


def test_usa(study):
    results = study("usa_quarterly")
    assert scores(results, "mape", level=["total", "division", "state"])["snaive"].round(
        2
    ).tolist() == [2.49, 3.28, 3.85]
    assert (scores(results, "mape")[["ets", "arima", "prophet"]] <= [3.20, 3.30, 3.60]).all()
    assert scores(results, "crps_skill", reconciliation="mint_shrink")["ets"] >= 17
    assert (
        scores(results, "coverage_80", level="total", reconciliation="bottom_up")["ets"]
        >= 100 * 11 / 16
    )
    published = {"snaive": 3.54, "naive": 11.12, "drift": 11.11, "mean": 12.31}
    assert scores(results, "mape", "train", "state")[list(published)].to_dict() == pytest.approx(
        published, abs=0.02
    )
    assert incoherence(results) < 1e-9


def test_top_down_intervals_hold_on_us_sales(study):
    results = study("usa_backtest", models=["auto"], reconcile=["top_down"])
    held = results.table("metrics", sample="test", reconciliation="top_down")["coverage_80"]
    assert held.between(72, 90).all()


def test_dublin(study):
    rmse = scores(study("dublin_monthly"), "rmse")
    assert rmse["sarima"] == pytest.approx(1.202, abs=0.005)
    assert rmse["seasonal_mean"] == pytest.approx(1.136, abs=0.0005)
    assert rmse["decimated_arima"] <= 1.23


def test_geothermal_heat(study):
    results = study("geothermal_heat")
    table = scores(results, ["me", "mae", "rmse", "mape", "wmape", "theil_i", "cv_rmse"])
    expected = [
        [776.19, 1175.63, 1516.33, 23.98, 14.22, 14.11, 18.34],
        [-457.13, 817.58, 1106.00, 36.81, 9.89, 10.29, 13.38],
    ]
    np.testing.assert_allclose(table, expected, atol=0.005)
    by_quarter = results.table("breakdown", by="quarter")["mape"]
    np.testing.assert_allclose(
        by_quarter, [6.87, 31.45, 40.29, 17.32, 4.49, 103.96, 35.25, 3.55], atol=0.005
    )
    assert "MAPE prefers S, and weighted MAPE P" in " ".join(results.warnings)


def test_helsinki_heat(study):
    assert scores(study("helsinki_heat"), "wmape")[["S", "P"]].tolist() == pytest.approx(
        [15.15, 4.79], abs=0.05
    )


def test_poland_on_two_of_its_models(study):
    [model] = read_config(CONFIGS / "poland_hourly.yaml")["models"]
    model["grid"] = {
        "cycles.month": {"M01": "dummies", "HM43": [4, 3]},
        "cycles.hour": {"G01": "dummies"},
    }
    results = study("poland_hourly", models=[model])
    hidden = results.table("filled", model="M01_G01")["actual"]
    assert (results.manifest["data"]["hidden"], hidden.notna().sum()) == (5304, 5303)
    assert scores(results, "mape")["M01_G01"] <= 4.3
    assert results.table("gap_ranking")[["fill_rank", "forecast_rank"]].to_numpy().tolist() == [
        [1, 2],
        [2, 1],
    ]
