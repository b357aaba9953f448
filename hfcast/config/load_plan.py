"""Reads a config, and reports all its mistakes at once."""

import codecs
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hfcast.config.messages import describe_errors
from hfcast.config.overrides import apply_overrides
from hfcast.config.plan import Plan, make_plan
from hfcast.config.recorded_run import RecordedRun, recorded_run
from hfcast.config.schema import Config, read_model
from hfcast.config.yaml_text import parse_yaml
from hfcast.core import limits
from hfcast.core.errors import InputError, suggest

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".parquet")
_EXAMPLE = "A config needs `data` and `evaluation`; `hfcast init FILE` writes one."


def load_plan(path: Path, overrides: Iterable[str] = ()) -> Plan:
    raw, name, record = read_source(path)
    plan = plan_from(apply_overrides(raw, overrides), str(path), path.absolute().parent)
    return replace(plan, name=name, repeats=record)


def read_source(path: Path) -> tuple[Any, str, RecordedRun | None]:
    """Reads a config or a `run.json`, and returns the config's keys and the name for its results.

    The third value is the recorded run to repeat, or None for a plain config.
    """
    if record := recorded_run(path):
        return record.manifest["config"], record.name, record
    return read_config(path), path.stem, None


def read_config(path: Path) -> Any:
    return parse_yaml(_read(path), str(path))


def plan_from(raw: Any, place: str, folder: Path, needs_source: bool = True) -> Plan:
    """Checks a config's keys and returns its plan, or raises all its mistakes at once.

    `needs_source` is false when the table comes as a DataFrame.
    """
    if not isinstance(raw, dict):
        raise InputError(f"{place}: expected keys and values. {_EXAMPLE}")
    # A block left empty is an omitted one; `evaluation` then names the key that it lacks.
    raw = {"evaluation": {}} | {key: value for key, value in raw.items() if value is not None}
    problems = _missing_source(raw.get("data")) if needs_source else []
    try:
        plan, disagreements = make_plan(_config(raw, folder))
        problems += disagreements
    except ValidationError as error:
        problems += describe_errors(error, raw) + _disagreements_of_the_rest(raw, error, folder)
    if problems:
        raise InputError("\n".join(f"{place}: {problem}" for problem in problems))
    return plan


def _config(raw: dict[str, Any], folder: Path) -> Config:
    return Config.model_validate(raw, context={"folder": folder, "read_model": read_model})


def _missing_source(data: Any) -> list[str]:
    if isinstance(data, dict) and not any(map(data.get, ("dataset", "path", "sql"))):
        return ["data: give `path` for a file, `sql` for a database, or `dataset` for a built-in."]
    return []


def _disagreements_of_the_rest(
    raw: dict[str, Any], error: ValidationError, folder: Path
) -> list[str]:
    """Returns the conflicts between the config's blocks that passed validation.

    These can then be reported together with the mistakes in `error`.
    """
    broken = {details["loc"][0] for details in error.errors() if details["loc"]}
    stand_ins = {"data": {"dataset": "geothermal_heat"}, "evaluation": {"horizon": 1}}
    rest = stand_ins | {key: value for key, value in raw.items() if key not in broken}
    if "models" in broken:
        rest = {key: value for key, value in rest.items() if key != "combine"} | stand_ins
    if broken & {"models", "combine", "reconcile", "hierarchy", "temporal"}:
        rest.pop("forecast", None)
    try:
        return make_plan(_config(rest, folder))[1]
    except ValidationError:
        return []


def _read(path: Path) -> str:
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise InputError(
            f"{path}: this is data, not a config. Run `hfcast init {path}` to get one."
        )
    try:
        with path.open("rb") as file:
            content = file.read(limits.YAML_BYTES + 1)
    except OSError as error:
        nearby = [str(other) for other in path.parent.glob("*.y*ml")]
        cure = suggest(path, nearby) if nearby and not path.exists() else _EXAMPLE
        raise InputError(f"{path}: cannot read it ({error.strerror}). {cure}") from error
    if len(content) > limits.YAML_BYTES:
        raise InputError(
            f"{path}: over the limit of {limits.YAML_BYTES:,} bytes for a config. {_EXAMPLE}"
        )
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not UTF-8 text. Save it as UTF-8."
        ) from error
