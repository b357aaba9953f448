"""Turns pydantic's errors into sentences that name the key, the cause and the cure."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from hfcast.core.errors import suggest
from hfcast.core.passwords import without_passwords

_EXPECTED = {
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "path_type": "a path",
    "tuple_type": "a list",
    "list_type": "a list",
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}


def describe_errors(error: ValidationError, raw: Any) -> list[str]:
    """Returns one line for each wrong key, though a value may fail each member of a union."""
    by_key: dict[str, str] = {}
    for details in error.errors(include_url=False):
        key = _key(details, raw)
        by_key.setdefault(key, _sentence(details))
    deepest = [key for key in by_key if not any(_is_parent_key(key, other) for other in by_key)]
    return [f"{key}: {by_key[key]}" if key else by_key[key] for key in deepest]


def _is_parent_key(key: str, other: str) -> bool:
    return other.startswith((f"{key}.", f"{key}[")) and bool(key)


def _key(details: ErrorDetails, raw: Any) -> str:
    """Returns the path of the key that an error is about, such as `models[0].type`.

    It follows the location through the input, which drops pydantic's names for union members.
    """
    key, node = "", raw
    location: Sequence[int | str] = details["loc"]
    for part in location:
        if isinstance(node, list | tuple) and isinstance(part, int) and part < len(node):
            key, node = f"{key}[{part}]", node[part]
        elif isinstance(node, dict) and part in node:
            key, node = f"{key}.{part}", node[part]
        elif part is location[-1] and isinstance(part, str) and _is_absent_key(details, node):
            key = f"{key}.{part}"
    return key.lstrip(".")


def _is_absent_key(details: ErrorDetails, node: Any) -> bool:
    """Whether an error may name a key that the input lacks: a required key, or a `grid` option."""
    return details["type"] == "missing" or (isinstance(node, dict) and "grid" in node)


def _sentence(details: ErrorDetails) -> str:
    kind, given, context = details["type"], details["input"], details.get("ctx", {})
    shown = "nothing" if given is None else without_passwords(repr(given))[:80]
    if kind == "missing":
        return "this key is required. Add it."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
        return f"unknown value {shown}. {suggest(given, choices)}"
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but got {shown}."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"expected {words} {context[bound]:,g}, but got {shown}."
    if kind in ("value_error", "unknown_key"):
        text = details["msg"].removeprefix("Value error, ")
        return text if text.endswith((".", "?")) else f"{text}."
    return f"{details['msg'][0].lower()}{details['msg'][1:]}, but got {shown}."
