"""Loads a network through `chronos-forecasting`, and asks it for quantiles."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import torch
from chronos import BaseChronosPipeline, ChronosBoltPipeline, ChronosPipeline
from transformers.utils import logging as transformers_logging

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import HfcastError
from hfcast.core.process_state import SharedChange, ignored_warnings, quiet_log
from hfcast.core.progress import Listener
from hfcast.models.chronos.finding_weights import find_weights
from hfcast.models.chronos.precision import halve_linear_layers

_DECILES = [step / 10 for step in range(1, 10)]
_DRAWING = threading.Lock()  # torch's random numbers belong to the whole process


@dataclass(frozen=True)
class Network:
    pipeline: Any

    @property
    def probabilities(self) -> list[float]:
        """The probabilities of the quantiles that the network forecasts.

        They are those it was trained on, or deciles for the first Chronos, which samples paths.
        """
        return list(getattr(self.pipeline, "quantiles", _DECILES))

    @property
    def takes_regressors(self) -> bool:
        return not isinstance(self.pipeline, ChronosBoltPipeline | ChronosPipeline)

    def quantiles(
        self, values: FloatArray, regressors: Mapping[str, FloatArray], horizon: int, seed: int
    ) -> FloatArray:
        """Returns (series, step, probability) forecast quantiles, from (series, time) values.

        Regressors cover both history and horizon. Each series is forecast alone, so that the
        others in the batch do not affect it.
        """
        options = {"prediction_length": horizon, "quantile_levels": self.probabilities}
        with _one_thread, torch.inference_mode():
            if self.takes_regressors:
                tasks = [_task(values, regressors, row) for row in range(len(values))]
                found = self.pipeline.predict_quantiles(tasks, cross_learning=False, **options)[0]
                return torch.cat(found).double().numpy()
            with _seeded(seed, is_needed=isinstance(self.pipeline, ChronosPipeline)):
                found = self.pipeline.predict_quantiles(_tensor(values), **options)[0]
            return found.double().numpy()


def _task(values: FloatArray, regressors: Mapping[str, FloatArray], row: int) -> dict[str, Any]:
    length = values.shape[1]
    return {
        "target": _tensor(values[row]),
        "past_covariates": {name: _tensor(own[row, :length]) for name, own in regressors.items()},
        "future_covariates": {name: _tensor(own[row, length:]) for name, own in regressors.items()},
    }


def _tensor(values: FloatArray) -> Any:
    return torch.from_numpy(values.astype(np.float32))


@cache
def load_network(name: str, revision: str | None, precision: str | None) -> Network:
    """Loads the network once for the process. `revision` tells apart a folder's contents."""
    folder = find_weights(name, revision, Listener()).folder
    device = "cuda" if torch.cuda.is_available() else "cpu"
    try:
        with _quietly():
            pipeline = BaseChronosPipeline.from_pretrained(
                str(folder), device_map=device, dtype=torch.float32
            )
    except MemoryError:
        raise
    except Exception as error:  # each library on the way has errors of its own
        raise HfcastError(
            f"{folder}: the weights could not be loaded ({' '.join(str(error).split())[:200]}). "
            "Fetch them again, or upgrade chronos-forecasting."
        ) from error
    if precision == "bfloat16":
        halve_linear_layers(pipeline.inner_model.encoder)
    return Network(pipeline)


@SharedChange
@contextmanager
def _one_thread() -> Iterator[None]:
    """Limits torch to one thread, so that no sum depends on the number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _seeded(seed: int, is_needed: bool) -> Iterator[None]:
    if not is_needed:
        yield
        return
    with _DRAWING, torch.random.fork_rng():
        torch.manual_seed(seed)
        yield


@contextmanager
def _quietly() -> Iterator[None]:
    had_bars = transformers_logging.is_progress_bar_enabled()
    with ignored_warnings, quiet_log("transformers"):
        transformers_logging.disable_progress_bar()
        try:
            yield
        finally:
            if had_bars:
                transformers_logging.enable_progress_bar()
