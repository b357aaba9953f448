"""The readings that a file allows, each with its settings and the evidence for it.

Evidence has one scale, in bits: each bit doubles the odds of a reading against its rivals. `init`
takes a reading that leads by `LEAD`, and otherwise asks.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from hfcast.core.errors import InputError, shell_word

HINT = 1.0  # it often goes with the reading, as a column's name does. It only orders the choices
LEAD = 2.0  # odds of four to one: enough to go on without asking
PROOF = 8.0  # the file's own numbers or words say so, as a total that adds up does
UNKNOWN_DATE = "YYYY-MM-DD"  # in a setting, it stands for a date that only the user knows


class Choice(NamedTuple):
    meaning: str
    settings: Mapping[str, object]  # keys under `data`, with a dot before a key of a mapping
    evidence: float = 0.0

    @property
    def lacks_a_date(self) -> bool:
        time = self.settings.get("time")
        return isinstance(time, Mapping) and time.get("start") == UNKNOWN_DATE

    def starting(self, date: str) -> "Choice":
        return self._replace(
            settings=self._replace(settings={"time.start": date}).applied_to(self.settings)
        )

    def applied_to(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        changed = dict(settings)
        for key, value in self.settings.items():
            outer, _, inner = key.partition(".")
            changed[outer] = {**(changed.get(outer) or {}), inner: value} if inner else value
        return changed


class Question(InputError):
    """An input error that offers ways to read the data, the likeliest first.

    If the first has far more evidence than the next, `init` takes it without asking.
    """

    def __init__(self, problem: str, choices: Sequence[Choice], block: str = "data") -> None:
        self.problem = problem
        self.choices = sorted(choices, key=lambda choice: -choice.evidence)
        lines = [f"  {choice.meaning}:\n    {_options(choice, block)}" for choice in self.choices]
        super().__init__("\n".join([problem, *lines]))

    @property
    def is_evident(self) -> bool:
        """Whether the best choice has enough evidence to be taken without asking.

        It must lead the next by `LEAD` bits. A single choice is compared with no evidence at all.
        """
        best, rival = [*(choice.evidence for choice in self.choices), 0.0][:2]
        return best - rival >= LEAD

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


def proven(reason: str, **settings: object) -> Question:
    """Returns a question with one proven answer.

    Raising it makes `init` start again with these settings, and write the reason beside them.
    """
    return Question(reason, [Choice(reason, settings, PROOF)])


def _options(choice: Choice, block: str) -> str:
    settings = (f"{block}.{key}={inline_yaml(value)}" for key, value in choice.settings.items())
    return " ".join(f"--set {shell_word(setting)}" for setting in settings)


class _OneLineDumper(yaml.SafeDumper):
    def check_simple_key(self) -> bool:
        """Counts an empty key as simple, so that it needs no question mark before it."""
        return bool(super().check_simple_key()) or getattr(self.event, "value", None) == ""

    def choose_scalar_style(self) -> str:
        """Prefers double quotes, since a shell's single ones go around them."""
        return str(super().choose_scalar_style()).replace("'", '"')

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quotes anything but plain words, since YAML readers differ on what 1e3 or y is."""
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
