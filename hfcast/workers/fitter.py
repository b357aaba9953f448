"""Fits models to every series of some windows: from the cache, or in batches on the pool."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hfcast.core.listener import Listener
from hfcast.hierarchy.series import Training
from hfcast.models.base import Model
from hfcast.models.fitting import SeriesForecast, forecast_zero
from hfcast.workers.batches import Batch, fit_batch, unpack
from hfcast.workers.cache import FitCache
from hfcast.workers.collect import FittedModel, collect
from hfcast.workers.entries import job_key, model_digest
from hfcast.workers.pool import Pool

_LARGEST_BATCH = 200
_BATCHES_PER_WORKER = 6


@dataclass
class _Request:
    model: Model
    training: Training
    seed: int
    done: dict[int, SeriesForecast] = field(default_factory=dict)
    keys: dict[int, bytes] = field(default_factory=dict)
    result: FittedModel | None = None

    @cached_property
    def data(self) -> Batch:
        training, window = self.training, self.training.window
        regressors = {name: training.regressors[name] for name in self.model.regressor_names()}
        ends = tuple(end - window.start for end in window.ends)
        return Batch(
            training.values,
            training.starts,
            training.times,
            regressors,
            ends,
            training.frequency,
            self.seed,
        )

    def pending(self) -> list[int]:
        return [series for series in range(len(self.training.values)) if series not in self.done]

    def finish_if_complete(self) -> None:
        """Trades many small objects for a few arrays as early as possible."""
        if len(self.done) == len(self.training.values):
            self.result = collect([self.done[series] for series in range(len(self.done))])
            self.done, self.keys = {}, {}


@dataclass(frozen=True)
class Fitter:
    pool: Pool
    cache: FitCache | None
    listener: Listener
    seed: int
    warm_up: bool = False

    def fit(self, pairs: Sequence[tuple[Model, Training]], task: str) -> list[FittedModel]:
        requests = [_Request(model, training, self.seed) for model, training in pairs]
        batches = [(request, rows) for request in requests for rows in self._plan(request)]
        if batches:
            self._fit_batches(batches, task)
        return [request.result for request in requests if request.result is not None]

    def _plan(self, request: _Request) -> list[list[int]]:
        """Takes what is known already, and splits the rest into batches."""
        for series in request.training.idle.nonzero()[0].tolist():
            request.done[series] = forecast_zero(request.data.job(series))
        if self.cache is not None:
            digest = model_digest(request.model)
            request.keys = {
                row: job_key(digest, request.data.job(row)) for row in request.pending()
            }
            found = self.cache.read(list(request.keys.values()))
            request.done |= {row: found[key] for row, key in request.keys.items() if key in found}
        pending = request.pending()
        request.finish_if_complete()
        size = min(_LARGEST_BATCH, len(pending) // (self.pool.size * _BATCHES_PER_WORKER) + 1)
        return [pending[first : first + size] for first in range(0, len(pending), size)]

    def _fit_batches(self, batches: list[tuple[_Request, list[int]]], task: str) -> None:
        self._compile([request.model for request, _ in batches])
        total, done = sum(len(rows) for _, rows in batches), 0
        self.listener.progress(task, done, total)
        calls = (
            (ticket, request.model, request.data.take(rows), self.warm_up)
            for ticket, (request, rows) in enumerate(batches)
        )
        for ticket, packed in self.pool.run(fit_batch, calls):
            request, rows = batches[ticket]
            request.done |= dict(zip(rows, unpack(packed), strict=True))
            if self.cache is not None:
                self.cache.write({request.keys[row]: request.done[row] for row in rows})
            request.finish_if_complete()
            done += len(rows)
            self.listener.progress(task, done, total)

    def _compile(self, models: list[Model]) -> None:
        task = "Loading the models (the first run compiles them)"
        self.listener.progress(task, 0, None)
        self.pool.begin_compiling(models)
        self.pool.finish_preparing()
