"""What a worker process runs. It imports little, so that workers start quickly."""

import pickle
from functools import partial
from pkgutil import resolve_name

import numpy as np

from hfcast.core.interrupts import hears_signals, interruptibly
from hfcast.core.process_state import ignored_warnings
from hfcast.core.training import TrainingSet
from hfcast.models.batch_walks import forecast_walks
from hfcast.models.ets import Ets
from hfcast.models.failures import stoppage
from hfcast.models.fitting import SeriesResult, forecast_series
from hfcast.models.global_fitting import forecast_together
from hfcast.models.model import GlobalModel, Model, is_built_in
from hfcast.workers.library_settings import library_settings

_prepared: set[str] = set()
_warmed_up: set[str] = set()


def prepare(part: str) -> None:
    """Imports a module, or calls a `module:function`, once in this process."""
    if part not in _prepared:
        # Cutting an import or a compilation short could spoil the later runs of a notebook.
        interruptibly(partial(_load, part), may_cut_short=False)
        _prepared.add(part)


def _load(part: str) -> None:
    try:
        if callable(loaded := resolve_name(part)):
            loaded()
    except MemoryError:
        raise
    except Exception as error:
        raise stoppage(f"Loading {part}", error) from error


def fit_batch(ticket: int, model: Model, batch: TrainingSet, warm_up: bool) -> tuple[int, bytes]:
    """Fits a model to a batch of series, and returns `ticket` with the pickled results.

    `ticket` tells the caller which batch it was. Loading and warm-up are not timed.
    """
    for part in model.compiled_parts():
        prepare(part)
    if warm_up and model.label not in _warmed_up:
        _forecast(model, batch.take([int(batch.idle.argmin())]))
        _warmed_up.add(model.label)
    return ticket, _pack(_forecast(model, batch))


def _pack(results: list[SeriesResult]) -> bytes:
    """Pickles the results with their arrays as plain bytes.

    joblib's pickler and numpy's both call Python for each object, which would rival the fits.
    """
    plain = [
        ([(name, each.shape, each.dtype, each.tobytes()) for name, each in arrays.items()], rest)
        for arrays, *rest in results
    ]
    return pickle.dumps(plain, protocol=5)


def unpack(packed: bytes) -> list[SeriesResult]:
    return [
        SeriesResult({name: np.ndarray(*layout) for name, *layout in arrays}, *rest)
        for arrays, rest in pickle.loads(packed)
    ]


def _forecast(model: Model, batch: TrainingSet) -> list[SeriesResult]:
    """Forecasts a batch, in a thread that can be interrupted if the model is built in.

    A user's model stays in the caller's thread, where it may set alarms or be debugged.
    """
    if not (is_built_in(model) and hears_signals()):
        return _forecast_here(model, batch)

    def work() -> list[SeriesResult]:
        with library_settings():
            return _forecast_here(model, batch)

    return interruptibly(work)


def _forecast_here(model: Model, batch: TrainingSet) -> list[SeriesResult]:
    if isinstance(model, GlobalModel):
        return forecast_together(model, batch)
    done = _forecast_at_once(model, batch)
    with ignored_warnings:  # once, or each series would set the filter and restore it
        results = [
            done.get(row) or forecast_series(model, batch.histories(row), batch.horizon)
            for row in range(len(batch.values))
        ]
    return [result.fitted_since(batch.fitted_length) for result in results]


def _forecast_at_once(model: Model, batch: TrainingSet) -> dict[int, SeriesResult]:
    """Returns, by row, the forecasts of the series that the model can fit in one quick pass."""
    if type(model) is Ets and model.only_picks_a_form():
        from hfcast.models.ets.batch_ets import forecast_ets

        return forecast_ets(model, batch)
    return forecast_walks(model, batch)
