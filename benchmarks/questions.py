"""Measures the summaries, the stations and the weather years on the arena: `make questions`."""

import argparse
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import hfcast
from benchmarks.arena_sets import FOLDER, SETS, ArenaSet
from benchmarks.measure import show, target

_HOURLY = ("gefcom2012", "isone_2017", "gefcom2012_wind", "pjm_hourly")
_DEFAULT = {"model": "auto", "reconciliation": "auto"}
_ALONE: dict[str, Any] = {"jobs": 1, "cache": False}


def summaries_of(arena_set: ArenaSet) -> dict[str, dict[str, Any]]:
    if arena_set.name in _HOURLY:
        return {"daily peak": {"of": "max", "per": "daily"}}
    ten_days = {"ten days": {"of": "sum", "first": 10}} if arena_set.horizon in (14, 28) else {}
    return {"horizon": {"of": "sum"}, **ten_days}


def coverage() -> None:
    rows = [row for each in SETS.values() for row in _coverage_rows(each)]
    table = pd.DataFrame(
        rows, columns=["set", "summary", "in 80%", "under q95", "bias", "of the largest mean"]
    )
    show("Means over the levels, in percent", list(table), rows)
    miss, under = (table["in 80%"] - 80).abs().mean(), table["under q95"].mean()
    target(f"the 80% ranges miss by at most 5 points on average ({miss:.1f})", miss <= 5)
    target(f"92% to 98% are under the 95% quantile ({under:.1f})", 92 <= under <= 98)
    own, plain = table.dropna()[["bias", "of the largest mean"]].abs().mean()
    target(f"the expected peak has less bias ({own:.2f} against {plain:.2f})", own < plain)


def _coverage_rows(arena_set: ArenaSet) -> list[list[Any]]:
    config = arena_set.config | {"summaries": summaries_of(arena_set), "quantiles": [0.95]}
    results = hfcast.run(config, frame=pd.read_csv(arena_set.path))
    scores = results.table("summary_scores").groupby("summary")[["coverage_80", "under_95", "bias"]]
    plain = _bias_of_largest_mean(results) if arena_set.name in _HOURLY else np.nan
    return [[arena_set.name, *row, plain] for row in scores.mean().itertuples()]


def _bias_of_largest_mean(results: hfcast.Results) -> float:
    rows = results.table("forecasts", **_DEFAULT)
    days = rows.groupby(["level", "series", "origin", rows["time"].dt.date])[["mean", "actual"]]
    levels = days.max().groupby("level").sum()
    return float(100 * (levels["mean"] / levels["actual"] - 1).mean())


def cost() -> None:
    arena_set = SETS["m5_tiny"]
    three = summaries_of(arena_set) | {"weekly peak": {"of": "max", "per": "weekly"}}
    frame = pd.read_csv(arena_set.path)
    plain, summarised = (
        _timed(arena_set.config | {"summaries": each}, frame)[1] for each in ({}, three)
    )
    target(
        f"three summaries add at most a quarter ({summarised / plain - 1:.2f})",
        summarised <= 1.25 * plain,
    )


def stations() -> None:
    arena_set, found = SETS["gefcom2012"], {}
    path = FOLDER / "gefcom2012_stations.csv.gz"
    columns = pd.read_csv(path, nrows=1).columns.drop("date").tolist()
    for combine in ("mean", "learnt"):
        config = arena_set.config
        temperature = {"name": "temp", "path": str(path), "value": columns, "combine": combine}
        config["data"]["regressors"] = [temperature, "holiday"]
        results, seconds = _timed(config, pd.read_csv(arena_set.path))
        levels = results.table("metrics", sample="test", level=["total", "zone"], **_DEFAULT)
        found[combine] = levels["scaled_crps"].mean(), seconds
    show(
        "Eleven stations",
        ["combine", "scaled CRPS, %", "seconds"],
        [[k, 100 * v[0], v[1]] for k, v in found.items()],
    )
    loss, seconds = np.divide(found["learnt"], found["mean"])
    target(f"at most 0.88 of the scaled CRPS ({loss:.3f})", loss <= 0.88)
    target(f"in at most twice the time ({seconds:.2f})", seconds <= 2)


def annual_peaks() -> None:
    table = pd.read_csv(SETS["pjm_hourly"].path, parse_dates=["date"])
    peaks = pd.concat([_annual_peaks(table, year) for year in (2024, 2025)])
    columns = ["year", "series", "actual", "mean", "lo_80", "hi_80"]
    show("Annual peaks, with no future weather", columns, peaks[columns].to_numpy())
    inside = peaks["actual"].between(peaks["lo_80"], peaks["hi_80"]).sum()
    above = (peaks["actual"] > peaks["hi_80"]).sum()
    print(
        f"Of {len(peaks)}, {inside} are inside the 80% range, and {above} above the 90% quantile."
    )


def _annual_peaks(table: pd.DataFrame, year: int) -> pd.DataFrame:
    own, known = table[table["date"].dt.year == year], table[table["date"].dt.year <= year].copy()
    known.loc[own.index, ["y", "temp"]] = np.nan
    config = SETS["pjm_hourly"].config | {
        "evaluation": {"horizon": 24, "origins": 1},
        "forecast": {"horizon": own["date"].nunique(), "model": "auto"},
        "summaries": {"peak": {"of": "max"}},
    }
    rows = hfcast.forecast(config, frame=known, jobs=1).table("summaries", level="zone")
    actual = own.groupby("zone")["y"].max()
    return rows.assign(
        year=str(year), actual=actual[rows["series"].str.split("/").str[-1]].to_numpy()
    )


def _timed(config: dict[str, Any], frame: pd.DataFrame) -> tuple[hfcast.Results, float]:
    """With the processor seconds, after a small run that loads the compiled code."""
    months = pd.date_range("2020", periods=200, freq="MS")
    hfcast.run(pd.DataFrame({"ds": months, "y": np.arange(200) % 7}), horizon=1, **_ALONE)
    started = time.process_time()
    return hfcast.run(config, frame=frame, **_ALONE), time.process_time() - started


def main(arguments: Sequence[str] | None = None) -> None:
    sections = {each.__name__: each for each in (coverage, cost, stations, annual_peaks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; by default all")
    names = parser.parse_args(arguments).sections or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f"unknown section {min(unknown)}")
    if not FOLDER.exists():
        print(f"Skipped: the arena is not in {FOLDER}. Set HFCAST_ARENA.")
        return
    for name in names:
        sections[name]()


if __name__ == "__main__":
    main()
