"""What a worker process runs. It imports little, so that workers start quickly."""

from collections.abc import Sequence
from contextlib import suppress
from pkgutil import resolve_name

from hfcast.models.base import Model
from hfcast.models.fitting import SeriesForecast, SeriesJob, forecast_series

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


def fit_batch(
    ticket: int, model: Model, jobs: Sequence[SeriesJob], warm_up: bool
) -> tuple[int, list[SeriesForecast]]:
    """Loading compiled code, and the optional warm-up, stay outside the recorded times."""
    for part in model.compiled_parts():
        prepare(part)
    if warm_up and model.label not in _warmed_up:
        forecast_series(model, jobs[0])
        _warmed_up.add(model.label)
    return ticket, [forecast_series(model, job) for job in jobs]
