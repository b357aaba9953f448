"""Fits models to training sets: from the cache, or in batches on the pool."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Forecast, join_distributions
from hfcast.core.progress import Listener
from hfcast.core.training import TrainingSet
from hfcast.models.fitting import SeriesResult, forecast_zero
from hfcast.models.model import GlobalModel, MayLookBackLess, Model
from hfcast.workers.batches import fit_batch, unpack
from hfcast.workers.cache import FitCache
from hfcast.workers.cache_entries import fit_keys
from hfcast.workers.pool import Pool

_LARGEST_BATCH = 200
_BATCHES_PER_WORKER = 6


@dataclass(frozen=True, kw_only=True)
class FittedForecast(Forecast):
    """A model's forecast, with the record of its fits. The tables are indexed by the series."""

    fits: pd.DataFrame
    coefficients: pd.DataFrame
    special_days: FloatArray | None = None  # (series, column), as `Fit.special_days` gives it

    @property
    def seconds(self) -> float:
        """The time of all its fits, added up; NaN if any came from the cache."""
        return float(self.fits["seconds"].sum(skipna=False))


@dataclass
class _Request:
    model: Model
    training: TrainingSet
    done: dict[int, SeriesResult] = field(default_factory=dict)
    keys: dict[int, bytes] = field(default_factory=dict)
    result: FittedForecast | None = None

    def pending(self) -> list[int]:
        return [series for series in range(len(self.training.values)) if series not in self.done]

    def finish_if_complete(self) -> None:
        """Trades many small objects for a few arrays as early as possible."""
        if len(self.done) == len(self.training.values):
            results = [self.done[series] for series in range(len(self.done))]
            self.result = _collect(results, self.training.lengths[0])
            self.done, self.keys = {}, {}


@dataclass(frozen=True)
class Fitter:
    pool: Pool
    cache: FitCache | None
    listener: Listener
    warm_up: bool = False

    def fit(self, pairs: Sequence[tuple[Model, TrainingSet]], task: str) -> list[FittedForecast]:
        requests = [_Request(model, _narrowed(training, model)) for model, training in pairs]
        batches = [(request, rows) for request in requests for rows in self._batches(request)]
        # A global fit cannot be split, so it starts first and the small batches fill in around it.
        batches.sort(key=lambda batch: not isinstance(batch[0].model, GlobalModel))
        if batches:
            self._run(batches, task)
        return [request.result for request in requests if request.result is not None]

    def _batches(self, request: _Request) -> list[list[int]]:
        """Takes what is known already, and splits the remaining series into batches."""
        training = request.training
        whole = training.with_estimates().with_regressors([])
        for series in training.idle.nonzero()[0].tolist():
            request.done[series] = forecast_zero(whole.histories(series))
        if self.cache is not None:
            request.keys = fit_keys(request.model, training, request.pending())
            found = self.cache.read(list(request.keys.values()))
            request.done |= {row: found[key] for row, key in request.keys.items() if key in found}
        pending = request.pending()
        request.finish_if_complete()
        if pending and isinstance(request.model, GlobalModel):
            return [list(range(len(training.values)))]
        size = min(_LARGEST_BATCH, len(pending) // (self.pool.size * _BATCHES_PER_WORKER) + 1)
        return [pending[first : first + size] for first in range(0, len(pending), size)]

    def _run(self, batches: list[tuple[_Request, list[int]]], task: str) -> None:
        self.listener.progress("Loading the models (the first run compiles them)", 0, None)
        self.pool.begin_compiling(request.model for request, _ in batches)
        self.pool.finish_preparing()
        total, done = sum(len(rows) for _, rows in batches), 0
        self.listener.progress(task, done, total)
        calls = (
            (ticket, request.model, request.training.take(rows), self.warm_up)
            for ticket, (request, rows) in enumerate(batches)
        )
        for ticket, packed in self.pool.run(fit_batch, calls):
            request, rows = batches[ticket]
            request.done |= dict(zip(rows, unpack(packed), strict=True))
            if self.cache is not None:
                kept = (
                    row for row in rows if row in request.keys and request.done[row].is_repeatable
                )
                self.cache.write({request.keys[row]: request.done[row] for row in kept})
            request.finish_if_complete()
            done += len(rows)
            self.listener.progress(task, done, total)


def _narrowed(training: TrainingSet, model: Model) -> TrainingSet:
    """With only what the model uses, so that the rest neither slows it nor keys the cache."""
    training = training.with_regressors(model.regressors_among(training.regressors))
    if isinstance(model, MayLookBackLess) and model.lookback:
        return replace(training, starts=training.starts.clip(training.lengths[0] - model.lookback))
    return training


def _collect(results: Sequence[SeriesResult], length: int) -> FittedForecast:
    columns = len(results[0].arrays["mean"])
    has_fills = any("filled" in result.arrays for result in results)
    owners = [row for row, result in enumerate(results) for _ in result.coefficients]
    return FittedForecast(
        join_distributions([result.distribution for result in results], np.array),
        fitted=_aligned_at_end(results, "fitted", length),
        filled=_aligned_at_end(results, "filled", length) if has_fills else None,
        special_days=np.nan_to_num(_aligned_at_end(results, "special_days", columns))
        if any("special_days" in each.arrays for each in results)
        else None,
        fits=pd.DataFrame([{**each.description, "seconds": each.seconds} for each in results]),
        coefficients=pd.DataFrame([row for each in results for row in each.coefficients], owners),
    )


def _aligned_at_end(results: Sequence[SeriesResult], name: str, length: int) -> FloatArray:
    """Series start at different times and share their origin."""
    aligned = np.full((len(results), length), np.nan)
    for row, result in enumerate(results):
        if (values := result.arrays.get(name)) is not None:
            aligned[row, length - len(values) :] = values
    return aligned
