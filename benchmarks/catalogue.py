"""The default on a simulated retailer's catalogue, in the shape of the M5 competition's data."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.inputs import long_table, write_job
from benchmarks.measure import HFCAST, Bench, measure, show_runs, target

_DAYS, _ITEMS = 1941, 3049
_STATES = (0, 0, 0, 0, 1, 1, 1, 2, 2, 2)  # of each store
_CATEGORIES = (0, 0, 1, 1, 2, 2, 2)  # of each department


def catalogue(bench: Bench) -> None:
    runs = {}
    for name, items, days in (
        ("42,840 series of 1,941 days", _ITEMS, _DAYS),
        ("1,554 series of 400 days", 100, 400),
        ("1,554 series of 4,000 days", 100, 4000),
    ):
        config = write_catalogue(bench.scratch, items, days)
        runs[name] = measure([*HFCAST, "run", config, "--no-cache", "--out", bench.scratch])
    show_runs("The default with one summary, from Parquet to the report", "data", runs)
    whole, short, long = runs.values()
    target("about half an hour, and under 8 GB", whole.seconds < 2000 and whole.megabytes < 8192)
    growth = long.seconds / short.seconds
    target(f"ten times the history takes at most ten times as long ({growth:.1f})", growth <= 10)


def write_catalogue(folder: Path, items: int, days: int) -> Path:
    """Each of ten stores sells every item. Returns the config."""
    dates, random = pd.date_range(end="2016-05-22", periods=days), np.random.default_rng(0)
    rates = _item_rates(items, dates, random)
    tables = (_store_table(store, rates, dates, random) for store in range(len(_STATES)))
    config = {
        "hierarchy": [["state", "store"], ["category", "dept", "item"]],
        "evaluation": {"horizon": 28, "origins": 1},
        "summaries": {"lead_time": {"of": "sum", "first": 10}},
    }
    return write_job(folder / f"catalogue_{items}_{days}.parquet", tables, config)


def _item_rates(items: int, dates: pd.DatetimeIndex, random: np.random.Generator) -> np.ndarray:
    """(item, day). Most sell under one a day, two in five arrive late, and Christmas is shut."""
    days = np.arange(len(dates))
    year = np.sin(2 * np.pi * days / 365.25 + random.uniform(0, 7, (items, 1)))
    drift = random.normal(0, 0.01, (items, len(days))).cumsum(axis=1)
    week = np.array([0, -0.1, -0.1, -0.1, 0.05, 0.3, 0.3])[dates.day_of_week]
    shared = week + 0.08 * (dates.day <= 10) + random.normal(0, 0.04, len(days))
    logs = random.normal(-0.5, 1.1, (items, 1)) + 0.15 * year + drift + shared
    launches = random.integers(0, 0.9 * len(days), items) * (random.random(items) < 0.4)
    return np.exp(logs) * (days >= launches[:, None]) * ((dates.month != 12) | (dates.day != 25))


def _store_table(
    store: int, rates: np.ndarray, dates: pd.DatetimeIndex, random: np.random.Generator
) -> pd.DataFrame:
    item = np.arange(len(rates))
    own = rates * np.exp(random.normal(0, 0.4, (len(item), 1)))
    sales = random.poisson(own * random.gamma(4, 1 / 4, rates.shape))
    dept = item % len(_CATEGORIES)
    place = {"state": np.full(len(item), _STATES[store]), "store": np.full(len(item), store)}
    goods = {"category": np.array(_CATEGORIES)[dept], "dept": dept, "item": item}
    return long_table(place | goods, dates, sales)
