"""The pretrained model, against its own package. All that imports torch is in this one file."""

import json
import shutil
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import hfcast
from hfcast.core.progress import Listener
from hfcast.models.chronos.finding_weights import find_weights
from tests.made_data import by_default, incoherence, numbers, run, sales, steady, table_of

BOLT = "amazon/chronos-bolt-tiny"
TINY = {"type": "chronos", "weights": BOLT, "precision": "float32"}


@pytest.fixture(scope="module")
def package():
    return pytest.importorskip("chronos", reason="needs the chronos extra: `make chronos`")


@pytest.fixture(scope="module")
def bolt(package):
    try:
        return find_weights(BOLT, None, Listener())
    except hfcast.HfcastError:
        pytest.skip(f"needs the weights {BOLT}: `make chronos`")


@pytest.fixture(scope="module")
def small_chronos_2(package, tmp_path_factory):
    """The architecture that takes regressors, with a few thousand random weights."""
    import torch
    from chronos.chronos2 import Chronos2CoreConfig

    sizes = {"input_patch_size": 8, "input_patch_stride": 8, "output_patch_size": 8}
    own = {"context_length": 64, "quantiles": [step / 10 for step in range(1, 10)], **sizes}
    own["use_reg_token"] = True
    config = Chronos2CoreConfig(d_model=16, d_kv=8, d_ff=16, num_layers=1, num_heads=2)
    config.update({"chronos_config": own, "chronos_pipeline_class": "Chronos2Pipeline"})
    folder = tmp_path_factory.mktemp("weights")
    with torch.random.fork_rng():
        torch.manual_seed(0)
        package.Chronos2Model(config).save_pretrained(folder)
    return folder


def one_shop(length, seed=0):
    return sales([("R", "a")], length, seed, frequency="D", period=7)


def deciles(results):
    return results.table("forecasts", model="chronos")[["lo_80", "mean", "hi_80"]].to_numpy()


@pytest.mark.filterwarnings("ignore:We recommend keeping prediction length")
@pytest.mark.parametrize(("length", "horizon", "context"), [(90, 7, None), (2200, 70, 5000)])
def test_the_forecasts_are_the_packages(package, bolt, length, horizon, context):
    """With gaps; and beyond both the model's own horizon of 64 and its context of 2,048."""
    import torch

    frame = one_shop(length)
    frame.loc[[20, 21, length - horizon - 3], "sales"] = np.nan
    options = {"hierarchy": [], "horizon": horizon, "data": {"fill": "none"}}
    results = run(frame, models=[TINY | {"context": context}], **options)
    pipeline = package.BaseChronosPipeline.from_pretrained(bolt.folder)
    past = torch.tensor(frame["sales"].to_numpy()[:-horizon])
    theirs = pipeline.predict_quantiles(past, horizon, [0.1, 0.5, 0.9])[0][0]
    np.testing.assert_allclose(deciles(results), theirs, rtol=1e-5)
    [fit] = results.table("fits", model="chronos").itertuples()
    assert not fit.fallback and ("after step 64" in fit.specification) == (horizon > 64)


def test_regressors_reach_a_model_that_takes_them(package, small_chronos_2):
    frame = one_shop(50).assign(price=np.random.default_rng(1).uniform(1, 2, 50))
    model = {"type": "chronos", "weights": str(small_chronos_2), "precision": "float32"}
    options = {"hierarchy": [], "data": {"regressors": ["price"]}}
    table = frame[["date", "shop", "sales", "price"]]
    theirs = package.Chronos2Pipeline.from_pretrained(small_chronos_2).predict_df(
        table[:-4], table[-4:].drop(columns="sales"), "shop", "date", "sales", prediction_length=4
    )
    wanted = np.sort(theirs.loc[:, "0.1":"0.9"])[:, [0, 4, 8]]
    np.testing.assert_allclose(deciles(run(frame, models=[model], **options)), wanted, rtol=1e-5)
    blind, guided = (
        deciles(run(frame, models=[model | changes], **options))
        for changes in ({"regressors": []}, {"guide": "additive"})
    )
    assert not np.allclose(blind, wanted, 1e-5) and not np.allclose(blind, guided, 1e-5)


def test_a_guide_sees_nothing_after_its_origin(small_chronos_2):
    frame = one_shop(80).assign(price=np.random.default_rng(1).uniform(1, 2, 80))
    model = {"type": "chronos", "weights": str(small_chronos_2), "guide": "additive"}
    options = {"hierarchy": [], "data": {"regressors": ["price"]}, "models": [model]}
    options["evaluation"] = {"origins": 2, "refit": False}
    spoilt = frame.assign(sales=frame["sales"].where(frame.index < 72, 1e4))
    plain, changed = deciles(run(frame, **options)), deciles(run(spoilt, **options))
    np.testing.assert_array_equal(changed[:4], plain[:4])
    assert not np.allclose(changed[4:], plain[4:])


def test_regressors_that_the_weights_cannot_take_are_a_recorded_fallback(bolt):
    frame = one_shop(50).assign(price=np.arange(50.0))
    results = run(frame, models=[TINY], hierarchy=[], data={"regressors": ["price"]})
    assert "take no regressors" in results.table("fits", model="chronos")["fallback"].item()


def test_bfloat16_moves_the_forecasts_but_hardly(bolt):
    full, half = (
        deciles(run(one_shop(60), models=[TINY | {"precision": precision}], hierarchy=[]))
        for precision in ("float32", "bfloat16")
    )
    assert 0 < np.abs(half - full).max() < 0.05 * (full[:, 2] - full[:, 0]).mean()


def test_it_is_reconciled_calibrated_cached_and_recorded_on_any_number_of_cores(bolt):
    frame = sales().query("shop != 'e' or date >= '2010'")
    options = {"models": [TINY], "reconcile": ["auto", "mint_shrink"]}
    options["evaluation"] = {"interval_method": "calibrated", "benchmark": "chronos"}
    first, again = (run(frame, cache=True, **options) for _ in range(2))
    assert incoherence(first) < 1e-9 and np.isfinite(numbers(first)).all()
    assert again.fits["cached"].all() and not first.fits["cached"].any()
    for other in (again, run(frame, jobs=2, **options)):
        np.testing.assert_array_equal(numbers(other), numbers(first))
    assert first.manifest["weights"] == {BOLT: bolt.revision} and len(bolt.revision) == 40
    assert first.manifest["versions"]["torch"]
    assert sum("before its release on 2024-11-26" in each for each in first.warnings) == 1


def test_tests_after_the_release_of_the_weights_get_no_warning(bolt):
    frame = one_shop(40).assign(date=pd.date_range("2025", periods=40))
    assert not run(frame, models=[TINY], hierarchy=[]).warnings


def test_other_weights_in_a_folder_void_the_cache_and_a_repeat_says_so(bolt, tmp_path):
    folder = shutil.copytree(bolt.folder, tmp_path / "weights")
    options = {"models": [TINY | {"weights": str(folder)}], "hierarchy": [], "cache": True}
    first = run(one_shop(40), out=tmp_path, **options)
    config = json.loads((folder / "config.json").read_text())
    config["chronos_config"]["context_length"] = 16
    (folder / "config.json").write_text(json.dumps(config))
    again = hfcast.run(first.folder / "run.json", frame=one_shop(40), jobs=1)
    assert not np.allclose(deciles(again), deciles(first))
    assert any("with other weights" in each for each in again.warnings)


def test_auto_blends_it_in_by_a_prior_and_says_when_it_cannot(bolt):
    values, dates = steady("QS", leaves=2)
    options = {"command": hfcast.run, "models": [{"type": "auto", "also": [TINY]}]}
    results = by_default(table_of(values, dates), **options)
    *preset, own = results.manifest["ensembles"]["auto"]
    others = sum(member["prior"]["regular"] for member in preset)
    assert own["prior"]["regular"] / (own["prior"]["regular"] + others) == pytest.approx(0.2)
    fits = results.table("inner_fits", model="auto: chronos")
    assert fits["specification"].str.endswith("context 256)").all() and fits["origin"].nunique() > 1
    assert len(results.table("weights", member="chronos")) == 3
    short = by_default(table_of(values[:, :14], dates[:14]), **options)
    assert any("no series suited its member chronos" in each for each in short.warnings)


def test_a_missing_extra_is_named_before_the_data_is_read(monkeypatch):
    monkeypatch.setattr("hfcast.models.chronos.find_spec", lambda name: None)
    config = {"data": {"path": "absent.csv"}, "models": [{"type": "auto", "also": ["chronos"]}]}
    with pytest.raises(hfcast.HfcastError, match=r"Install hfcast with its \[chronos\] extra"):
        hfcast.run(config, horizon=1, jobs=1)


@pytest.mark.skipif(not find_spec("chronos"), reason="needs the chronos extra: `make chronos`")
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("nobody/nothing", "not on this machine, and HFCAST_OFFLINE is set"),
        ("./absent", "absent is not a folder"),
        (".", "expected the config.json and the .safetensors file"),
    ],
)
def test_missing_weights_are_named(weights, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hfcast.HfcastError, match=message):
        run(sales(), models=[{"type": "chronos", "weights": weights}])


def test_a_download_reports_its_bytes_and_prints_nothing(bolt, monkeypatch, capfd):
    def download(name, local_files_only=False, tqdm_class=None, **options):
        if local_files_only or name != BOLT:
            raise FileNotFoundError("no such model\nand much more")
        with tqdm_class(total=100, unit="B") as bar:
            bar.update(40)
        return str(bolt.folder)

    monkeypatch.setattr("huggingface_hub.snapshot_download", download)
    monkeypatch.delenv("HFCAST_OFFLINE")
    listener, heard = Listener(), []
    listener.progress = lambda task, done, total: heard.append((done, total))
    assert find_weights(BOLT, None, listener) == bolt
    assert heard == [(0, None), (40, 100), (1, 1)] and capfd.readouterr() == ("", "")
    with pytest.raises(hfcast.HfcastError, match=r"not be downloaded \(no such model\)\. Check"):
        find_weights("nobody/nothing", None, listener)
