import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.config.registry import find_model
from tests.made_data import numbers, run, sales, write_project
from tests.reconcile.problems import CROSSED, TREE, dense_covariances, dense_map, made

PLUGIN = """
import numpy as np, hfcast

class Fixed(hfcast.Model):
    level: float

    def fit(self, history):
        mean = np.full(history.horizon, self.level)
        return hfcast.Fit(lambda later: hfcast.Prediction(mean, mean), history.values * 0, "fixed")
"""


def long(hierarchy, **columns):
    width = next(iter(columns.values())).shape[1]
    labels = {
        "series": np.repeat(hierarchy.names, width),
        "time": np.tile(np.arange(width), hierarchy.size),
    }
    keys = pd.DataFrame(hierarchy.keys, columns=hierarchy.key_names).loc[
        np.repeat(np.arange(hierarchy.size), width)
    ]
    return keys.reset_index(drop=True).assign(
        **labels, **{name: values.ravel() for name, values in columns.items()}
    )


def test_every_exported_name_loads():
    assert all(getattr(hfcast, name) for name in hfcast.__all__)


def test_a_config_and_a_dataframe_give_the_same_results_and_write_nothing(
    tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    from_file = hfcast.run(write_project(tmp_path), jobs=1)
    from_frame = run(
        sales(),
        models=["drift", "seasonal_mean"],
        reconcile=["bottom_up"],
        evaluation={"interval_method": "calibrated"},
    )
    np.testing.assert_allclose(numbers(from_frame), numbers(from_file))
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".csv", ".yaml"]
    assert capfd.readouterr() == ("", "")


def test_nixtlas_layout_needs_only_a_horizon():
    frame = (
        sales()
        .rename(columns={"shop": "unique_id", "date": "ds", "sales": "y"})
        .drop(columns="region")
    )
    forecasts = hfcast.forecast(frame, horizon=2, jobs=1).forecasts
    assert forecasts["series"].unique().tolist() == ["Total", *"abcde"]


@pytest.mark.parametrize("label", ["series", "keys"])
def test_own_forecasts_are_reconciled_by_the_dense_formula(label):
    base, history = made(CROSSED)
    unused = ["series"] if label == "keys" else list(CROSSED.key_names)
    forecasts = long(CROSSED, mean=base.mean).drop(columns=unused).sample(frac=1, random_state=0)
    past = long(CROSSED, actual=history, fitted=base.fitted).drop(columns=unused)
    result = hfcast.reconcile_forecasts(
        forecasts, "mint_shrink", hierarchy=[["a", "b"], ["c"]], history=past
    )
    expected = dense_map(CROSSED, dense_covariances(history - base.fitted)[1]) @ base.mean
    np.testing.assert_allclose(result["mean"], expected.ravel())


@pytest.mark.parametrize("root", ["Australia", "Total"])
def test_nixtlas_paths_keep_their_root(root):
    base, _ = made(TREE)
    table = long(TREE, AutoETS=base.mean)
    identifiers = (f"{root}/" + table["series"]).replace(f"{root}/Total", root)
    forecasts = pd.DataFrame(
        {"unique_id": identifiers, "ds": table["time"], "AutoETS": table["AutoETS"]}
    )
    result = hfcast.reconcile_forecasts(forecasts, "ols", column="AutoETS")
    assert result["unique_id"].tolist() == identifiers.tolist()
    np.testing.assert_allclose(
        result["AutoETS"], (dense_map(TREE, np.eye(TREE.size)) @ base.mean).ravel()
    )


def test_a_missing_parent_is_named():
    forecasts = long(TREE, mean=made(TREE)[0].mean).query("series != 'B'")[
        ["series", "time", "mean"]
    ]
    with pytest.raises(hfcast.InputError, match=r"at every time: B\."):
        hfcast.reconcile_forecasts(forecasts, "ols")


def test_another_package_adds_a_model_through_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_models.py").write_text(PLUGIN)
    metadata = tmp_path / "their_models-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: their-models\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[hfcast.models]\nfixed = their_models:Fixed\n")
    monkeypatch.syspath_prepend(tmp_path)
    find_model.cache_clear()
    results = run(sales(), models=[{"type": "fixed", "level": 3}], cache=True)
    assert (numbers(results, model="fixed")[:, 0] == 3).all()


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"region": ["Total", "N", "S"]}, {"hierarchy": "region"}, "would count as a leaf"),
        ({"region": ["", "N", "S"]}, {"hierarchy": "regoin"}, "Did you mean 'region'"),
        ({"series": [None, "N", "S"], "deviation": -1}, {}, "negative values"),
        (
            {"series": ["Total", "N", "S"]},
            {"history": pd.DataFrame({"series": ["N"], "time": 0, "y": 1})},
            "no values for",
        ),
    ],
)
def test_own_forecasts_that_would_be_misread_are_refused(columns, options, message):
    forecasts = pd.DataFrame({"time": 1, "mean": [100, 55, 40], **columns})
    with pytest.raises(hfcast.InputError, match=message):
        hfcast.reconcile_forecasts(forecasts, "bottom_up", **options)
