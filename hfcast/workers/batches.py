"""What a worker process runs. It imports little, so that workers start quickly."""

import pickle
from contextlib import suppress
from pkgutil import resolve_name

from hfcast.core.training import TrainingSet
from hfcast.models.fitting import SeriesResult, forecast_series
from hfcast.models.global_fitting import forecast_together
from hfcast.models.model import GlobalModel, Model

_prepared: set[str] = set()
_warmed_up: set[str] = set()


def prepare(part: str) -> None:
    """Imports a module, or calls a `module:function`, once in this process."""
    if part not in _prepared:
        # The fit that needs this part meets the same failure, and records it.
        with suppress(Exception):
            if callable(loaded := resolve_name(part)):
                loaded()
        _prepared.add(part)


def fit_batch(ticket: int, model: Model, batch: TrainingSet, warm_up: bool) -> tuple[int, bytes]:
    """Loading compiled code, and the optional warm-up, stay outside the recorded times."""
    for part in model.compiled_parts():
        prepare(part)
    if warm_up and model.label not in _warmed_up:
        _forecast(model, batch.take([0]))
        _warmed_up.add(model.label)
    # joblib's own pickler calls back into Python for every object, which would rival the fits.
    return ticket, pickle.dumps([tuple(result) for result in _forecast(model, batch)])


def unpack(packed: bytes) -> list[SeriesResult]:
    return [SeriesResult(*fields) for fields in pickle.loads(packed)]


def _forecast(model: Model, batch: TrainingSet) -> list[SeriesResult]:
    if isinstance(model, GlobalModel):
        return forecast_together(model, batch)
    return [
        forecast_series(model, batch.histories(row), batch.horizon)
        for row in range(len(batch.values))
    ]
