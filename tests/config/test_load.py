import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from hfcast import InputError
from hfcast.config.json_schema import json_schema
from hfcast.config.load_plan import load_plan, plan_from, read_config

MINIMAL = "data: {dataset: geothermal_heat}\nevaluation: {horizon: 4}\n"
EXAMPLES = sorted((Path(__file__).parents[2] / "configs").glob("*.yaml"))


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, *overrides):
        Path("sales.yaml").write_text(text, encoding="utf-8")
        return load_plan(Path("sales.yaml"), overrides)

    return load


def mistakes(load, text, *overrides):
    with pytest.raises(InputError) as caught:
        load(text, *overrides)
    return [line.removeprefix("sales.yaml: ") for line in str(caught.value).splitlines()]


def test_every_mistake_is_reported_at_once_with_its_key_and_a_suggestion(load):
    text = """
data: {dataset: geothermal_heat, agregate: sum}
hierarchy: [[a], [b]]
evaluation: {horizon: 0, rank_by: masee, origins: many}
models: [snaive, arma, {type: snaive, perod: 4}]
reconcile: [top_down]
sead: 1
"""
    assert mistakes(load, text) == [
        "data.agregate: unknown key. Did you mean 'aggregate'?",
        "evaluation.horizon: expected at least 1, but got 0.",
        "evaluation.origins: expected a whole number, but got 'many'.",
        "evaluation.rank_by: unknown value 'masee'. Did you mean 'mase'?",
        "models[1]: unknown type 'arma'. Did you mean 'arima'?",
        "models[2].perod: unknown key. Did you mean 'period'?",
        "sead: unknown key. Did you mean 'seed'?",
        "reconcile[0]: top_down needs a tree, but the hierarchy is crossed. "
        "Use bottom_up or mint_shrink.",
    ]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("models: [ets, ets]", "models: the name 'ets' is used 2 times"),
        ("models: []", "models: expected 1 to 2,000 models"),
        ("models: [ets]\ncombine: [{type: mean, of: [est]}]", "Did you mean 'ets'?"),
        (
            "models: [ets, theta]\ncombine: [{type: weighted, weights: [1]}]",
            "1 weights for 2 members",
        ),
        (
            "reconcile: [{type: bottom_up, nonnegative: true}]",
            "reconcile[0].nonnegative: unknown key",
        ),
        ("reconcile: [mint]", "reconcile[0]: unknown type 'mint'"),
        (
            "forecast: {model: atuo}",
            "forecast.model: the config has no model 'atuo'. Did you mean 'auto'?",
        ),
        ("seed: 1\nseed: 2", "line 4: the key 'seed' also stands on line 3"),
        ("timing: {}\ntiming: {repeats: 2}", "line 3. Move what is under this one up to that one"),
        ("seed: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("models: [ets\nseed: 1", "Check the brackets"),
        ("seed: " + "[" * 30 + "]" * 30, "limit of 20 levels"),
        ("seed: &a [*a]", "with its aliases expanded"),
        (
            "a0: &a0 [x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
            "with its aliases expanded",
        ),
        ("#" * 2**20, "over the limit of 1,048,576 bytes"),
        (
            "models: "
            f"[{{type: snaive, grid: {{period: {list(range(1, 51))}, name: {list(range(50))}}}}}]",
            "2,500 models",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_names_its_cause(load, more, message):
    assert message in " ".join(mistakes(load, MINIMAL + more))


def test_a_missing_horizon_and_source_are_named(load):
    assert mistakes(load, "data: {time: date}") == [
        "data: give `path` for a file, `sql` for a database, or `dataset` for a built-in.",
        "evaluation.horizon: this key is required. Add it.",
    ]


def test_the_defaults_are_auto_with_auto_beside_the_benchmark(load):
    labels = [method.label for method in load(MINIMAL + "hierarchy: [NO, 007]").methods]
    assert labels == ["snaive", "auto", "auto + auto"]
    assert load(MINIMAL + "hierarchy: [NO, 007]").config.hierarchy == (("NO", "007"),)


def test_overrides_reach_into_mappings_and_lists(load):
    plan = load(
        MINIMAL + "models: [snaive]",
        "evaluation.horizon=8",
        "models[0].period=2",
        "timing.repeats=3",
    )
    assert (
        plan.config.evaluation.horizon,
        plan.models["snaive"].period,
        plan.config.timing.repeats,
    ) == (8, 2, 3)
    assert load(MINIMAL, "data.decimal=,").config.data.decimal == ","
    assert "expected KEY=VALUE" in mistakes(load, MINIMAL, "horizon")[0]


def test_the_poland_grid_names_its_160_models():
    models = load_plan(next(path for path in EXAMPLES if path.stem == "poland_hourly")).models
    assert len(models) == 1 + 160
    assert tuple(models["HM43_HG122"].cycles["hour"]) == (12, 2)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_and_its_resolved_form_satisfy_the_loader_and_the_schema(path):
    plan = load_plan(path)
    assert plan_from(plan.resolved(), "run.json", Path()).resolved() == plan.resolved()
    jsonschema.validate(read_config(path), json_schema())


def test_the_schema_rejects_an_unknown_option():
    config = {
        "data": {"path": "x.csv"},
        "evaluation": {"horizon": 1},
        "models": [{"type": "ets", "order": 1}],
    }
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config, json_schema())


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("cli.main", "numpy pydantic rich"),
        ("config.load_plan", "pandas scipy numba statsmodels prophet"),
        ("workers.batches", "pandas"),
    ],
)
def test_starting_up_imports_nothing_heavy(module, heavy):
    code = f"import sys, hfcast.{module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert not set(heavy.split()) & set(loaded.split())
