"""Choices that a file cannot settle, each with the options that settle it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from hfcast.core.errors import InputError, shell_word


class Choice(NamedTuple):
    meaning: str
    settings: Mapping[str, object]  # keys under `data`, with a dot before a key of a mapping

    def applied_to(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        changed = dict(settings)
        for key, value in self.settings.items():
            outer, _, inner = key.partition(".")
            changed[outer] = {**(changed.get(outer) or {}), inner: value} if inner else value
        return changed


class Question(InputError):
    """The likeliest choice comes first. If it is evident, `init` takes it without asking."""

    def __init__(
        self, problem: str, choices: Sequence[Choice], is_evident: bool = False, block: str = "data"
    ) -> None:
        lines = [f"  {choice.meaning}:\n    {_options(choice, block)}" for choice in choices]
        super().__init__("\n".join([problem, *lines]))
        self.problem, self.choices, self.is_evident = problem, choices, is_evident

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def evident(reason: str, **settings: object) -> Question:
    """Makes `init` start again with these settings, and write the reason beside them."""
    return Question(reason, [Choice(reason, settings)], is_evident=True)


def _options(choice: Choice, block: str) -> str:
    settings = (f"{block}.{key}={inline_yaml(value)}" for key, value in choice.settings.items())
    return " ".join(f"--set {shell_word(setting)}" for setting in settings)


class _OneLineDumper(yaml.SafeDumper):
    def check_simple_key(self) -> bool:
        """An empty key needs no question mark before it."""
        return bool(super().check_simple_key()) or getattr(self.event, "value", None) == ""

    def choose_scalar_style(self) -> str:
        """Double quotes, since a shell's single ones go around them."""
        return str(super().choose_scalar_style()).replace("'", '"')

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Anything but plain words is quoted, since YAML readers differ on what 1e3 or y is."""
        plain = data[:1].isalpha() and data.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if plain else '"')


_OneLineDumper.add_representer(str, _OneLineDumper.represent_str)
_OneLineDumper.add_representer(tuple, _OneLineDumper.represent_list)


def inline_yaml(value: object) -> str:
    text = yaml.dump(
        [value],
        Dumper=_OneLineDumper,
        default_flow_style=True,
        allow_unicode=True,
        sort_keys=False,
        width=2**30,
    )
    return text.strip()[1:-1]
