"""The config's JSON Schema. It allows the same shorthands as the loader."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from hfcast.combine.ensemble import EnsembleModel
from hfcast.config.option_help import option_help
from hfcast.config.registry import COMBINATIONS, MODELS, RECONCILIATIONS
from hfcast.config.schema import Config
from hfcast.models.supplied import Supplied
from hfcast.reading.reading_options import as_list, as_text

TYPED_LISTS: dict[str, Mapping[str, type[BaseModel]]] = {
    "models": MODELS,
    "combine": COMBINATIONS,
    "reconcile": RECONCILIATIONS,
}
_GRID = {
    "description": (
        "Expands to several models: a list of values for each option, or a list of variants."
    ),
    "type": ["object", "array"],
}


class _WithShorthands(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        strict = super().function_before_schema(schema)
        function = schema["function"]["function"]
        if function is as_list and "items" in strict:
            return {"anyOf": [strict, strict["items"]]}
        if function is as_text:
            return {"type": ["string", "number"]}
        return strict

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().model_schema(schema)
        for name, text in option_help(schema["cls"]).items():
            if field := schema["cls"].model_fields.get(name):
                entry = described["properties"][field.alias or name]
                # A block that describes itself in the same words need not be described twice.
                if self.resolve_ref_schema(entry).get("description") != text:
                    entry["description"] = text
        return described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    classes: dict[type[BaseModel], None] = dict.fromkeys(
        [Config, *(kind for table in TYPED_LISTS.values() for kind in table.values())]
    )
    _, schema = models_json_schema(
        [(kind, "validation") for kind in classes], schema_generator=_WithShorthands
    )
    definitions = schema["$defs"]
    root = definitions.pop("Config")
    for generic in ("ModelGrid", "Model", "Combination", "Reconciliation"):
        del definitions[generic]
    for kind in MODELS.values():
        definitions[kind.__name__]["properties"]["grid"] = _GRID
    keys = {"type": "array", "items": {"type": "string"}}
    shapes = {
        "hierarchy": {
            "anyOf": [
                {"type": "string"},
                {"type": "array", "items": {"anyOf": [{"type": "string"}, keys]}},
            ]
        },
        **{key: _typed_list(table, definitions) for key, table in TYPED_LISTS.items()},
    }
    for key, shape in shapes.items():
        root["properties"][key] = {"description": root["properties"][key]["description"], **shape}
    member = definitions["Member"]
    types = [
        name for name, kind in MODELS.items() if not issubclass(kind, EnsembleModel | Supplied)
    ]
    models = [{"enum": types}, {"type": "object", "required": ["type"]}]
    member["properties"]["model"] = {
        "description": member["properties"]["model"]["description"],
        "title": "model",
        "anyOf": models,
    }
    definitions["Member"] = {"description": member["description"], "anyOf": [member, *models]}
    for name in ("RegressorOptions", "TemporalOptions"):
        definitions[name]["type"] = ["object", "string"]  # a name alone
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **root,
        "title": "hfcast config",
        "$defs": definitions,
    }


def _typed_list(
    table: Mapping[str, type[BaseModel]], definitions: dict[str, Any]
) -> dict[str, Any]:
    names = list(dict.fromkeys(kind.__name__ for kind in table.values()))
    for name in names:
        definitions[name]["required"] = sorted({"type", *definitions[name].get("required", ())})
    entry = {"anyOf": [{"enum": list(table)}, *({"$ref": f"#/$defs/{name}"} for name in names)]}
    return {"anyOf": [{"type": "array", "items": entry}, entry]}
