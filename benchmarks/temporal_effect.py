"""What reconciling over time does to the default's accuracy, at each frequency."""

import sys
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


if __name__ == "__main__":
    for name in sys.argv[1:] or TEMPORAL:
        print(name, measure(name, pd.read_csv(SETS[name].path)).round(2), sep="\n", flush=True)
