"""What a worker process runs. It imports little, so that workers start quickly."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, replace
from pkgutil import resolve_name

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.panel import Frequency
from hfcast.models.base import History, Model
from hfcast.models.fitting import SeriesForecast, SeriesJob, forecast_series

_prepared: set[str] = set()
_warmed_up: set[str] = set()


@dataclass(frozen=True)
class Batch:
    """The training data of some series. A few large arrays travel faster than many small ones."""

    values: FloatArray  # (series, time)
    starts: IntArray  # (series,)
    times: TimeArray
    regressors: dict[str, FloatArray]
    ends: tuple[int, ...]  # of each origin's data
    frequency: Frequency
    seed: int

    def take(self, rows: list[int]) -> "Batch":
        regressors = {name: values[rows] for name, values in self.regressors.items()}
        return replace(
            self, values=self.values[rows], starts=self.starts[rows], regressors=regressors
        )

    def job(self, row: int) -> SeriesJob:
        start = int(self.starts[row])
        values = self.values[row, start:]
        values.flags.writeable = False
        regressors = {name: rows[row, start:] for name, rows in self.regressors.items()}
        frequency = self.frequency
        history = History(
            values, self.times[start:], frequency.periods, frequency.name, regressors, self.seed
        )
        return SeriesJob(history, tuple(end - start for end in self.ends))


def prepare(part: str) -> None:
    """Imports a module, or calls a `module:function`, once in this process."""
    if part not in _prepared:
        # The fit that needs this part meets the same failure, and records it.
        with suppress(Exception):
            if callable(loaded := resolve_name(part)):
                loaded()
        _prepared.add(part)


def fit_batch(ticket: int, model: Model, batch: Batch, warm_up: bool) -> tuple[int, bytes]:
    """Loading compiled code, and the optional warm-up, stay outside the recorded times."""
    for part in model.compiled_parts():
        prepare(part)
    if warm_up and model.label not in _warmed_up:
        forecast_series(model, batch.job(0))
        _warmed_up.add(model.label)
    forecasts = (forecast_series(model, batch.job(row)) for row in range(len(batch.values)))
    # joblib's own pickler calls back into Python for every object, which would rival the fits.
    return ticket, pickle.dumps([tuple(forecast) for forecast in forecasts])


def unpack(packed: bytes) -> list[SeriesForecast]:
    return [SeriesForecast(*fields) for fields in pickle.loads(packed)]
