"""One peer's base forecasts of every series: arena_peer.py PEER INPUTS.npz OUTPUTS.npz."""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

_ALIASES = {"hourly": "H", "daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q"}
_SCORE_90 = 1.2815515655446004
Answer = dict[str, np.ndarray]  # mean, and deviation or quantiles; perhaps fitted


@dataclass(frozen=True)
class Task:
    values: np.ndarray  # (series, time)
    regressors: np.ndarray  # (series, time + horizon, regressor)
    times: np.ndarray
    frequency: str
    periods: list[int]
    probabilities: np.ndarray

    @property
    def horizon(self) -> int:
        return len(self.times) - self.values.shape[1]


def by_series(forecast: Callable[[Task, int], Answer], task: Task) -> Answer:
    answers = [forecast(task, row) for row in range(len(task.values))]
    return {name: np.array([answer[name] for answer in answers]) for name in answers[0]}


def statsforecast(task: Task, row: int) -> Answer:
    """AutoETS, or MSTL where the cycle is too long for it. Neither takes regressors."""
    from statsforecast.models import MSTL, AutoETS, Naive

    values, period = task.values[row, -1100:], task.periods[0]
    model = AutoETS(season_length=period if period < 24 else 1)
    if task.frequency == "hourly":
        model, values = MSTL(task.periods), task.values[row, -8 * 168 :]
    elif period >= 24 and len(values) > 2 * period:
        model = MSTL(period)
    options = {"h": task.horizon, "level": [80], "fitted": True}
    try:
        found = model.forecast(values, **options)
    except Exception:
        found = Naive().forecast(values, **options)
    deviation = np.nan_to_num((found["hi-80"] - found["lo-80"]) / (2 * _SCORE_90))
    return {"mean": found["mean"], "deviation": deviation, "fitted": found["fitted"]}


def flaircast(task: Task, row: int) -> Answer:
    from flaircast import forecast

    values, given = task.values[row], {}
    if task.regressors.shape[2]:
        given = dict(
            zip(("X_hist", "X_future"), np.split(task.regressors[row], [len(values)]), strict=True)
        )
    try:
        draws = forecast(values, task.horizon, _ALIASES[task.frequency], seed=0, **given)
    except Exception:
        draws = np.full((1, task.horizon), values[-1])
    quantiles = np.quantile(draws, task.probabilities, axis=0).T
    return {
        "mean": np.median(draws, axis=0),
        "deviation": draws.std(axis=0),
        "quantiles": quantiles,
    }


def chronos_2(task: Task) -> Answer:
    """Its medians, from the regressors and the last 2,048 values. Its tails end at 1% and 99%."""
    length = task.values.shape[1]
    inputs = [
        {
            "target": values,
            "past_covariates": {str(n): own[:length] for n, own in enumerate(regressors.T)},
            "future_covariates": {str(n): own[length:] for n, own in enumerate(regressors.T)},
        }
        for values, regressors in zip(task.values, task.regressors, strict=True)
    ]
    levels = [0.1, 0.5, 0.9, *task.probabilities.clip(0.01, 0.99).tolist()]
    found, _ = _chronos_pipeline().predict_quantiles(
        inputs, task.horizon, levels, context_length=2048, batch_size=32
    )
    quantiles = np.concatenate(found, dtype=float)
    lower, median, upper = np.moveaxis(quantiles[..., :3], -1, 0)
    deviation = np.abs(upper - lower) / (2 * _SCORE_90)
    return {"mean": median, "deviation": deviation, "quantiles": np.sort(quantiles[..., 3:])}


@cache
def _chronos_pipeline() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2")


def mlforecast(task: Task) -> Answer:
    """Recursive LightGBM on scaled series. Its spread is that of its errors one horizon earlier."""
    mean, earlier = (_lightgbm(task, task.values.shape[1] - back) for back in (0, task.horizon))
    deviation = np.sqrt(((task.values[:, -task.horizon :] - earlier) ** 2).mean(axis=1))
    return {"mean": mean, "deviation": deviation[:, None] + 0 * mean}


def _lightgbm(task: Task, end: int) -> np.ndarray:
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean
    from mlforecast.target_transforms import Differences, LocalStandardScaler

    count, stop, calendar = len(task.values), end + task.horizon, pd.DatetimeIndex(task.times)
    start = max(end - max(400_000 // count, 6 * task.periods[-1]), 0)
    columns = {f"x{place}": each.T for place, each in enumerate(task.regressors.T)}
    for part in ("hour", "dayofweek", "dayofyear", "day"):
        columns[part] = np.tile(getattr(calendar, part), (count, 1))
    columns["unique_id"], columns["ds"] = np.indices((count, len(task.times)))
    table = pd.DataFrame({name: each[:, start:stop].ravel() for name, each in columns.items()})
    past = table[table["ds"] < end].assign(
        y=task.values[:, start:end].ravel(), series=lambda rows: rows["unique_id"]
    )
    cycles = [times * period for period in task.periods for times in (1, 2)]
    # Trees cannot follow a trend, which over years of months or quarters would ruin them.
    differences = [Differences(task.periods)] * (task.frequency in ("monthly", "quarterly"))
    model = MLForecast(
        LGBMRegressor(n_estimators=200, learning_rate=0.08, n_jobs=1, verbosity=-1),
        freq=1,
        lags=sorted({1, 2, 3, *(lag for lag in cycles if lag < end)}),
        lag_transforms={1: [RollingMean(width, 1) for width in (4, *cycles)]},
        target_transforms=[*differences, LocalStandardScaler()],
    )
    model.fit(past, static_features=["series"], dropna=False)
    found = model.predict(task.horizon, X_df=table[table["ds"] >= end])["LGBMRegressor"]
    return np.nan_to_num(found.to_numpy()).reshape(count, -1)


def main(peer: str, inputs: str, outputs: str) -> None:
    warnings.simplefilter("ignore")
    peers = {each.__name__: partial(by_series, each) for each in (statsforecast, flaircast)}
    peers |= {each.__name__: each for each in (mlforecast, chronos_2)}
    forecast, given = peers[peer], dict(np.load(inputs))
    answers, started = {}, time.process_time()
    for end in given["ends"]:
        reach = end + given["horizon"]
        task = Task(
            given["values"][:, :end],
            given["regressors"][:, :reach],
            given["times"][:reach],
            str(given["frequency"]),
            given["periods"].tolist(),
            given["probabilities"],
        )
        answers |= {f"{name} {end}": array for name, array in forecast(task).items()}
    np.savez(outputs, seconds=time.process_time() - started, **answers)


if __name__ == "__main__":
    main(*sys.argv[1:])
