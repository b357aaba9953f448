"""`hfcast forecast` with no models named."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.arena_sets import SETS
from benchmarks.inputs import TOURISM_FILE
from benchmarks.measure import HFCAST, Bench, measure, show


def default_forecast(bench: Bench) -> None:
    rows = []
    for name, config in _configs(bench.scratch):
        command = [*HFCAST, "forecast", config, "--no-cache", "--out", bench.scratch]
        runs = [measure(command) for _ in range(1 if rows else 2)]  # the very first compiles
        rows.append((name, runs[-1].seconds))
    show("The default forecast, once", ["data", "seconds"], rows)


def _configs(folder: Path) -> Iterator[tuple[str, Path]]:
    for number, (name, table, hierarchy, evaluation) in enumerate(_tables()):
        table.to_csv(folder / f"default_{number}.csv", index=False)
        data = {"path": f"default_{number}.csv", "time": "date", "value": "y"}
        config = {"data": data, "hierarchy": hierarchy, "evaluation": evaluation}
        (path := folder / f"default_{number}.yaml").write_text(yaml.safe_dump(config))
        yield name, path


def _tables() -> Iterator[tuple[str, pd.DataFrame, list, dict[str, int]]]:
    if TOURISM_FILE.exists():
        nights = pd.read_csv(TOURISM_FILE).query("date >= '2007'").rename(columns={"nights": "y"})
        regions = nights.groupby(["date", "region"], as_index=False)["y"].sum()
        leaves = regions[regions["region"].isin(regions["region"].unique()[:29])]
        yield "30 monthly series", leaves, ["region"], {"horizon": 12, "origins": 4}
    for each in (SETS["gefcom2012"], SETS["m5_tiny"]):
        if each.path.exists():
            evaluation = {"horizon": each.horizon, "origins": 4}
            yield each.name, pd.read_csv(each.path), each.hierarchy, evaluation
        else:
            print(f"{each.name} is left out, since {each.path} is absent.")
