"""Expands a grid of options into named models."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from pydantic import SerializeAsAny

from hfcast.config.overrides import with_value
from hfcast.core import limits
from hfcast.core.options import Options
from hfcast.models.model import Model


class ModelGrid(Options):
    """The models of one entry of `models`. A named grid can be a combination's member."""

    name: str | None = None
    models: tuple[SerializeAsAny[Model], ...]


def expand_grid(entry: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yields the entry of each model in a grid.

    A list gives the variants one by one. A mapping gives values to cross, option by option.
    """
    shared = {key: value for key, value in entry.items() if key != "grid"}
    grid = entry["grid"]
    variants = _listed(grid) if isinstance(grid, list) else _crossed(grid)
    for label, changes, is_users_label in variants:
        prefix = shared.get("name") or ("" if is_users_label else shared.get("type", ""))
        variant = shared
        for key, value in changes:
            variant = with_value(variant, str(key).split("."), value)
        yield {**variant, "name": "_".join(filter(None, [str(prefix), label]))}


_Variant = tuple[str, list[tuple[str, Any]], bool]


def _listed(grid: list[Any]) -> Iterator[_Variant]:
    if not grid or not all(isinstance(variant, dict) for variant in grid):
        raise ValueError("a `grid` that is a list needs a mapping of options for each variant.")
    for number, variant in enumerate(grid, start=1):
        yield str(variant.get("name", number)), list(variant.items()), "name" in variant


def _crossed(grid: Any) -> Iterator[_Variant]:
    is_valid = isinstance(grid, dict) and all(
        isinstance(values, list | dict) and values for values in grid.values()
    )
    if not grid or not is_valid:
        raise ValueError(
            "`grid` needs a list of values for each option, or a mapping of labels to values."
        )
    if (size := math.prod(len(values) for values in grid.values())) > limits.MODELS:
        raise ValueError(
            f"the grid makes {size:,} models, over the limit of {limits.MODELS:,}. "
            "Use fewer values."
        )
    axes = [
        list(values.items())
        if isinstance(values, dict)
        else [(_label(value), value) for value in values]
        for values in grid.values()
    ]
    all_labelled = all(isinstance(values, dict) for values in grid.values())
    for choice in product(*axes):
        labels, values = zip(*choice, strict=True)
        yield "_".join(map(str, labels)), list(zip(grid, values, strict=True)), all_labelled


def _label(value: Any) -> str:
    if isinstance(value, dict):
        value = [part for item in value.items() for part in item]
    return "-".join(map(_label, value)) if isinstance(value, list) else str(value)
