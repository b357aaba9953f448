"""Runs hfcast and its peers in turn. `make bench` sets up the peers and calls this."""

import argparse
import compileall
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import fits, whole_runs
from benchmarks.catalogue import catalogue
from benchmarks.database import database
from benchmarks.default_forecast import default_forecast
from benchmarks.measure import Bench, measure
from benchmarks.overrides import overrides
from benchmarks.pretrained import chronos
from benchmarks.replay import replays

SECTIONS = {
    "speed": fits.speed,
    "accuracy": fits.accuracy,
    "default": default_forecast,
    "chronos": chronos,
    "update": replays,
    "overrides": overrides,
    "catalogue": catalogue,
    "database": database,
    "study": whole_runs.study,
    "reconciliation": whole_runs.reconciliation,
    "scale": whole_runs.scale,
    "million": whole_runs.million,
    "workers": whole_runs.workers,
    "compiling": whole_runs.compiling,
    "start-up": whole_runs.start_up,
    "studies": whole_runs.studies,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
parser.add_argument("--peers", required=True, help="the Python of the peers' environment")
parser.add_argument("--repeats", type=int, default=3)
arguments = parser.parse_args()
if unknown := set(arguments.sections) - set(SECTIONS):
    parser.error(f"unknown section {min(unknown)}")

# pip gave the peers their bytecode. An editable install gets none.
compileall.compile_dir(Path(__file__).parent.parent / "hfcast", quiet=1)
installed = measure([arguments.peers, "-m", "pip", "freeze"]).output.split()
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
print(*(line for line in installed if "forecast" in line or "ima" in line))
with tempfile.TemporaryDirectory() as scratch:
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](Bench(arguments.peers, Path(scratch), arguments.repeats))
