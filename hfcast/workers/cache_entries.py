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
from hfcast.models.model import GlobalModel, Model, PretrainedModel, is_built_in

_DIGEST_BYTES = 16
_LENGTH = struct.Struct("<I")
_PACKAGE = Path(__file__).parent.parent
_STAGES = ("core", "numerics", "features", "models")  # all that a fit imports


def fit_keys(model: Model, training: TrainingSet, rows: Sequence[int]) -> dict[int, bytes]:
    """Returns each row's cache key, or none if the model cannot be cached.

    A key covers all that a fit is given, and the model's options and code but not its name.
    """
    # What a user's class imports or reads cannot be known, so only its author can vouch for it.
    versions = [vars(each).get("cache_version") for each in type(model).__mro__]
    if not (is_built_in(model) or versions[0]) or (code := _code_digest(type(model))) is None:
        return {}
    options = model.model_dump_json(exclude={"name", "reconcile"})
    common = _digest(repr(versions).encode(), options.encode(), code)
    if isinstance(model, GlobalModel) and not isinstance(model, PretrainedModel):
        common = _digest(common, _content(training))
        return {row: _digest(common, _content(row)) for row in rows}
    return {row: _digest(common, _content(_given(training, row))) for row in rows}


def _given(training: TrainingSet, row: int) -> dict[str, object]:
    """Returns all the inputs to one series' fit, from which its cache key is made.

    Only the history at the last origin is taken, since it holds the earlier ones.
    """
    return {
        "history": training.history(row, origin=-1),
        "lengths": np.subtract(training.lengths, training.starts[row]),
        "kept": training.kept_periods,
        "lateness": training.lateness[row],
        "outlooks": {name: guesses[:, row] for name, guesses in training.outlooks.items()},
    }


def _content(value: object) -> bytes:
    """Returns a value as bytes, walking every field so that a new one cannot be left out."""
    if isinstance(value, np.ndarray):
        cells = repr(value.tolist()).encode() if value.dtype == object else _cells(value)
        return repr(value.shape).encode() + cells
    if isinstance(value, History | TrainingSet):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, Mapping):
        return b"".join(repr(name).encode() + _content(part) for name, part in value.items())
    return repr(value).encode()


def _cells(values: np.ndarray) -> bytes:
    """Returns an array as bytes, or as its rows' digests, to spare a copy of a large one."""
    return values.tobytes() if values.ndim < 2 else b"".join(map(_digest, map(_cells, values)))


def encode(key: bytes, forecast: SeriesResult) -> bytes:
    shapes = {name: array.shape for name, array in forecast.arrays.items()}
    plain = forecast.description, forecast.coefficients, forecast.explanation
    header = json.dumps([shapes, *plain]).encode()
    numbers = (array.astype("<f8").tobytes() for array in forecast.arrays.values())
    body = b"".join([_LENGTH.pack(len(header)), header, *numbers])
    return _digest(key, body) + body


def decode(key: bytes, entry: object) -> SeriesResult | None:
    """Returns the fit that a cache entry's bytes hold, or None if they are damaged."""
    if not isinstance(entry, bytes) or entry[:_DIGEST_BYTES] != _digest(key, entry[_DIGEST_BYTES:]):
        return None
    start = _DIGEST_BYTES + _LENGTH.size
    offset = start + _LENGTH.unpack_from(entry, _DIGEST_BYTES)[0]
    shapes, description, coefficients, explanation = json.loads(entry[start:offset])
    arrays = {}
    for name, shape in shapes.items():
        arrays[name] = np.frombuffer(entry, "<f8", math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return SeriesResult(arrays, description, coefficients, explanation=explanation)


def _digest(*parts: bytes) -> bytes:
    return blake2b(b"".join(parts), digest_size=_DIGEST_BYTES).digest()


@cache
def _code_digest(model_type: type[Model]) -> bytes | None:
    """Returns a digest of the code and the libraries' versions behind a model.

    None for a class with no file, as in a notebook: an edit to it could not be noticed.
    """
    files = sorted(path for stage in _STAGES for path in (_PACKAGE / stage).rglob("*.py"))
    classes = [each for each in model_type.__mro__ if issubclass(each, Model)]
    try:
        sources = [
            path.read_bytes() for path in (*files, *map(Path, map(inspect.getfile, classes)))
        ]
    except (OSError, TypeError):
        return None
    libraries = ("numpy", "numba", "pandas", "scipy", *model_type.libraries)
    versions = [library_version(name) for name in libraries]
    names = [(each.__module__, each.__qualname__) for each in classes]
    return _digest(repr([names, versions]).encode(), *sources)


def library_version(name: str) -> str | None:
    try:
        return version(name)
    except PackageNotFoundError:
        return None
