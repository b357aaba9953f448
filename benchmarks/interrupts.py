"""Interrupts runs at random moments, and checks what each leaves behind. It needs POSIX signals.

python -m benchmarks.interrupts --trials 50
"""

import argparse
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml

import hfcast
from hfcast.cli.signals import INTERRUPTED

MOST_SECONDS = 2.0
_START_SECONDS = 0.3  # before this, Python itself is starting and has no handler of hfcast's
_COMPILING_SECONDS = 20
_PATIENCE_SECONDS = 60


@dataclass(frozen=True)
class Job:
    """A config in a folder of its own, with the results and the cached fits of a whole run."""

    folder: Path
    fits: Mapping[bytes, bytes]
    seconds: float


@dataclass
class Outcome:
    seconds: float  # from the signal until the last of its processes had gone
    status: int | None
    faults: list[str] = field(default_factory=list)


def finished_job(folder: Path, config: Mapping[str, object], jobs: int = 1) -> Job:
    folder.mkdir(exist_ok=True)
    (folder / "job.yaml").write_text(yaml.safe_dump(dict(config)))
    started = time.perf_counter()
    process = _start(folder, jobs, {"HFCAST_CACHE": str(folder / "cache")})
    errors = process.communicate()[1]
    if process.returncode:
        raise subprocess.SubprocessError(errors)
    return Job(folder, _cached_fits(folder / "cache"), time.perf_counter() - started)


def interrupt(
    job: Job,
    jobs: int,
    number: signal.Signals,
    wait: Callable[[subprocess.Popen], object],
    compiles: bool = False,
) -> Outcome | None:
    """None if the run had ended. Ctrl-C goes to the whole group, as a terminal sends it."""
    earlier = _files(job.folder / "results/job")
    with tempfile.TemporaryDirectory() as scratch:
        variables = {"HFCAST_CACHE": scratch} | ({"NUMBA_CACHE_DIR": scratch} if compiles else {})
        with _start(job.folder, jobs, variables) as process:
            try:
                wait(process)
                if process.poll() is not None:
                    return None
                (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
                outcome = _await_end(process)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            said = process.communicate()[1].strip()
        fits = _cached_fits(Path(scratch))
    _read_whole(job.folder / "results/job")
    # A run that has replaced the results was about to end, and need only do so in good time.
    is_replaced = _files(job.folder / "results/job") != earlier
    if not is_replaced and (process.returncode, said) != (128 + number, INTERRUPTED):
        outcome.faults.append(f"status {process.returncode}, and it said: {said}")
    if wrong := sum(entry != job.fits.get(key) for key, entry in fits.items()):
        outcome.faults.append(f"{wrong} cached fits differ from a whole run's")
    return outcome


def _start(folder: Path, jobs: int, variables: Mapping[str, str]) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-m", "hfcast", "run", "job.yaml", "--jobs", str(jobs)],
        cwd=folder,
        env=os.environ | dict(variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def _await_end(process: subprocess.Popen) -> Outcome:
    sent = time.perf_counter()
    while process.poll() is None or _has_members(process.pid):
        if time.perf_counter() - sent > _PATIENCE_SECONDS:
            return Outcome(np.inf, process.returncode, ["a process was left running"])
        time.sleep(0.02)
    return Outcome(time.perf_counter() - sent, process.returncode)


def _has_members(session: int) -> bool:
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if os.getsid(pid) == session and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                return True
    return False


def _cached_fits(folder: Path) -> dict[bytes, bytes]:
    with closing(sqlite3.connect(folder / "fits.sqlite")) as store:
        has_table = store.execute("SELECT 1 FROM sqlite_master WHERE name = 'fits'").fetchone()
        return dict(store.execute("SELECT key, entry FROM fits")) if has_table else {}


def _files(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def _read_whole(folder: Path) -> None:
    results = hfcast.load_results(folder)
    for name in results.table_names:
        results.table(name)


def _hourly_config(scratch: Path) -> dict[str, object]:
    """Two years of load, on which one call of compiled code can take seconds."""
    hours = np.arange(2 * 8760)
    waves = sum(np.sin(2 * np.pi * k * hours / cycle) / k for cycle in (24, 168) for k in (1, 2, 3))
    noise = np.random.default_rng(0).normal(size=(2, len(hours)))
    load = 500 + 40 * waves + noise[0].cumsum() + 5 * noise[1]
    times = pd.date_range("2020", periods=len(hours), freq="h")
    pd.DataFrame({"time": times, "load": load}).to_csv(scratch / "load.csv", index=False)
    return {
        "data": {"path": str(scratch / "load.csv"), "time": "time", "value": "load"},
        "evaluation": {"horizon": 24, "origins": 1, "interval_method": "normal"},
        "models": ["tbats", "arima"],
    }


_STATES = {
    "data": {"dataset": "eia_state_generation", "frequency": "quarterly", "aggregate": "sum"},
    "hierarchy": ["division", "state"],
    "evaluation": {"horizon": 8, "origins": 1, "interval_method": "normal"},
    "models": ["ets", "arima", "prophet", "boosted_trees"],
    "reconcile": ["mint_shrink"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50, help="for each number of jobs")
    parser.add_argument("--jobs", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random, rows = np.random.default_rng(options.seed), []
    with tempfile.TemporaryDirectory() as name:
        configs = {"hourly": _hourly_config(Path(name)), "states": _STATES}
        for kind, config in configs.items():
            finished_job(Path(name, f"{kind}-compiled"), config)
        for jobs in options.jobs:
            whole = {
                kind: finished_job(Path(name, f"{kind}-{jobs}"), config, jobs)
                for kind, config in configs.items()
            }
            cases = product(("hourly", "states", "compiling"), (signal.SIGINT, signal.SIGTERM))
            for kind, number in islice(cycle(cases), options.trials):
                job, outcome = whole.get(kind, whole["states"]), None
                while outcome is None:
                    span = _COMPILING_SECONDS if kind == "compiling" else job.seconds
                    delay = random.uniform(_START_SECONDS, span)
                    outcome = interrupt(job, jobs, number, _sleep(delay), kind == "compiling")
                print(f"{jobs} {kind} {number.name} at {delay:.1f} s: {outcome}", flush=True)
                failed = bool(outcome.faults) or outcome.seconds > MOST_SECONDS
                rows.append((jobs, kind, outcome.seconds, failed))
    table = pd.DataFrame(rows, columns=["jobs", "run", "seconds", "failed"])
    summary = {"seconds": ["count", "median", "max"], "failed": "sum"}
    print(table.groupby(["jobs", "run"]).agg(summary).round(2))
    sys.exit(int(table["failed"].any()))


def _sleep(seconds: float) -> Callable[[subprocess.Popen], None]:
    return lambda _: time.sleep(seconds)


if __name__ == "__main__":
    main()
