import pytest

import hfcast
from tests.made_data import run, sales


def test_runs_on_the_same_data_rank_as_one_run_would(tmp_path):
    frame = sales([("=1+1", "-x"), ("=1+1", "NA"), ("'@a", "007")], length=60)
    shared = {
        "evaluation": {"origins": 7},
        "reconcile": ["ols"],
        "out": tmp_path,
        "output": {"figures": False},
    }
    for model in ("theta", "drift"):
        run(frame, name=model, models=[model], **shared)
    together = run(frame, name="both", models=["theta", "drift"], **shared)
    compared = hfcast.compare(tmp_path / "theta", tmp_path / "drift")
    assert [verdict["text"] for verdict in compared.verdicts] == [
        verdict["text"] for verdict in together.verdicts
    ]
    paired = {"test": "wilcoxon_signed_rank"}
    assert compared.table("tests", **paired)["p_value"].tolist() == pytest.approx(
        together.table("tests", **paired)["p_value"].tolist()
    )
    assert (
        set(compared.series_metrics["series"])
        == set(together.series["series"])
        >= {"=1+1/NA", "'@a"}
    )


def test_different_models_of_one_name_stay_apart_and_share_a_benchmark():
    first = run(sales(), name="plain", models=["drift"])
    second = run(
        sales(),
        name="logged",
        models=[{"type": "drift", "transform": "log"}],
        evaluation={"benchmark": "mean"},
    )
    metrics = hfcast.compare(first, second).table("metrics", level="all").set_index("model")
    assert set(metrics.index) == {"snaive", "mean", "plain: drift", "logged: drift"}
    assert metrics.loc["snaive", "mase_skill"] == 0 and metrics.loc["mean", "mase_skill"] < 0


def test_other_runs_stand_side_by_side_and_it_says_why():
    compared = hfcast.compare(
        run(sales(), name="a"), run(sales(), name="b", horizon=8), run(sales(seed=1), name="c")
    )
    assert compared.manifest["reasons"][:2] == [
        "b differs from a in its forecast origins.",
        "c differs from a in its data or hierarchy.",
    ]
    assert compared.table("runs")["mase_skill"].notna().sum() == 3


def test_runs_whose_mase_has_different_scales_are_ranked_by_mae():
    compared = hfcast.compare(run(sales(), name="a"), run(sales(), name="b", data={"period": 1}))
    assert (
        compared.verdicts[-1]["metric"] == "mae"
        and "scale MASE differently" in compared.warnings[0]
    )


def test_a_comparison_repeats_the_warning_about_observed_regressors():
    frame = sales().assign(price=range(240))
    model = {"type": "regression", "trend": "none", "regressors": ["price"]}
    unused, used = (
        run(frame, data={"regressors": ["price"]}, models=[entry]) for entry in ("theta", model)
    )
    assert "No model uses the regressor 'price'" in " ".join(unused.warnings)
    assert (
        "The tests of regression used the regressors' actual values"
        in hfcast.compare(unused, used).warnings[0]
    )
