"""Automatic fits on one core, beside the peers."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.inputs import real_series
from benchmarks.measure import JOBS, Bench, in_turn, measure, show, target

_LEAST_SPEED_UP = {"ets": 10, "arima": 30}
# How many series each peer is timed on. The slow ones get few; hfcast's time is for the same ones.
_COUNTS = {
    "ets": {"statsforecast": (30, 20, 4, 2), "statsmodels": (4, 2, 1, 0), "R": (15, 6, 2, 1)},
    "arima": {
        "statsforecast": (12, 6, 2, 1),
        "pmdarima": (2, 1, 0, 0),
        "R": (8, 4, 2, 0),
        "rustima": (12, 6, 2, 1),
        "pmdarima-rs": (12, 6, 2, 1),
    },
    "tbats": {"R": (2, 0, 0, 0)},
}
_INSTALLED_APART = ("statsforecast", "rustima", "pmdarima-rs")
_FREQUENCIES = ("quarterly", "monthly", "daily", "hourly")
# A sample of 200 moves the MASE ratio by a few percent, so ETS, being cheap, takes every series.
_M3_SERIES = {"ets": 3003, "arima": 200}


def speed(bench: Bench) -> None:
    rows = [row for name, given in real_series().items() for row in _speed_rows(bench, name, given)]
    headers = [
        "data",
        "model",
        "peer",
        "series",
        "hfcast ms",
        "peer ms",
        "ratio",
        "hfcast MASE",
        "peer MASE",
        "hfcast MB",
        "peer MB",
    ]
    show("Processor time for one series", headers, rows)
    for name, model, peer, *figures in rows:
        if peer == "statsforecast" and name in _FREQUENCIES[:2]:
            least = _LEAST_SPEED_UP[model]
            target(f"{name} {model} at least {least} times as fast as {peer}", figures[3] >= least)
        elif model == "tbats":
            target("tbats at least 5 times as fast as R's", figures[3] >= 5)


def accuracy(bench: Bench) -> None:
    rows = []
    for kind in _FREQUENCIES[:2]:
        for model, count in _M3_SERIES.items():
            given = measure([bench.peers, JOBS / "m3_sample.py", kind, count]).answer
            commands = [
                _command(bench, tool, model, given, count) for tool in ("hfcast", "statsforecast")
            ]
            ours, theirs = (measure(command).answer for command in commands)
            errors = [float(np.mean(answer["mase"])) for answer in (ours, theirs)]
            rows.append(
                [
                    kind,
                    model,
                    len(given["series"]),
                    *errors,
                    errors[0] / errors[1],
                    sum(theirs["seconds"]) / sum(ours["seconds"]),
                ]
            )
    headers = [
        "data",
        "model",
        "series",
        "hfcast MASE",
        "statsforecast MASE",
        "MASE ratio",
        "speed ratio",
    ]
    show("The M3 competition's series", headers, rows)
    target("MASE no more than 1% worse than statsforecast's", all(row[5] <= 1.01 for row in rows))


def _speed_rows(bench: Bench, name: str, given: dict[str, Any]) -> Iterator[list[Any]]:
    for model, peers in _COUNTS.items():
        for peer, counts in peers.items():
            count = counts[_FREQUENCIES.index(name)]
            if not count or (peer == "R" and not _has_r()):
                continue
            commands = [_command(bench, tool, model, given, count) for tool in ("hfcast", peer)]
            both = in_turn(commands, bench.repeats if peer == "statsforecast" else 1)
            times = [
                1000 * float(np.median([np.mean(run.answer["seconds"]) for run in runs]))
                for runs in both
            ]
            errors = [float(np.mean(runs[0].answer["mase"])) for runs in both]
            yield [
                name,
                model,
                peer,
                count,
                *times,
                times[1] / times[0],
                *errors,
                *(runs[0].megabytes for runs in both),
            ]


def _command(
    bench: Bench, tool: str, model: str, given: dict[str, Any], count: int
) -> list[object]:
    if tool == "R":
        file = bench.scratch / "series.csv"
        np.savetxt(file, given["series"], delimiter=",")
        return [
            "Rscript",
            JOBS / "fit_series.R",
            model,
            file,
            given["period"],
            given["horizon"],
            count,
        ]
    file = bench.scratch / "series.json"
    file.write_text(json.dumps(given))
    python = bench.peers if tool in _INSTALLED_APART else sys.executable
    return [python, JOBS / "fit_series.py", tool, model, file, count]


def _has_r() -> bool:
    probe = ["Rscript", "-e", "library(forecast)"]
    return (
        bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0
    )
