"""`hfcast compare`: ranks comparable runs together, and sets the others side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.messages import describe_errors
from hfcast.config.schema import Output
from hfcast.core.errors import InputError, some_of, suggest
from hfcast.core.long_tables import concatenate, leading, ranked
from hfcast.core.names import ALL_LEVELS, Method
from hfcast.results.joint_ranking import rank_jointly
from hfcast.results.manifest import find_manifest
from hfcast.results.store import Results, load_results

COMPARISON = "comparison"
_OUTPUT_KEYS = ("tables", "figure_format", "figures")


def find_runs(names: Sequence[str | Path], parent: Path) -> list[Results]:
    """Loads the named runs, or with no names all those under `parent`.

    A name is a folder's path, or the name of a run or config whose results are under `parent`.
    """
    present = [
        folder
        for folder in sorted(parent.glob("[!.]*"))
        if (find_manifest(folder) or {}).get("kind") == "run"
    ]
    if not names and not present:
        raise InputError(
            f"{parent}: no finished runs are there. Make some with `hfcast run CONFIG`."
        )
    folders = {}
    for name in map(Path, names):
        places = [place for place in (name, parent / name, parent / name.stem) if place.is_dir()]
        if not places:
            raise InputError(
                f"{name}: no such run. {suggest(name.name, [folder.name for folder in present])}"
            )
        folder = next(filter(find_manifest, places), places[0])
        folders[folder.resolve()] = folder
    return [load_results(folder) for folder in folders.values() or present]


def compare(
    runs: Sequence[Results], settings: Settings, keys: Mapping[str, Any] | None = None
) -> Results:
    """Ranks the runs and publishes the comparison. `keys` may set some keys of `output`."""
    output = _output(runs, keys or {})
    for run in runs:
        if "losses" not in run.table_names:
            raise InputError(
                f"{run.folder or run.name}: it holds no backtest. "
                "Name folders that `hfcast run` wrote."
            )
    groups: dict[tuple[Any, ...], dict[str, Results]] = {}
    for name, run in zip(_distinct_names(runs), runs, strict=True):
        groups.setdefault(tuple(_comparison_basis(run).values()), {})[name] = run
    parts: dict[str, list[pd.DataFrame]] = {}
    entries: dict[str, list[Any]] = {"groups": [], "verdicts": [], "warnings": []}
    for members in groups.values():
        group = ", ".join(members)
        joint = rank_jointly(members)
        for name, table in joint.tables.items():
            parts.setdefault(name, []).append(leading(table.assign(group=group), "group"))
        data = next(iter(members.values())).manifest["data"]
        entries["groups"].append(
            {"name": group, "runs": list(members), "data": data, "evaluation": joint.evaluation}
        )
        entries["verdicts"] += [{"group": group, **verdict} for verdict in joint.verdicts]
        entries["warnings"] += joint.warnings
    tables = {name: concatenate(tables) for name, tables in parts.items()}
    tables["runs"] = pd.DataFrame(
        [
            _summary(", ".join(members), *run)
            for members in groups.values()
            for run in members.items()
        ]
    )
    with destination("compare", COMPARISON, settings) as place:
        return place.publish(tables, output, reasons=_reasons(list(groups.values())), **entries)


def _output(runs: Sequence[Results], keys: Mapping[str, Any]) -> Output:
    """Returns the comparison's output options, which default to those of the runs."""
    given = keys.get("output", {})
    if set(keys) - {"output"} or not isinstance(given, Mapping) or set(given) - set(_OUTPUT_KEYS):
        known = ", ".join(f"output.{key}" for key in _OUTPUT_KEYS)
        raise InputError(f"compare: only {known} can be set. For the rest, run the configs again.")
    theirs = [run.manifest.get("config", {}).get("output", {}) for run in runs]
    formats = (each.get("figure_format", "png") for each in theirs)
    inherited = {
        "tables": sorted({name for each in theirs for name in each.get("tables", ())}),
        "figure_format": next((each for each in formats if each != "png"), "png"),
    }
    try:
        return Output.model_validate(inherited | dict(given))
    except ValidationError as error:
        problems = describe_errors(error, dict(given))
        raise InputError("\n".join(f"compare: output.{each}" for each in problems)) from None


def _distinct_names(runs: Sequence[Results]) -> list[str]:
    """Names each run by its folder, since people rename folders to keep variants apart."""
    for names in (
        [run.folder.resolve().name if run.folder else run.name for run in runs],
        [str(run.folder or run.name) for run in runs],
    ):
        if len(set(names)) == len(names):
            return names
    return [f"{run.name} ({number})" for number, run in enumerate(runs, start=1)]


def _comparison_basis(run: Results) -> dict[str, Any]:
    """Returns the data hash, origins and horizon, which runs must share to be ranked together."""
    evaluation = run.manifest["evaluation"]
    return {
        "data or hierarchy": run.manifest["data"]["hash"],
        "forecast origins": tuple(evaluation["origins"]),
        "horizon": evaluation["horizon"],
    }


def _reasons(groups: Sequence[dict[str, Results]]) -> list[str]:
    reasons = [
        f"{some_of(list(members), 10)} share their data and origins, so they are ranked together."
        for members in groups
        if len(members) > 1
    ]
    leaders = [next(iter(members.items())) for members in groups]
    for position, (name, run) in enumerate(leaders[1:], start=1):
        basis = _comparison_basis(run)
        differences = {
            other: [key for key, value in _comparison_basis(earlier).items() if value != basis[key]]
            for other, earlier in leaders[:position]
        }
        nearest = min(differences, key=lambda other: len(differences[other]))
        reasons.append(f"{name} differs from {nearest} in its {differences[nearest][0]}.")
    if len(groups) > 1:
        reasons.append(
            "Errors on different test values cannot be paired, so those runs stand side by side "
            "by their skill against their own benchmarks, with no test between them."
        )
    return reasons


def _summary(group: str, name: str, run: Results) -> dict[str, Any]:
    evaluation, data = run.manifest["evaluation"], run.manifest["data"]
    overall = run.table("metrics", sample="test", level=ALL_LEVELS)
    best = ranked(overall, evaluation["rank_by"]).iloc[0]
    return {
        "run": name,
        "group": group,
        "source": data["source"],
        "series": data["series"],
        "horizon": evaluation["horizon"],
        "origins": len(evaluation["origins"]),
        "benchmark": evaluation["benchmark"] or "",
        "best": Method(best["model"], best["reconciliation"]).label,
        **{column: float(best[column]) for column in overall if column.endswith("_skill")},
    }
