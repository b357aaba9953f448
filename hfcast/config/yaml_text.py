"""Parses YAML safely: bounded, with no duplicate keys, and with words left as words."""

import re
from typing import Any

import yaml

from hfcast.core import limits
from hfcast.core.errors import InputError

_TAG = "tag:yaml.org,2002:"
# YAML 1.1 reads Norway's `NO` as false, `007` as 7 and `12:30` as 750. These patterns do not.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(_TAG + name, re.compile(f"(?:{pattern})$")) for name, pattern in _SCALARS.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in lines:
                    is_block = isinstance(value, yaml.MappingNode)
                    cure = "Move what is under this one up to that one" if is_block else "Keep one"
                    first = lines[key.value]
                    problem = f"the key '{key.value}' also stands on line {first}. {cure}"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                lines[key.value] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)


def parse_yaml(text: str, place: str) -> Any:
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        is_syntax = isinstance(error, yaml.scanner.ScannerError | yaml.parser.ParserError)
        cure = " Check the brackets and quotes, and indent with spaces." if is_syntax else ""
        raise InputError(f"{place}{line}: {error.problem}.{cure}") from error
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise InputError(f"{place}: not a YAML config ({' '.join(str(error).split())}).") from error


def _check_size(text: str) -> None:
    """Refuses YAML that is too deep, or too large once its aliases expand, before building it."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    nodes = aliases = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            aliases += 1
            is_recursive = any(anchor == event.anchor for anchor, _ in opened)
            nodes += limits.YAML_EXPANDED_NODES if is_recursive else sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = nodes - before
        nodes += 1
        for count, limit, what in (
            (len(opened), limits.YAML_DEPTH, "levels of nesting"),
            (aliases, limits.YAML_ALIASES, "aliases"),
            (nodes, limits.YAML_EXPANDED_NODES, "values, with its aliases expanded"),
        ):
            if count > limit:
                problem = f"the config passes the limit of {limit:,} {what}. Simplify it"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)  # type: ignore[arg-type]
