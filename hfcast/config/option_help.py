"""Reads each option's help from the docstring under its field.

Parsing the source is slow, so it is done for the schema, and not whenever a config is loaded.
"""

import ast
import inspect
from functools import cache
from itertools import pairwise
from types import ModuleType


def option_help(options: type) -> dict[str, str]:
    """Returns the help text of each field of an options class, by the field's name.

    A field that a subclass declares again has only the subclass's help.
    """
    found: dict[str, str] = {}
    for kind in reversed(options.__mro__):
        if kind.__module__.startswith("hfcast."):
            found |= _help_by_class(inspect.getmodule(kind)).get(kind.__name__, {})
    return {name: text for name, text in found.items() if text}


@cache
def _help_by_class(module: ModuleType) -> dict[str, dict[str, str]]:
    tree = ast.parse(inspect.getsource(module))
    return {node.name: _help_of(node) for node in tree.body if isinstance(node, ast.ClassDef)}


def _help_of(definition: ast.ClassDef) -> dict[str, str]:
    return {
        ast.unparse(field.target): _text_of(following)
        for field, following in pairwise([*definition.body, None])
        if isinstance(field, ast.AnnAssign)
    }


def _text_of(statement: ast.stmt | None) -> str:
    match statement:
        case ast.Expr(ast.Constant(str() as text)):
            return inspect.cleandoc(text)
    return ""
