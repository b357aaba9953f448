"""Naive and seasonal naive forecasts for a whole batch, since every run has one as its benchmark.

Taken a series at a time, they would be a sixth of the work of a large run.
"""

import time

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean
from hfcast.core.training import TrainingSet
from hfcast.models.fitting import NO_CRITERIA, SeriesResult, is_ordinary
from hfcast.models.model import Model, is_built_in
from hfcast.models.simple import Walk


def forecast_walks(model: Model, batch: TrainingSet) -> dict[int, SeriesResult]:
    """Returns the naive or seasonal naive forecasts of a batch of series, by row.

    They match those of `forecast_series`. Rows that need its special handling are left out,
    and any other model gets an empty result.
    """
    if not (isinstance(model, Walk) and is_built_in(model)) or model.transform:
        return {}
    started, (period, specification) = time.perf_counter(), model.walk(batch)
    if batch.lengths[0] <= period:
        return {}
    with np.errstate(all="ignore"):
        mean, deviation, fitted = _walks(batch, period)
    rows = np.flatnonzero(is_ordinary(batch) & np.isfinite(mean + deviation).all(axis=1))
    description = {"specification": specification, "fallback": "", **NO_CRITERIA}
    seconds = (time.perf_counter() - started) / len(mean)
    return {
        row: SeriesResult(
            {"mean": mean[row], "deviation": deviation[row], "fitted": fitted[row, start:]},
            description,
            [],
            seconds,
        )
        for row, start in zip(rows.tolist(), batch.starts[rows].tolist(), strict=True)
    }


def _walks(batch: TrainingSet, period: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    values = batch.own_values()
    fitted = np.full(values.shape, np.nan)
    fitted[:, period:] = values[:, :-period]
    variance = defined_mean((values - fitted) ** 2)
    cycles, seasons = np.divmod(np.arange(period, period + batch.horizon), period)
    places = np.add.outer(batch.lengths, seasons - period).ravel()
    deviation = np.sqrt(np.outer(variance, np.tile(cycles, len(batch.lengths))))
    return batch.values[:, places], deviation, fitted
