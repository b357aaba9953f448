"""Cuts trials out of the arena: three related series, at a random origin."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.arena_sets import SETS
from benchmarks.gauntlet.trial import Trial

_LEAVES = 3


class Source(NamedTuple):
    name: str
    key: str  # the table is summed to this key's series
    cycle: int
    horizon: int
    lengths: tuple[int, int]  # the least and the most history
    temperature: str = ""  # its unit, if it is given


SOURCES = [
    Source("pjm_hourly", "zone", 24, 24, (2400, 4800), "C"),
    Source("pjm_daily", "zone", 7, 14, (500, 1100)),
    Source("walmart", "store", 52, 13, (110, 130), "F"),
    Source("us_gas", "state", 12, 12, (60, 180)),
    Source("prison", "state", 4, 4, (28, 44)),
    Source("gefcom2012", "zone", 24, 72, (2400, 4800), "F"),
    Source("malaysia_transit", "line", 7, 14, (300, 700)),
    Source("m5_tiny", "store", 7, 28, (400, 1100)),
    Source("pbs", "atc1", 12, 12, (60, 180)),
    Source("europe_cars", "country", 12, 6, (48, 96)),
]


def real_trial(seed: int) -> Trial:
    """The sources take turns."""
    source, random = SOURCES[seed % len(SOURCES)], np.random.default_rng(seed)
    table = _wide(source)
    span = min(random.integers(*source.lengths) + source.horizon, len(table))
    stop = random.integers(span, len(table) + 1)
    table = table.iloc[stop - span : stop]
    # A series that is mostly zero has no miss in percent to judge by.
    keys = random.choice(table["y"].columns[(table["y"] > 0).mean() > 0.9], _LEAVES, replace=False)
    values, future = np.hsplit(table["y"][keys].to_numpy(float).T.copy(), [-source.horizon])
    temperature = table["temp"][keys].to_numpy(float).T.copy() if source.temperature else None
    if source.temperature == "F":
        temperature = (temperature - 32) / 1.8
    return Trial(source.name, table.index, values, future, temperature, source.cycle)


@cache
def _wide(source: Source) -> pd.DataFrame:
    table = pd.read_csv(SETS[source.name].path, parse_dates=["date"])
    rules = {"y": "sum", "temp": "mean"} if source.temperature else {"y": "sum"}
    return table.groupby(["date", source.key]).agg(rules).unstack()
