"""5,000 overrides on 3,000 leaves, beside the same forecast with none."""

import numpy as np
import yaml
from openpyxl import Workbook, load_workbook

import hfcast
from benchmarks.inputs import write_large_job
from benchmarks.measure import HFCAST, Bench, measure, show, target

_LEAVES, _OVERRIDES = 3000, 5000


def overrides(bench: Bench) -> None:
    path = write_large_job(bench.scratch, _LEAVES, reconciliation="auto")
    config = yaml.safe_load(path.read_text()) | {"output": {"figures": False}}
    config["evaluation"]["origins"] = 1
    command, sheet = [*HFCAST, "forecast", path, "--out"], bench.scratch / "overrides.xlsx"
    seconds = {}
    for name in ("filling the cache", "no overrides", "a blank sheet", "5,000 overrides"):
        if name == "a blank sheet":
            config["forecast"] = {"overrides": sheet.name}
        if sheet.exists():
            _fill_in(load_workbook(sheet)).save(sheet)
        path.write_text(yaml.safe_dump(config))
        seconds[name] = measure([*command, bench.scratch / name]).processor_seconds
    results = hfcast.load_results(bench.scratch / name / f"{path.stem}-forecast")
    assert len(results.table("adjustments")) == _OVERRIDES
    show("A forecast of 3,000 leaves", ["with", "processor seconds"], list(seconds.items())[1:])
    added = seconds["5,000 overrides"] - seconds["no overrides"]
    target(f"reading, meeting and writing them again takes seconds ({added:.1f})", added < 30)


def _fill_in(book: Workbook) -> Workbook:
    """At every level: mostly percentages, and a value in one cell of five."""
    random, rows = np.random.default_rng(0), list(book["Overrides"].iter_rows(min_row=2))
    pairs = [
        cells
        for given, typed in zip(rows[::3], rows[2::3], strict=True)
        for cells in zip(given[4:], typed[4:], strict=True)
    ]
    for place in random.choice(len(pairs), _OVERRIDES, replace=False):
        (given, typed), change = pairs[place], random.uniform(-0.1, 0.1)
        if place % 5:
            typed.value, typed.number_format = round(change, 3), "0.0%"
        else:
            typed.value = round(given.value * (1 + change))
    return book
