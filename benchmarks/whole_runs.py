"""Whole processes: the USA study beside Nixtla, start-up, and large hierarchies."""

import json
import sys
from pathlib import Path
from statistics import median

import numpy as np

import hfcast
from benchmarks.inputs import write_large_job
from benchmarks.measure import (
    HFCAST,
    JOBS,
    Bench,
    in_turn,
    measure,
    show,
    show_runs,
    target,
    typical,
)
from hfcast.reading.datasets.catalogue import DATASETS
from hfcast.reading.datasets.download import fetch

_CONFIGS = Path(__file__).parent.parent / "configs"
_WITHOUT_PROPHET = ("--set", "models=[ets, arima]", "--set", "timing.repeats=0")


def study(bench: Bench) -> None:
    ours = _run(bench, _CONFIGS / "usa_quarterly.yaml", *_WITHOUT_PROPHET)
    measure(ours)  # compiles if it must
    results = hfcast.load_results(bench.scratch / "usa_quarterly")
    states = results.table("series", level="state")
    divisions = json.dumps(dict(zip(states["state"], states["division"], strict=True)))
    workbooks = fetch(DATASETS["eia_state_sales"], None)
    theirs = [bench.peers, JOBS / "nixtla_study.py", divisions, bench.scratch, *workbooks]
    own, peer = map(typical, in_turn([ours, theirs], bench.repeats))
    mape = results.table("metrics", sample="test", level="all", reconciliation="base").set_index(
        "model"
    )["mape"]
    rows = [
        [name, run.seconds, run.megabytes, float(scores["ets"]), float(scores["arima"])]
        for name, run, scores in (("hfcast", own, mape), ("Nixtla", peer, peer.answer))
    ]
    show("The USA study, whole process", ["tool", "seconds", "MB", "ETS MAPE", "ARIMA MAPE"], rows)
    print(f"hfcast is {peer.seconds / own.seconds:.1f} times as fast as the Nixtla script.")


def reconciliation(bench: Bench) -> None:
    job = JOBS / "reconcile_means.py"
    both = in_turn(
        [[sys.executable, job, "hfcast", 10_000], [bench.peers, job, "peer", 10_000]], bench.repeats
    )
    seconds = [median(run.answer["seconds"] for run in runs) for runs in both]
    memory = [typical(runs).megabytes for runs in both]
    show(
        "mint_shrink means, 10,000 leaves",
        ["tool", "seconds", "MB"],
        zip(["hfcast", "hierarchicalforecast"], seconds, memory, strict=True),
    )
    ours, theirs = (np.array(runs[0].answer["changes"]) for runs in both)
    print(
        f"The adjustments differ by {np.abs(ours - theirs).max() / np.abs(theirs).max():.1e} of "
        "the largest."
    )
    target(
        f"at least 100 times as fast ({seconds[1] / seconds[0]:.0f})",
        seconds[1] >= 100 * seconds[0],
    )
    target(f"under a tenth of the memory ({memory[0] / memory[1]:.3f})", memory[0] < memory[1] / 10)


def scale(bench: Bench) -> None:
    for leaves, repeats in ((100, 1), (100_000, bench.repeats)):  # the first run compiles
        command = _run(bench, write_large_job(bench.scratch, leaves))
        runs = {f"{leaves:,}": typical([measure(command) for _ in range(repeats)])}
    show_runs("From CSV through ETS and mint_shrink to the report", "leaves", runs)


def million(bench: Bench) -> None:
    for leaves in (100, 100_000):  # the first run compiles
        small = measure(_run(bench, write_large_job(bench.scratch, leaves, "parquet", "auto")))
    large = measure(_run(bench, write_large_job(bench.scratch, 1_000_000, "parquet", "auto")))
    runs = {"100,000": small, "1,000,000": large}
    show_runs("From Parquet through ETS and the reconciliation auto to the report", "leaves", runs)
    target("a million leaves in under 6 GB", large.megabytes < 6 * 1024)
    growth = max(large.seconds / small.seconds, large.megabytes / small.megabytes)
    target(f"ten times the series costs at most 12 times as much ({growth:.1f})", growth <= 12)


def workers(bench: Bench) -> None:
    config = write_large_job(bench.scratch, 60_000)
    commands = [[sys.executable, JOBS / "fit_stage.py", config, jobs] for jobs in (1, 2)]
    one, two = (
        median(run.answer["seconds"] for run in runs) for runs in in_turn(commands, bench.repeats)
    )
    show(
        "Fitting ETS to 60,000 leaves, starting the workers included",
        ["workers", "seconds"],
        [[1, one], [2, two]],
    )
    target(f"two workers at least 1.7 times as fast as one ({one / two:.2f})", one / two >= 1.7)


def compiling(bench: Bench) -> None:
    """What a first run takes beyond a second one."""
    command = _run(bench, _CONFIGS / "usa_quarterly.yaml", *_WITHOUT_PROPHET)
    extra = []
    for repeat in range(bench.repeats):
        uncompiled = {"NUMBA_CACHE_DIR": str(bench.scratch / f"compiled {repeat}")}
        first, second = (measure(command, uncompiled) for _ in range(2))
        extra.append(first.seconds - second.seconds)
    print(f"Compiling ETS and ARIMA adds {median(extra):.1f} seconds to a first run.")


def start_up(bench: Bench) -> None:
    mistaken = _run(bench, _CONFIGS / "usa_quarterly.yaml", "--set", "models=[arma]")
    helping = typical([measure([*HFCAST, "--help"]) for _ in range(9)])
    refusing = typical([measure(mistaken, status=2) for _ in range(9)])
    demo = [*HFCAST, "forecast", _CONFIGS / "demo.yaml", "--no-cache", "--out", bench.scratch]
    uncompiled = {"NUMBA_CACHE_DIR": str(bench.scratch / "compiled")}
    cold, warm = (measure(demo, uncompiled) for _ in range(2))
    rows = {
        "hfcast --help": helping,
        "a config mistake": refusing,
        "the demo, first run": cold,
        "the demo, compiled": warm,
    }
    show("Start-up", ["command", "seconds"], [[name, run.seconds] for name, run in rows.items()])
    target(
        "--help in under 0.2 s, and a mistake in under 1 s",
        helping.seconds < 0.2 and refusing.seconds < 1,
    )


def studies(bench: Bench) -> None:
    names = (
        "usa_quarterly",
        "dublin_monthly",
        "geothermal_heat",
        "helsinki_heat",
        "poland_hourly",
        "ukraine_daily",
    )
    commands = {name: _run(bench, _CONFIGS / f"{name}.yaml") for name in names}
    commands["usa_quarterly, no repeats"] = [
        *commands["usa_quarterly"],
        "--set",
        "timing.repeats=0",
    ]
    runs = {name: measure(command) for name, command in commands.items()}
    show_runs("The studies", "study", runs)


def _run(bench: Bench, config: Path, *more: str) -> list[object]:
    return [*HFCAST, "run", config, "--no-cache", "--out", bench.scratch, *more]
