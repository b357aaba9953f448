"""Applies `--set key.path=value` to a config before it is checked."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from hfcast.config.yaml_text import parse_yaml
from hfcast.core.errors import InputError


def apply_overrides(raw: Any, overrides: Iterable[str]) -> Any:
    for override in overrides:
        key, separator, text = override.partition("=")
        path = re.sub(r"\[(\d+)\]", r".\1", key.strip()).split(".")
        if not separator or not all(path):
            raise InputError(f"--set {override}: expected KEY=VALUE, such as evaluation.horizon=8.")
        # YAML would refuse a decimal comma, or a date format.
        is_plain = (len(text) == 1 and not text.isalnum() and text != "~") or text.startswith("%")
        value = text if is_plain else parse_yaml(text, f"--set {key}")
        try:
            raw = with_value(raw, path, value)
        except ValueError as error:
            raise InputError(f"--set {override}: {error}") from error
    return raw


def with_value(container: Any, path: Sequence[str], value: Any) -> Any:
    """Returns a copy of nested mappings and lists with one value replaced."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(container, list):
        if not key.isdecimal() or int(key) >= len(container):
            raise ValueError(
                f"'{key}' is not a position in a list of {len(container)}. Count from 0."
            )
        entry = container[int(key)]
        entry = {"type": entry} if rest and isinstance(entry, str) else entry
        return [*container[: int(key)], with_value(entry, rest, value), *container[int(key) + 1 :]]
    if not isinstance(container, dict | None):
        raise ValueError(f"{container!r} is a single value, so it has no key '{key}'.")
    container = container or {}
    return {**container, key: with_value(container.get(key), rest, value)}
