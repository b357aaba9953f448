"""Seeded series on a calendar, and the histories that a model would be handed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.training import History, TrainingSet

GRIDS = {
    "yearly": ("YS", ()),
    "quarterly": ("QS", (4,)),
    "monthly": ("MS", (12,)),
    "weekly": ("W-MON", (365.25 / 7,)),
    "daily": ("D", (7,)),
    "business_daily": ("B", (5,)),
    "hourly": ("h", (24, 168)),
}


def grid(frequency, count, start="2016-01-01"):
    return pd.date_range(start, periods=count, freq=GRIDS[frequency][0], unit="s").to_numpy()


def history_of(values, frequency="monthly", horizon=6, start="2016-01-01", **regressors):
    values = np.array(values, dtype=float)
    values.flags.writeable = False
    times = grid(frequency, len(values) + horizon, start)
    return History(values, times, GRIDS[frequency][1], frequency, regressors)


def cut(history, count, horizon):
    """The history as it stood after `count` values."""
    return replace(
        history,
        values=history.values[:count],
        times=history.times[: count + horizon],
        regressors={name: value[: count + horizon] for name, value in history.regressors.items()},
    )


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def seasonal(count, period=12, seed=0, spread=1.0):
    time = np.arange(count)
    return (
        100 + 0.2 * time + 10 * np.sin(2 * np.pi * time / period + 1) + spread * noise(count, seed)
    )


def rolled_batch(values, starts, earlier_lengths, horizon, is_late):
    """Shops with a cycle of 4, which are zero before they start. `is_late` is (series, origin)."""
    count, length = values.shape
    return TrainingSet(
        np.where(np.arange(length) < starts[:, None], 0, values),
        np.arange(length + horizon).astype("datetime64[s]"),
        (4,),
        starts=starts,
        idle=np.zeros(count, bool),
        lateness=is_late.astype(int),
        levels=np.full(count, "shop"),
        keys={},
        earlier_lengths=earlier_lengths,
    )
