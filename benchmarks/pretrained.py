"""Times `chronos` beside its package, called as the package's README shows."""

import json
import sys

from benchmarks.arena_sets import FOLDER, SETS
from benchmarks.measure import JOBS, Bench, measure, show, target

# Long hourly series gain by the shorter context. Short ones can gain only by bfloat16.
_SETS = ("gefcom2012", "prison")


def chronos(bench: Bench) -> None:
    found = {}
    for each in map(SETS.__getitem__, _SETS):
        if not each.path.exists():
            print(f"Skipped {each.name}: it is not in {FOLDER}. Set HFCAST_ARENA.")
            continue
        config = each.config | {"data": {"time": "date", "value": "y"}}
        config["evaluation"]["origins"] = bench.repeats
        job = [sys.executable, JOBS / "chronos_speed.py", each.path, json.dumps(config)]
        found[each.name] = measure(job).answer
    headers = ["set", "precision", "forecasts", "hfcast s", "package s", "error", "package's error"]
    show("Chronos-2 on one core", headers, ([name, *own.values()] for name, own in found.items()))
    for name, own in found.items():
        speed, error = own["package_seconds"] / own["seconds"], own["error"] / own["package_error"]
        target(f"{name}: twice as fast as the package ({speed:.2f})", speed >= 2)
        target(f"{name}: an error within 1% of its ({error:.4f})", error <= 1.01)
