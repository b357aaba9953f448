"""`update` carries on from the ledger, or makes a full forecast and says why."""

import json
import shutil
import time
from typing import ClassVar
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import hfcast
from tests.made_data import incoherence, steady, table_of, temporal_incoherence

VALUES, DATES = steady("MS", leaves=3, ahead=40)
START = 72
BLEND = {"type": "ensemble", "members": ["theta", "snaive", "drift"]}


def round_of(out, end, command=hfcast.update, values=VALUES, **config):
    defaults = {
        "data": {"time": "date", "value": "sales"},
        "hierarchy": ["shop"],
        "horizon": 3,
        "models": [BLEND],
        "reconcile": ["auto"],
        "evaluation": {"origins": 3},
        "output": {"figures": False},
    }
    frame = table_of(values[:, :end], DATES[:end]).dropna()
    return command(frame, out=out, jobs=1, cache=False, **defaults | config)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return round_of(tmp_path_factory.mktemp("first"), START, hfcast.forecast)


@pytest.fixture
def out(first, tmp_path):
    shutil.copytree(first.folder, tmp_path / first.folder.name)
    return tmp_path


def was_carried_on(results):
    return results.manifest["update"] == {"full": False, "reason": ""}


def is_near_a_fresh_forecast(results, end, **keywords):
    own, fresh = results.forecasts, round_of(None, end, hfcast.forecast, **keywords).forecasts
    widths = [(each["hi_80"] - each["lo_80"]).sum() for each in (own, fresh)]
    return np.allclose(own["mean"], fresh["mean"], rtol=0.02) and 0.7 < np.divide(*widths) < 1.4


def test_a_rerun_on_the_same_data_gives_the_same_forecast(first, out):
    for _ in range(2):
        again = round_of(out, START)
        assert was_carried_on(again) and "track_record" not in again.table_names
        pd.testing.assert_frame_equal(again.forecasts, first.forecasts)
        assert any("No period has been added" in text for text in again.warnings)
    assert not any("No period" in text for text in round_of(out, START + 1).warnings)


def test_data_that_has_not_grown_is_listed_once_a_period_is_due(out, monkeypatch):
    started = time.time()

    def codes_after(days, end=START):
        monkeypatch.setattr(time, "time", lambda: started + days * 86_400)
        return round_of(out, end).table("checks")["code"].tolist()

    assert codes_after(20) == []
    assert codes_after(28) == ["no_new_data"]  # counted from the first forecast, not the rerun
    assert codes_after(60, START + 1) == codes_after(61, START + 1) == []


def test_it_writes_the_folder_that_forecast_writes(out, tmp_path_factory):
    other = shutil.copytree(out, tmp_path_factory.mktemp("fresh"), dirs_exist_ok=True)
    updated, fresh = round_of(out, START + 1), round_of(other, START + 1, hfcast.forecast)
    assert updated.manifest["tables"] == fresh.manifest["tables"]
    assert {each.name for each in updated.folder.iterdir()} == {
        each.name for each in fresh.folder.iterdir()
    }
    pd.testing.assert_frame_equal(updated.table("track_record"), fresh.table("track_record"))


class Counted(hfcast.Model):
    type: str = "counted"
    lengths: ClassVar[list[int]] = []

    def fit(self, history):
        self.lengths.append(len(history.values))
        steps = np.ones(history.horizon)
        return hfcast.Fit(
            lambda later: hfcast.Prediction(later.values[-12] * steps, 30 * steps),
            np.roll(history.values, 12),
            "counted",
        )


def test_each_member_is_fitted_once_at_the_new_origin(tmp_path):
    models = [{"type": "ensemble", "members": ["theta", Counted()]}]
    round_of(tmp_path, START, models=models)
    for end in range(START + 1, START + 5):
        Counted.lengths.clear()
        assert was_carried_on(round_of(tmp_path, end, models=models))
        assert Counted.lengths == [end] * 4


def test_the_ledger_stops_growing_and_the_tests_move_on(out):
    sizes = []
    for end in range(START + 3, START + 25, 3):
        results = round_of(out, end)
        with ZipFile(results.folder / "ledger.npz") as ledger:
            sizes.append(sum(each.file_size for each in ledger.infolist()))
        assert was_carried_on(results)
    assert max(sizes[3:]) <= 1.02 * sizes[2]
    tested = results.table("backtest")["origin"].unique().tolist()
    assert tested == DATES[[end - 10, end - 7, end - 4]].tolist()
    assert is_near_a_fresh_forecast(results, end)


def test_skipped_rounds_are_bridged(out):
    results = round_of(out, START + 7)
    assert was_carried_on(results) and is_near_a_fresh_forecast(results, START + 7)


@pytest.mark.parametrize(
    ("cells", "factor"),
    [(np.s_[0, START - 2], 1.1), (np.s_[:], 1000), (np.s_[1], 0.5)],
    ids=["one value", "a new unit", "one series"],
)
def test_revised_history_is_not_taken_for_error(out, cells, factor):
    values = VALUES.copy()
    values[cells] *= factor
    results = round_of(out, START + 1, values=values)
    assert was_carried_on(results) and is_near_a_fresh_forecast(results, START + 1, values=values)


@pytest.mark.parametrize("change", ["with history", "opened", "dropped", "closed"])
def test_series_may_come_and_go(out, change):
    values, end = np.vstack([VALUES, 0.4 * VALUES[:1]]), START + 6
    if change == "opened":
        values[3, :START] = np.nan
    elif change == "dropped":
        values = VALUES[:2]
    elif change == "closed":
        values[3], values[2, START:] = np.nan, np.nan
    results = round_of(out, end, values=values, output={"figures": change == "opened"})
    assert was_carried_on(results) and incoherence(results) < 1e-9
    assert np.isfinite(results.forecasts.loc[:, "mean":]).all(axis=None)
    fresh = round_of(None, end, hfcast.forecast, values=values)
    np.testing.assert_allclose(results.forecasts["mean"], fresh.forecasts["mean"], rtol=0.05)


def test_an_export_that_drops_its_oldest_rows_is_carried_on(out):
    values = VALUES.copy()
    values[:, :3] = np.nan
    assert was_carried_on(round_of(out, START + 3, values=values))


def without_ledger(folder):
    manifest = json.loads((folder / "run.json").read_text())
    del manifest["ledger"]
    (folder / "run.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize(
    ("spoil", "keywords", "reason"),
    [
        (shutil.rmtree, {}, "there is no earlier forecast"),
        (without_ledger, {}, "has no ledger"),
        (lambda folder: (folder / "ledger.npz").unlink(), {}, "cannot be read"),
        (lambda folder: (folder / "ledger.npz").write_bytes(b"PK"), {}, "is damaged"),
        (None, {"models": ["theta"]}, "`models` has changed"),
        (None, {"horizon": 4}, "`evaluation.horizon` has changed"),
        (None, {"end": START - 2}, "which is not in the data"),
        (None, {"end": START + 30}, "too old to learn from"),
        (None, {"values": VALUES[:, ::-1]}, "has been revised"),
    ],
)
def test_a_void_ledger_means_a_full_forecast_that_says_why(first, out, spoil, keywords, reason):
    if spoil:
        spoil(out / first.folder.name)
    keywords = {"end": START + 1} | keywords
    results, fresh = round_of(out, **keywords), round_of(None, command=hfcast.forecast, **keywords)
    assert results.manifest["update"]["full"] and any(reason in each for each in results.warnings)
    pd.testing.assert_frame_equal(results.forecasts, fresh.forecasts)
    assert was_carried_on(round_of(out, **keywords))


def test_a_change_to_what_is_shown_keeps_the_ledger(out):
    adjustments = [{"series": "s0", "start": "2020-05", "change": "+10%"}]
    evaluation = {"origins": 3, "intervals": [50]}
    results = round_of(out, START + 1, evaluation=evaluation, forecast={"adjustments": adjustments})
    assert was_carried_on(results) and {"lo_50", "unadjusted"} <= set(results.forecasts)


def test_loading_the_ledger_needs_no_pickle(first):
    with np.load(first.folder / "ledger.npz", allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} <= set("fiubM")


@pytest.mark.parametrize(
    "config",
    [
        {"models": ["auto"], "temporal": ["quarterly"]},
        {"models": ["theta", "drift"], "combine": ["inverse_rank", "pooled"]},
        {"models": ["theta"], "evaluation": {"origins": 2, "interval_method": "conformal"}},
        {"forecast": {"horizon": 6}, "output": {"figures": False, "paths": 3}},
    ],
    ids=["temporal", "combinations", "conformal", "a longer horizon"],
)
def test_every_kind_of_config_is_carried_on(tmp_path, config):
    round_of(tmp_path, START, **config)
    for end in (START + 1, START + 3, START + 4):
        results = round_of(tmp_path, end, **config)
        assert was_carried_on(results) and incoherence(results) < 1e-9
    method = {key: results.manifest["selection"][key] for key in ("model", "reconciliation")}
    named = config | {"forecast": config.get("forecast", {}) | method}
    assert is_near_a_fresh_forecast(results, end, **named)
    if "temporal" in config:
        frame = table_of(VALUES[:, :end], DATES[:end])
        assert temporal_incoherence(results, frame) < 1e-9
