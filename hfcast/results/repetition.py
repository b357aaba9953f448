"""Records what a run rests on, and says how a repeat of it differs."""

from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Any

import numpy as np

from hfcast.core.errors import some_of
from hfcast.core.panel import Regressor
from hfcast.core.row_blocks import row_blocks
from hfcast.engine.study import Study
from hfcast.models.supplied import Supplied
from hfcast.reading.files.sheets import files_matching

_DESCRIBED = {"start": "first period", "end": "last period", "series": "number of series"}
_MOST_NAMED = 20


def input_digests(study: Study) -> dict[str, str]:
    """Returns a digest of each regressor and each model's supplied forecasts, by its name in prose.

    The series are left out, as `data.hash` covers them.
    """
    regressors = study.series.panel.regressors
    digests = {f"the column '{name}'": _regressor_digest(own) for name, own in regressors.items()}
    for name, model in study.plan.models.items():
        if isinstance(model, Supplied) and model.path:
            files = (path.read_bytes() for path in files_matching(model.path))
            digests[f"the forecasts of '{name}'"] = sha256(b"".join(files)).hexdigest()
    return digests


def _regressor_digest(regressor: Regressor) -> str:
    digest = sha256()
    for own in (regressor, *regressor.stations.values()):
        for rows in row_blocks(*own.values.shape):
            # Single precision, so that the order in which rows were summed does not show.
            digest.update(
                np.nan_to_num(own.values[rows] + 0.0, nan=-np.inf).astype("<f4").tobytes()
            )
    return digest.hexdigest()


def differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Warnings of the data, weights and versions in which two manifests differ."""
    kinds = {
        "data": list(_of_data(then, now)),
        "weights": list(_changed(then.get("weights", {}), now.get("weights", {}))),
        "versions": list(_changed(then.get("versions", {}), now["versions"])),
    }
    return [
        f"This repeats the run of {then.get('created', 'another day')} with other {kind}, so the "
        f"results may differ: {some_of(found, _MOST_NAMED)}."
        for kind, found in kinds.items()
        if found
    ]


def _of_data(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    old, new = then.get("data", {}), now["data"]
    if old.get("hash") != new["hash"]:
        shapes = (
            {title: each.get(key) for key, title in _DESCRIBED.items()} for each in (old, new)
        )
        yield from [f"the {each}" for each in _changed(*shapes)] or ["the series' values or names"]
    inputs = then.get("inputs", {})
    yield from (
        name for name, digest in now["inputs"].items() if inputs.get(name, digest) != digest
    )


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """Yields a phrase for each value that differs between `old` and `new`, among keys in both."""
    for name, value in new.items():
        if old.get(name, value) != value:
            yield f"{name} was {old[name] or 'absent'} and is {value or 'absent'}"
