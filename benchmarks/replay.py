"""Replays real data round by round: `hfcast update` beside a fresh `hfcast forecast`."""

from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import yaml

import hfcast
from benchmarks.arena_sets import SETS, ArenaSet
from benchmarks.measure import HFCAST, Bench, measure, show, target

_ZONES = ["AEP", "CE", "DOM"]  # the three largest
_COMMANDS = ("forecast", "update")


def replays(bench: Bench) -> None:
    hourly, monthly = SETS["pjm_hourly"], SETS["us_gas"]
    if not (hourly.path.exists() and monthly.path.exists()):
        print("The replays are left out, since the arena is absent. Set HFCAST_ARENA.")
        return
    load = pd.read_csv(hourly.path).query("zone in @_ZONES").drop(columns=["region", "holiday"])
    zones = hourly._replace(hierarchy=[["zone"]], regressors=("temp",))
    scores, costs = _replay(bench.scratch, zones, load, rounds=30, step=24)
    share, ratio = (scores["update"] / scores["forecast"])[["processor seconds", "error"]]
    gap = abs(scores["update"] - scores["forecast"]).filter(like="coverage").max()
    target(f"at most a fifth of the processor time ({share:.3f})", share <= 0.2)
    target(f"an error within 2% ({ratio:.3f})", ratio <= 1.02)
    target(f"coverage within 3 points ({gap:.1f})", gap <= 3)
    # Medians of five, since one run's time varies by a tenth.
    growth = median(costs[-5:]) / median(costs[:5])
    target(f"the last updates cost no more than the first ({growth:.2f})", growth <= 1.05)
    _replay(bench.scratch, monthly, pd.read_csv(monthly.path), rounds=3, step=1)


def _replay(
    scratch: Path, arena_set: ArenaSet, table: pd.DataFrame, rounds: int, step: int
) -> tuple[pd.DataFrame, list[float]]:
    """Each command's scores, and the processor seconds of each update."""
    times = sorted(set(table["date"]))
    last = len(times) - arena_set.horizon
    found: dict[str, list[pd.DataFrame]] = {command: [] for command in _COMMANDS}
    costs: dict[str, list[float]] = {command: [] for command in _COMMANDS}
    for number, end in enumerate(range(last - rounds * step, last + 1, step)):
        config = _write_round(scratch, arena_set, table, times[end - 1], arena_set.horizon)
        for command in _COMMANDS if number else ["update"]:  # the first fills the ledger
            run = measure([*HFCAST, command, config, "--no-cache", "--out", scratch / command])
            if number:
                results = hfcast.load_results(scratch / command / f"{config.stem}-forecast")
                found[command].append(results.forecasts)
                costs[command].append(run.processor_seconds)
    truth = _actuals(arena_set, table)
    scores = pd.DataFrame(
        {
            command: {"processor seconds": sum(costs[command]) / rounds}
            | _scores(pd.concat(found[command]), truth)
            for command in _COMMANDS
        }
    )
    show(f"{arena_set.name}, {rounds} rounds", ["", *scores], scores.itertuples())
    return scores, costs["update"]


def _write_round(
    folder: Path, arena_set: ArenaSet, table: pd.DataFrame, origin: str, horizon: int
) -> Path:
    """The file as it stood at an origin, with the regressors of the periods ahead."""
    ahead = sorted(set(table["date"][table["date"] > origin]))[:horizon]
    known = table[table["date"] <= (ahead[-1] if arena_set.regressors else origin)]
    data = folder / f"{arena_set.name}.csv"
    known.assign(y=known["y"].where(known["date"] <= origin)).to_csv(data, index=False)
    config: dict[str, Any] = arena_set.config
    config["data"]["path"] = data.name
    config |= {"evaluation": {"horizon": horizon}, "output": {"figures": False}}
    (path := data.with_suffix(".yaml")).write_text(yaml.safe_dump(config))
    return path


def _actuals(arena_set: ArenaSet, table: pd.DataFrame) -> pd.Series:
    """By series and time, under the names that the results give."""
    config = arena_set.config | {"models": ["naive"], "reconcile": []}
    config["evaluation"] = {"horizon": len(set(table["date"])) // 8, "origins": 1}
    rows = hfcast.run(config, frame=table, jobs=1, cache=False).table("forecasts", model="naive")
    return rows.set_index(["series", "time"])["actual"]


def _scores(rows: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    """Means over the levels, as the arena has them."""
    actual = truth[pd.MultiIndex.from_frame(rows[["series", "time"]])].to_numpy()
    terms = {"miss": abs(actual - rows["mean"]), "size": abs(actual)}
    for percent in (80, 95):
        is_held = (rows[f"lo_{percent}"] <= actual) & (actual <= rows[f"hi_{percent}"])
        terms[f"coverage {percent}"] = 100 * is_held
    levels = rows[["level"]].assign(**terms).groupby("level").mean()
    error = 100 * (levels.pop("miss") / levels.pop("size")).mean()
    return {"error": error, **levels.mean()}
