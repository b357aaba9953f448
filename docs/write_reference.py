"""Writes config.md from the config's JSON Schema. `make reference` runs it."""

import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from hfcast.combine.combination import Combination, LearntCombination
from hfcast.config.json_schema import TYPED_LISTS, json_schema
from hfcast.core import limits
from hfcast.models.model import Model
from hfcast.reading.reading_options import ReadingOptions
from hfcast.reconcile.reconciliation import Reconciliation

PAGE = Path(__file__).parent / "config.md"
_BLOCKS = {
    "data": "DataOptions",
    "data.sql": "SqlOptions",
    "data.regressors": "RegressorOptions",
    "data.regressors.forecast": "IssuedOptions",
    "data.events": "EventOptions",
    "data.abnormal`, `data.normal": "Span",
    "data.limits": "Limits",
    "data.time": "TimeParts",
    "data.melt": "Melt",
    "data.sections": "Sections",
    "temporal": "TemporalOptions",
    "summaries": "SummaryOptions",
    "evaluation": "Evaluation",
    "evaluation.hide": "HidingRule",
    "timing": "Timing",
    "forecast": "ForecastOptions",
    "forecast.adjustments": "Adjustment",
    "output": "Output",
}
_SHARED = {
    "models": ("Mean", [*Model.model_fields, "grid"]),
    "combine": ("MeanCombination", list(Combination.model_fields)),
    "reconcile": ("BottomUp", list(Reconciliation.model_fields)),
}
_NAMES = {
    "string": "text",
    "integer": "whole number",
    "boolean": "true or false",
    "object": "mapping",
}
_INTRODUCTION = f"""# Config reference

<!-- Written by `make reference`. Edit the options' docstrings, not this page. -->

Only `data` and `evaluation.horizon` are required. Paths are relative to the config. An unknown or
repeated key is an error. Only `true` and `false` are switches, so `NO` and `007` stay text.

A config may hold {limits.YAML_BYTES:,} bytes, {limits.YAML_DEPTH} levels of nesting, \
{limits.YAML_ALIASES} aliases and {limits.YAML_EXPANDED_NODES:,} values
once they are expanded. It may name {limits.MODELS:,} models, a horizon of {limits.HORIZON:,}, \
{limits.ORIGINS:,} origins and {limits.LEVELS} levels.
[Your own data](your-data.md#limits) has the limits on files.
"""


def reference() -> str:
    schema = json_schema()
    definitions = schema["$defs"]
    for key in TYPED_LISTS:
        schema["properties"][key]["anyOf"] = [{"type": "array"}]
    parts = [_INTRODUCTION, _table(schema, definitions)]
    for key, name in _BLOCKS.items():
        repeated = ReadingOptions.model_fields if key.startswith("data.regressors") else ()
        note = " It also takes `path` and the reading keys of `data`." if repeated else ""
        parts += [f"## `{key}`\n\n{_text(definitions[name])}{note}\n"]
        parts += [_table(definitions[name], definitions, repeated)]
    for key in TYPED_LISTS:
        parts += _typed_sections(key, definitions)
        if key == "models":
            parts += _member_sections(definitions)
    return "\n".join(filter(None, parts))


def _typed_sections(key: str, definitions: dict[str, Any]) -> Iterator[str]:
    plainest, shared = _SHARED[key]
    yield (
        f"## `{key}`\n\nEach entry is a type alone, or a mapping with `type` and options. "
        "All take:\n"
    )
    yield _table(definitions[plainest], definitions, ["type"])
    if key == "combine":
        yield "Those that learn, from `bates_granger` on, also take:\n"
        yield _table(definitions["Best"], definitions, shared)
        shared = list(LearntCombination.model_fields)
    for kind in dict.fromkeys(TYPED_LISTS[key].values()):
        types = ", ".join(f"`{name}`" for name, other in TYPED_LISTS[key].items() if other is kind)
        yield f"### {types}\n\n{_text(definitions[kind.__name__])}\n"
        yield _table(definitions[kind.__name__], definitions, shared)


def _member_sections(definitions: dict[str, Any]) -> Iterator[str]:
    member = definitions["Member"]["anyOf"][0]
    for title, block in (("`members`, `also`", member), ("`prior`", definitions["Priors"])):
        yield f"### {title}\n\n{_text(block)}\n"
        yield _table(block, definitions)


def _table(
    block: dict[str, Any], definitions: dict[str, Any], skipped: Collection[str] = ()
) -> str:
    rows = [
        f"| `{key}` | {_kind(field, definitions)} | {_default(key, block)} | "
        f"{_text(field) or f'[Below](#{key})'} |\n"
        for key, field in block["properties"].items()
        if key not in skipped
    ]
    return (
        "".join(["| Key | Type | Default | Meaning |\n| --- | --- | --- | --- |\n", *rows])
        if rows
        else ""
    )


def _kind(field: dict[str, Any], definitions: dict[str, Any]) -> str:
    if field.get("$ref", "").endswith("/Member") or field.get("title") == "model":
        return "model"
    if "$ref" in field:
        return _kind(definitions[field["$ref"].rpartition("/")[2]], definitions)
    if "enum" in field or "const" in field:
        return ", ".join(f"`{value}`" for value in field.get("enum") or [field["const"]])
    kinds = field.get("type", [])
    names = [kinds] if isinstance(kinds, str) else kinds
    parts = [_NAMES.get(name, name).replace("array", "list") for name in names]
    parts += [_kind(option, definitions) for option in field.get("anyOf", ())]
    parts = [piece for part in parts for piece in part.split(" or ")]
    return " or ".join(part for part in dict.fromkeys(parts) if part not in ("null", ""))


def _default(key: str, block: dict[str, Any]) -> str:
    if key in block.get("required", ()):
        return "required"
    default = block["properties"][key].get("default")
    if default in (None, []) or isinstance(default, dict):
        return ""
    return f"`{default if isinstance(default, str) else json.dumps(default)}`"


def _text(field: dict[str, Any]) -> str:
    return " ".join(field.get("description", "").split()).replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
