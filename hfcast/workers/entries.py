"""The keys and bytes of cached fits. An entry is JSON and raw numbers, so loading runs nothing."""

import inspect
import json
import math
import struct
from functools import cache
from hashlib import blake2b
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from hfcast.models.base import Model
from hfcast.models.fitting import SeriesForecast, SeriesJob

_DIGEST_BYTES = 16
_LENGTH = struct.Struct("<I")
_PACKAGE = Path(__file__).parent.parent
_SOURCES = (
    "core/quantiles.py",
    "data/preparation/filling.py",
    "models/**/*.py",
    "numerics/**/*.py",
)


def model_digest(model: Model) -> bytes:
    """Covers the options, the code and the libraries, but not the name."""
    options = model.model_dump_json(exclude={"name", "reconcile"})
    return _digest(options.encode(), _code_digest(type(model)))


def job_key(digest: bytes, job: SeriesJob) -> bytes:
    history = job.history
    setting = (job.lengths, history.periods, history.frequency, history.seed, *history.regressors)
    arrays = (history.values, history.times, *history.regressors.values())
    return _digest(digest, repr(setting).encode(), *(array.tobytes() for array in arrays))


def encode(key: bytes, forecast: SeriesForecast) -> bytes:
    shapes = {name: array.shape for name, array in forecast.arrays.items()}
    header = json.dumps([shapes, forecast.description, forecast.coefficients]).encode()
    numbers = (array.astype("<f8").tobytes() for array in forecast.arrays.values())
    body = b"".join([_LENGTH.pack(len(header)), header, *numbers])
    return _digest(key, body) + body


def decode(key: bytes, entry: object) -> SeriesForecast | None:
    """None for a damaged entry."""
    if not isinstance(entry, bytes) or entry[:_DIGEST_BYTES] != _digest(key, entry[_DIGEST_BYTES:]):
        return None
    start = _DIGEST_BYTES + _LENGTH.size
    offset = start + _LENGTH.unpack_from(entry, _DIGEST_BYTES)[0]
    shapes, description, coefficients = json.loads(entry[start:offset])
    arrays = {}
    for name, shape in shapes.items():
        arrays[name] = np.frombuffer(entry, "<f8", math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return SeriesForecast(arrays, description, coefficients)


def _digest(*parts: bytes) -> bytes:
    return blake2b(b"".join(parts), digest_size=_DIGEST_BYTES).digest()


@cache
def _code_digest(model_type: type[Model]) -> bytes:
    files = sorted(path for pattern in _SOURCES for path in _PACKAGE.glob(pattern))
    files.append(Path(inspect.getfile(model_type)))  # it may belong to another package
    versions = [library_version(name) for name in ("numpy", "numba", *model_type.libraries)]
    return _digest(repr(versions).encode(), *(path.read_bytes() for path in files))


def library_version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
