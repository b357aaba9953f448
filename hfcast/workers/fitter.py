"""Fits models to training sets: from the cache, or in batches on the pool."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from hfcast.core.progress import Listener
from hfcast.core.training import TrainingSet
from hfcast.models.model import GlobalModel, MayLookBackLess, Model, PretrainedModel
from hfcast.workers.batches import fit_batch, unpack
from hfcast.workers.cache import FitCache
from hfcast.workers.cache_entries import fit_keys
from hfcast.workers.gathering import FittedForecast, Gathering
from hfcast.workers.pool import Pool

# These are judgements: larger batches cost less to send, and smaller ones share the work evenly.
_LARGEST_BATCH = 200  # series
_BATCHES_PER_WORKER = 6
_READ_AT_ONCE = 5_000  # cached fits, to bound memory


class _Request:
    """A request to fit one model to one training set, with its results so far."""

    def __init__(self, model: Model, training: TrainingSet) -> None:
        self.model, self.training = model, _narrowed(training, model)
        self.gathering = Gathering(training)
        self.pending: list[int] = np.flatnonzero(~training.idle).tolist()
        self.keys: dict[int, bytes] = {}

    @property
    def is_global(self) -> bool:
        return isinstance(self.model, GlobalModel) and not self.is_pretrained

    @property
    def is_pretrained(self) -> bool:
        return isinstance(self.model, PretrainedModel)

    @property
    def together(self) -> int:
        """The batch size that the model needs, whatever the number of workers, or 0 for any."""
        if isinstance(self.model, PretrainedModel):  # its rounding depends on the batch
            return self.model.batch_size(self.training)
        return len(self.pending) if self.is_global else 0

    def take_from(self, cache: FitCache) -> None:
        """Adds the cached fits to the results, and leaves the other series pending.

        Series that are fitted together are taken only if all of them are cached.
        """
        self.keys = fit_keys(self.model, self.training, self.pending)
        together, missing = self.together, []
        for rows in _runs(self.pending, together or _READ_AT_ONCE):
            found = cache.read([self.keys[row] for row in rows if row in self.keys])
            if together and sum(self.keys.get(row) in found for row in rows) < len(rows):
                found = {}
            known = [row for row in rows if self.keys.get(row) in found]
            self.gathering.add(known, [found[self.keys[row]] for row in known])
            missing += [row for row in rows if self.keys.get(row) not in found]
        self.pending = missing

    def batch(self, rows: list[int]) -> TrainingSet:
        return self.training if self.is_global else self.training.take(rows)


@dataclass(frozen=True)
class Fitter:
    pool: Pool
    cache: FitCache | None
    listener: Listener
    warm_up: bool = False

    def fit(self, pairs: Iterable[tuple[Model, TrainingSet]], task: str) -> list[FittedForecast]:
        requests = [_Request(model, training) for model, training in pairs]
        if self.cache is not None:
            for request in requests:
                request.take_from(self.cache)
        if batches := _batches(requests, self.pool.size):
            self._run(batches, task)
        return [request.gathering.finish() for request in requests]

    def _run(self, batches: list[tuple[_Request, list[int]]], task: str) -> None:
        self.listener.progress("Loading the models (slow only the first time)", 0, None)
        self.pool.begin_compiling(request.model for request, _ in batches)
        for request, _ in batches:
            if isinstance(request.model, PretrainedModel):
                request.model.load()
        self.pool.finish_preparing()
        # A global fit reports only at its end, so counting its series would upset the time left.
        shares = [min(len(rows), _LARGEST_BATCH) for _, rows in batches]
        total, done = sum(shares), 0
        self.listener.progress(task, done, total)
        for ticket, packed in self._finished(batches):
            (request, rows), results = batches[ticket], unpack(packed)
            request.gathering.add(rows, results)
            if self.cache is not None and request.keys:
                pairs = zip(rows, results, strict=True)
                self.cache.write(
                    {request.keys[row]: one for row, one in pairs if one.is_repeatable}
                )
            done += shares[ticket]
            self.listener.progress(task, done, total)

    def _finished(self, batches: list[tuple[_Request, list[int]]]) -> Iterator[tuple[int, bytes]]:
        """Runs the batches, and yields each one's index and pickled results as it ends.

        Pretrained models go last, on as many threads as there are workers, which are then idle.
        """
        for pool, is_pretrained in ((self.pool, False), (self.pool.threads(), True)):
            own = [each for each in enumerate(batches) if each[1][0].is_pretrained == is_pretrained]
            calls = (
                (ticket, request.model, request.batch(rows), self.warm_up)
                for ticket, (request, rows) in own
            )
            if own:
                yield from pool.run(fit_batch, calls)


def _batches(requests: list[_Request], workers: int) -> list[tuple[_Request, list[int]]]:
    """Splits the pending series into batches, in the order in which to run them.

    A global fit cannot be split, so it starts first and the small batches fill in around it. Slow
    and quick models then take turns, so that the pace so far tells the time left.
    """
    # Each request has a few batches for each worker, unless there are many requests.
    parts = -(-workers * _BATCHES_PER_WORKER // min(len(requests) or 1, 3))
    placed = []
    for request in requests:
        runs = _runs(request.pending, _batch_size(request, parts))
        for number, rows in enumerate(runs):
            placed.append((-1 if request.is_global else number / len(runs), request, rows))
    return [(request, rows) for _, request, rows in sorted(placed, key=itemgetter(0))]


def _batch_size(request: _Request, parts: int) -> int:
    return request.together or min(_LARGEST_BATCH, len(request.pending) // parts + 1)


def _runs(rows: list[int], size: int) -> list[list[int]]:
    return [rows[first : first + size] for first in range(0, len(rows), max(size, 1))]


def _narrowed(training: TrainingSet, model: Model) -> TrainingSet:
    """Returns the training set with only the regressors and the history that the model uses.

    Unused data then neither slows the fit nor changes its cache key.
    """
    training = training.with_regressors(model.regressors_among(training.regressors))
    if isinstance(model, MayLookBackLess) and model.lookback:
        return training.latest(model.lookback)
    return training
