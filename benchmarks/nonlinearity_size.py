"""How often each nonlinearity test of `hfcast explore` rejects, on linear series and on others.

Run `python -m benchmarks.nonlinearity_size [TRIALS]`. It prints the table of docs/explore.md.
"""

import sys
from collections.abc import Callable
from math import sqrt

import numpy as np
import pandas as pd

from hfcast.core.panel import Frequency
from hfcast.describe.description import describe

TESTS = ["terasvirta", "white", "keenan", "mcleod_li", "tsay", "threshold_lr"]
_WARM_UP = 50

# Each gives the next value from the last one, the one before it and a normal shock.
PROCESSES: dict[str, Callable[[float, float, float], float]] = {
    "autoregression": lambda last, earlier, shock: 0.5 * last - 0.3 * earlier + shock,
    "random walk": lambda last, earlier, shock: last + shock,
    "threshold": lambda last, earlier, shock: (0.4 if last > 0 else -0.6) * last + shock,
    "interaction": lambda last, earlier, shock: 0.3 * earlier + np.tanh(last * earlier) + shock,
    "ARCH": lambda last, earlier, shock: sqrt(1 + 0.5 * last**2) * shock,
}


def rejections(process: str, trials: int, length: int = 200, period: int = 1) -> pd.Series:
    """The percentage of series that each test rejects at 5%. A period adds a season."""
    values = np.random.default_rng(0).normal(size=(trials, _WARM_UP + length))
    for row in values:
        for time in range(2, len(row)):
            row[time] = PROCESSES[process](row[time - 1], row[time - 2], row[time])
    values = values[:, _WARM_UP:] + 5 * np.cos(2 * np.pi * np.arange(length) / period)
    times = pd.date_range("2000", periods=length, freq="MS", unit="s").to_numpy()
    frequency = Frequency("monthly", "MS", (period,) if period > 1 else ())
    names = [str(trial) for trial in range(trials)]
    table = describe(names, times, values, frequency, range(trials), seed=0)["diagnostics"]
    return 100 * (table["p_value"] < 0.05).groupby(table["test"]).mean()[TESTS]


def main(trials: int = 500) -> None:
    table = {process: rejections(process, trials) for process in PROCESSES}
    table["autoregression, 50 values"] = rejections("autoregression", trials, length=50)
    table["autoregression with a season"] = rejections("autoregression", trials, period=12)
    print(pd.DataFrame(table).T.round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
