"""The keys and bytes of cached fits. An entry is JSON and raw numbers, so loading runs nothing."""

import inspect
import json
import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import cache
from hashlib import blake2b
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from hfcast.core.training import History, TrainingSet
from hfcast.models.fitting import SeriesResult
from hfcast.models.model import GlobalModel, Model

_DIGEST_BYTES = 16
_LENGTH = struct.Struct("<I")
_PACKAGE = Path(__file__).parent.parent
_SOURCES = ("core/*.py", "data/cleaning/*.py", "features/*.py", "models/**/*.py", "numerics/*.py")


def fit_keys(model: Model, training: TrainingSet, rows: Sequence[int]) -> dict[int, bytes]:
    """A key covers all that a fit is given, and the model's options and code but not its name."""
    options = model.model_dump_json(exclude={"name", "reconcile"})
    if (code := _code_digest(type(model))) is None:
        return {}
    common = _digest(options.encode(), code)
    if isinstance(model, GlobalModel):
        common = _digest(common, _content(training))
        return {row: _digest(common, _content(row)) for row in rows}
    return {row: _digest(common, _content(_given(training, row))) for row in rows}


def _given(training: TrainingSet, row: int) -> dict[str, object]:
    """One series' history at the last origin holds those at the earlier ones."""
    return {
        "history": training.history(row, origin=-1),
        "lengths": np.subtract(training.lengths, training.starts[row]),
        "lateness": training.lateness[row],
        "outlooks": {name: guesses[:, row] for name, guesses in training.outlooks.items()},
    }


def _content(value: object) -> bytes:
    """Walks every field, so that none that is added later can be left out of the key."""
    if isinstance(value, np.ndarray):
        cells = repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
        return repr(value.shape).encode() + cells
    if isinstance(value, History | TrainingSet):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, Mapping):
        return b"".join(repr(name).encode() + _content(part) for name, part in value.items())
    return repr(value).encode()


def encode(key: bytes, forecast: SeriesResult) -> bytes:
    shapes = {name: array.shape for name, array in forecast.arrays.items()}
    header = json.dumps([shapes, forecast.description, forecast.coefficients]).encode()
    numbers = (array.astype("<f8").tobytes() for array in forecast.arrays.values())
    body = b"".join([_LENGTH.pack(len(header)), header, *numbers])
    return _digest(key, body) + body


def decode(key: bytes, entry: object) -> SeriesResult | None:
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
    return SeriesResult(arrays, description, coefficients)


def _digest(*parts: bytes) -> bytes:
    return blake2b(b"".join(parts), digest_size=_DIGEST_BYTES).digest()


@cache
def _code_digest(model_type: type[Model]) -> bytes | None:
    """None for a class with no file, as in a notebook: an edit to it could not be noticed."""
    files = sorted(path for pattern in _SOURCES for path in _PACKAGE.glob(pattern))
    classes = [each for each in model_type.__mro__ if issubclass(each, Model)]
    try:
        sources = [
            path.read_bytes() for path in (*files, *map(Path, map(inspect.getfile, classes)))
        ]
    except (OSError, TypeError):
        return None
    versions = [library_version(name) for name in ("numpy", "numba", *model_type.libraries)]
    return _digest(repr([model_type.__qualname__, versions]).encode(), *sources)


def library_version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
