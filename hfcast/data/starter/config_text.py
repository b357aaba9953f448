"""Writes a first config for a data file."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

import yaml
from pydantic import ValidationError

from hfcast.core.errors import InputError, suggest
from hfcast.core.panel import Panel
from hfcast.data.assembly.subtotals import SuspectedSubtotal
from hfcast.data.files.reader import read_table
from hfcast.data.load import panel_of, wanted_names
from hfcast.data.options import DataOptions
from hfcast.data.starter.survey import Survey, survey

_HORIZONS = {
    "yearly": 3,
    "half_yearly": 4,
    "quarterly": 4,
    "monthly": 12,
    "weekly": 13,
    "daily": 14,
    "business_daily": 10,
}
_MOST_ORIGINS = 8  # a verdict across origins needs at least 6
_FEWEST_PERIODS = 4


def starter_config(
    data_file: Path, config_folder: Path, overrides: Mapping[str, object] = MappingProxyType({})
) -> str:
    """Commented YAML, returned only once the data has loaded with it."""
    given = _validated(overrides, config_folder)
    table = read_table(data_file, given, wanted_names(given, ()))
    found = survey(table, given)
    found.data = {"path": _path_from(config_folder, data_file), **found.data, **overrides}
    key_names = [name for chain in found.hierarchy for name in chain]
    try:
        panel = panel_of([table], _validated(found.data, config_folder), key_names)
    except SuspectedSubtotal as suspected:
        if not suspected.exact or "subtotals" in overrides:
            raise
        found.data["subtotals"] = "drop"
        found.remarks["subtotals"] = f"the sum of other series: {suspected.series}"
        panel = panel_of([table], _validated(found.data, config_folder), key_names)
    if len(panel.times) < _FEWEST_PERIODS:
        raise table.source.error(
            f"there are only {len(panel.times)} periods, too few to test a forecast on."
        )
    return "\n".join([*_data_lines(found, panel), *_evaluation_lines(panel), ""])


def _validated(data: Mapping[str, object], folder: Path) -> DataOptions:
    try:
        return DataOptions.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            place, text = problem["loc"], problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden" and len(place) == 1:
                text = f"unknown key. {suggest(place[0], DataOptions.model_fields)}"
            problems.append(f"{'.'.join(map(str, ('data', *place[:1])))}: {text}")
        raise InputError("\n".join(problems)) from None


def _path_from(folder: Path, file: Path) -> str:
    """Relative while the file lies near the config, so that the two can move together."""
    whole = file.parent.resolve() / file.name
    try:
        relative = Path(os.path.relpath(whole, folder.resolve()))
    except ValueError:  # on another drive
        return whole.as_posix()
    if relative.parts[:2] == ("..", ".."):
        return whole.as_posix()
    return "./" * relative.parts[0].startswith("~") + relative.as_posix()


def _data_lines(found: Survey, panel: Panel) -> list[str]:
    told = [panel.notes[-1], *panel.warnings]
    lines = [*(_comment(text) for text in dict.fromkeys(told)), "data:"]
    for key, value in found.data.items():
        remark = f"  {_comment(found.remarks[key])}" if key in found.remarks else ""
        lines.append(f"  {key}: {_inline(value)}{remark}")
    if len(found.hierarchy) == 1:
        lines.append(f"hierarchy: {_inline(found.hierarchy[0])}  # outermost first")
    elif found.hierarchy:
        lines.append(f"hierarchy: {_inline(found.hierarchy)}  # each list nests; the lists cross")
    return lines


def _evaluation_lines(panel: Panel) -> list[str]:
    length, cycle = len(panel.times), panel.frequency.period
    usual = _HORIZONS.get(panel.frequency.name, max(cycle, 6))
    # Seasonal models need two cycles to learn from, where the history has them to spare.
    training = max(length // 2, 2 * cycle + 1 if length > 2 * cycle + 1 else 0)
    horizon = min(usual, length // 4, max(length - training, 3))
    origins = max(1, min(_MOST_ORIGINS, (length - training) // horizon))
    return [
        "evaluation:",
        f"  horizon: {horizon}  # periods to forecast",
        f"  origins: {origins}  # tests on the past, one horizon apart",
        "# To choose the methods yourself, add `models` and `reconcile`.",
    ]


class _OneLineDumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Anything but plain words is quoted, since YAML readers differ on what 1e3 or y is."""
        plain = data[:1].isalpha() and data.isprintable()
        return self.represent_scalar("tag:yaml.org,2002:str", data, None if plain else '"')


_OneLineDumper.add_representer(str, _OneLineDumper.represent_str)


def _inline(value: object) -> str:
    text = yaml.dump(
        [value],
        Dumper=_OneLineDumper,
        default_flow_style=True,
        allow_unicode=True,
        sort_keys=False,
        width=2**30,
    )
    return text.strip()[1:-1]


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
