"""Runs one job in a process of its own, and measures it."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from rich import box
from rich.console import Console
from rich.table import Table

JOBS = Path(__file__).parent / "jobs"
HFCAST = (sys.executable, "-m", "hfcast")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA", "RAYON")}


@dataclass(frozen=True)
class Bench:
    peers: str  # the Python of the peers' environment
    scratch: Path
    repeats: int


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float  # the peak of the resident memory of the process and its children
    output: str
    processor_seconds: float  # of the process and its children

    @property
    def answer(self) -> dict[str, Any]:
        """A job's last line is JSON."""
        return json.loads(self.output.splitlines()[-1])


def measure(
    command: Sequence[object], environment: Mapping[str, str] = {}, status: int = 0
) -> Measurement:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, spent, peaks = time.perf_counter(), _spent_by_children(), [0]
        variables = os.environ | ONE_THREAD | dict(environment)
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=errors, env=variables)
        threading.Thread(target=_watch_memory, args=(process, peaks), daemon=True).start()
        process.communicate()
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if process.returncode != status:
            raise subprocess.SubprocessError(f"{command} failed:\n{errors.read()}")
        spent = _spent_by_children() - spent
        return Measurement(seconds, max(peaks) / 1024**2, output.read(), spent)


def _spent_by_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _watch_memory(process: psutil.Popen, samples: list[int]) -> None:
    """Seldom enough to take no time from the job."""
    while process.returncode is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            samples.append(sum(member.memory_info().rss for member in family))
        time.sleep(0.1)


def typical(runs: Sequence[Measurement]) -> Measurement:
    return Measurement(
        median(run.seconds for run in runs),
        median(run.megabytes for run in runs),
        runs[-1].output,
        median(run.processor_seconds for run in runs),
    )


def in_turn(commands: Sequence[Sequence[object]], repeats: int) -> list[list[Measurement]]:
    """Each command's runs. They alternate, so that a slow spell of the machine hits all alike."""
    rounds = [[measure(command) for command in commands] for _ in range(repeats)]
    return [list(runs) for runs in zip(*rounds, strict=True)]


def show(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(*headers, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*map(_cell, row))
    print(f"\n{title}", end="")
    Console(width=160, markup=False).print(table)


def show_runs(title: str, subject: str, runs: Mapping[str, Measurement]) -> None:
    rows = [[name, run.seconds, run.processor_seconds, run.megabytes] for name, run in runs.items()]
    show(title, [subject, "seconds", "processor seconds", "MB"], rows)


def target(text: str, is_met: bool) -> None:
    print(f"{'met' if is_met else 'MISSED'}: {text}", flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 10 else f"{value:.3f}"
