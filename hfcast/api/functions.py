"""The commands as functions. They print nothing, and write a folder only when given `out`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

import pandas as pd

from hfcast.commands.compare import compare as compare_command
from hfcast.commands.explore import explore as explore_command
from hfcast.commands.forecast import forecast as forecast_command
from hfcast.commands.run import run as run_command
from hfcast.commands.settings import Settings, open_settings
from hfcast.commands.update import update as update_command
from hfcast.config.load_plan import plan_from, read_source
from hfcast.config.plan import Plan
from hfcast.core.errors import InputError
from hfcast.models.model import Model
from hfcast.results.store import Results, load_results

ConfigSource: TypeAlias = str | Path | Mapping[str, Any] | pd.DataFrame
_SETTINGS = ("out", "jobs", "scheduler", "cache", "strict")
_Entries: TypeAlias = Sequence[str | Mapping[str, Any]]


class Keywords(TypedDict, total=False):
    """Config keys, which override the source's, and the command line's options."""

    horizon: int  # short for evaluation={"horizon": ...}
    data: Mapping[str, Any]
    hierarchy: Sequence[str] | Sequence[Sequence[str]]
    temporal: _Entries
    evaluation: Mapping[str, Any]
    models: Sequence[str | Mapping[str, Any] | Model]
    combine: _Entries
    reconcile: _Entries
    quantiles: Sequence[float]
    summaries: Mapping[str, Mapping[str, Any]]
    timing: Mapping[str, Any]
    forecast: Mapping[str, Any]
    output: Mapping[str, Any]
    seed: int

    frame: pd.DataFrame  # the table to use in place of a config's file
    name: str  # of the results folder
    out: str | Path
    jobs: int
    cache: bool
    strict: bool
    scheduler: str


def run(source: ConfigSource, **keywords: Unpack[Keywords]) -> Results:
    """Evaluates methods on held-out data. `source` is a config's path, a config, or a table."""
    return _call(run_command, source, dict(keywords))


def forecast(source: ConfigSource, **keywords: Unpack[Keywords]) -> Results:
    """Backtests the methods, and forecasts past the end of the data with the winner."""
    return _call(forecast_command, source, dict(keywords))


def update(source: ConfigSource, **keywords: Unpack[Keywords]) -> Results:
    """Forecasts again, reusing what the last `forecast` or `update` saved in the folder `out`."""
    return _call(update_command, source, dict(keywords))


def explore(source: ConfigSource, **keywords: Unpack[Keywords]) -> Results:
    """Describes the data."""
    return _call(explore_command, source, {"horizon": 1, **keywords})


def compare(
    *runs: Results | str | Path,
    out: str | Path | None = None,
    output: Mapping[str, Any] | None = None,
) -> Results:
    """Compares finished runs, given as results or as their folders. `output` is as in a config."""
    if not runs or not all(isinstance(run, Results | str | Path) for run in runs):
        raise InputError("compare: pass each run, or its folder, as an argument of its own.")
    loaded = [run if isinstance(run, Results) else load_results(run) for run in runs]
    settings = Settings(out=None if out is None else Path(out))
    return compare_command(loaded, settings, {"output": dict(output or {})})


def _call(
    command: Callable[[Plan, Settings], Results], source: ConfigSource, keywords: dict[str, Any]
) -> Results:
    options = {key: keywords.pop(key) for key in _SETTINGS if key in keywords}
    plan = _plan(source, keywords)
    with open_settings(**options) as settings:
        return command(plan, settings)


def _plan(source: ConfigSource, keywords: dict[str, Any]) -> Plan:
    frame = keywords.pop("frame", None)
    raw: Any = source
    name, place, folder, record = "experiment", "config", Path.cwd(), None
    if isinstance(source, pd.DataFrame):
        raw, frame = {}, source
    elif isinstance(source, str | Path):
        raw, name, record = read_source(Path(source))
        place, folder = str(source), Path(source).absolute().parent
    name = keywords.pop("name", name)
    if not name or Path(name).name != name or name.startswith("."):
        raise InputError(f"name: '{name}' is not a folder's name. Give the place with `out`.")
    if isinstance(raw, Mapping):
        raw = _merged(dict(raw), keywords, frame)
    plan = plan_from(raw, place, folder, needs_source=frame is None)
    return replace(plan, name=name, frame=frame, repeats=record)


def _merged(
    raw: dict[str, Any], keywords: dict[str, Any], frame: pd.DataFrame | None
) -> dict[str, Any]:
    if "horizon" in keywords:
        keywords["evaluation"] = {
            "horizon": keywords.pop("horizon"),
            **keywords.get("evaluation", {}),
        }
    for key, value in keywords.items():
        both_are_blocks = isinstance(value, Mapping) and isinstance(raw.get(key), Mapping)
        raw[key] = {**raw[key], **value} if both_are_blocks else value
    if frame is None:
        return raw
    has_identifiers = "unique_id" in (*frame.columns, *frame.index.names)
    return {"data": {}, "hierarchy": ["unique_id"] if has_identifiers else [], **raw}
