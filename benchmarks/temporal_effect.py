"""What reconciling over time does to the default's accuracy, at each frequency."""

import os
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import hfcast
from benchmarks.arena_sets import SETS

TEMPORAL = {
    "us_gas": ["quarterly", "yearly"],
    "pjm_daily": ["weekly"],
    "isone_2017": ["6h", "daily"],
}
OVER_TIME = ["bottom_up", "auto", "wls_struct", "wls_var", "mint_shrink"]


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """For each reconciliation: within each level, and then averaged over the levels."""
    actual = rows["actual"]
    parts = rows.assign(
        miss=(actual - rows["mean"]).abs(),
        size=actual.abs(),
        held=actual.between(rows["lo_80"], rows["hi_80"]),
    )
    means = parts.groupby(["reconciliation", "level"])[["miss", "size", "held"]].mean()
    levels = pd.DataFrame({"error": means["miss"] / means["size"], "coverage_80": means["held"]})
    return 100 * levels.groupby("reconciliation").mean().loc[["base", *OVER_TIME]].T


def measure(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    entries: list[Any] = [
        {"type": "auto", "name": method, "over_time": method} for method in OVER_TIME
    ]
    results = hfcast.run(
        SETS[name].config, frame=frame, temporal=TEMPORAL[name], reconcile=entries, jobs=1
    )
    tables = {results.manifest["data"]["frequency"]: results.table("forecasts", model="auto")}
    for frequency in TEMPORAL[name]:
        tables[frequency] = results.table("temporal_forecasts", model="auto", frequency=frequency)
    return pd.concat({frequency: scores(rows) for frequency, rows in tables.items()})


def tourism_seconds(model: str, temporal: list[str]) -> float:
    """The processor time of a whole uncached run on 555 monthly series."""
    frame = pd.read_csv(Path(os.environ.get("HFCAST_DATA", "data"), "tourism_monthly.csv"))
    started = time.process_time()
    hfcast.run(
        frame,
        data={"time": "date", "value": "nights"},
        hierarchy=[["state", "zone", "region"], ["purpose"]],
        temporal=temporal,
        horizon=12,
        models=[model],
        jobs=1,
        cache=False,
    )
    return time.process_time() - started


if __name__ == "__main__":
    for name in sys.argv[1:] or [*TEMPORAL, "tourism"]:
        if name in TEMPORAL:
            table = measure(name, pd.read_csv(SETS[name].path))
            print(name, table.round(2).to_string(), sep="\n", flush=True)
            continue
        tourism_seconds("drift", [])  # so that loading the libraries is not timed
        for model, temporal in product(["drift", "auto"], [[], ["quarterly", "yearly"]]):
            print(name, model, temporal, f"{tourism_seconds(model, temporal):.1f} s", flush=True)
