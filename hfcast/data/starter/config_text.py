"""Writes a first config for a data file."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

import numpy as np
import yaml
from pydantic import ValidationError

from hfcast.core.errors import InputError, suggest
from hfcast.core.panel import Panel
from hfcast.core.window import MOST_ORIGINS, training_needed
from hfcast.data.assembly.absences import holes_in
from hfcast.data.assembly.subtotals import SuspectedSubtotal
from hfcast.data.data_options import DataOptions
from hfcast.data.files.reader import read_table
from hfcast.data.frequencies import DAY, spacing_named
from hfcast.data.load_panel import panel_of, wanted_names
from hfcast.data.starter.likely_drivers import likeliest_calendar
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
_VERDICT_ORIGINS = 6  # a firm verdict needs this many
_SPARSE, _FEWEST_LULLS = 0.1, 6
_FEWEST_PERIODS = 4


def starter_config(
    data_file: Path, config_folder: Path, overrides: Mapping[str, object] = MappingProxyType({})
) -> str:
    """Commented YAML, returned only once the data has loaded with it."""
    given = _validated(overrides, config_folder)
    table = read_table(data_file, given, wanted_names(given, ()))
    found = survey(table, given)
    # A filter that was found already holds the given one.
    settings = {
        key: value for key, value in overrides.items() if key != "filter" or key not in found.data
    }
    found.data = {"path": _path_from(config_folder, data_file), **found.data, **settings}
    found.remarks = {key: text for key, text in found.remarks.items() if key not in settings}
    key_names = [name for chain in found.hierarchy for name in chain]

    def load(**changes: object) -> Panel:
        # Each attempt has its own warnings, since a later setting cures an earlier one.
        source = replace(table.source, warnings=[*table.source.warnings])
        options = _validated(found.data | changes, config_folder)
        return panel_of([replace(table, source=source)], options, key_names)

    try:
        panel = load()
    except SuspectedSubtotal as suspected:
        if not suspected.exact or "subtotals" in overrides:
            raise
        found.data["subtotals"] = "drop"
        found.remarks["subtotals"] = f"the sum of other series: {suspected.series}"
        panel = load()
    undecided = "absent" not in found.data and found.data.get("layout", "long") == "long"
    if undecided and given.aggregate != "mean" and (zeroed := _with_zeros(panel, load)):
        found.data["absent"], panel = "zero", zeroed
        found.remarks["absent"] = (
            "many rows are absent and none is 0; use `gap` if they are unknown"
        )
    if len(panel.times) < _FEWEST_PERIODS:
        raise table.source.error(
            f"there are only {len(panel.times)} periods, too few to test a forecast on."
        )
    _propose_drivers(found, panel, load)
    return "\n".join(
        [
            *_data_lines(found, panel),
            *_evaluation_lines(panel),
            _comment("To choose the methods yourself, add `models` and `reconcile`."),
            "",
        ]
    )


def _propose_drivers(found: Survey, panel: Panel, load: Callable[..., Panel]) -> None:
    if found.regressors and "regressors" not in found.data:
        with suppress(InputError):  # a column that cannot be read must not stop the rest
            load(regressors=found.regressors)
            found.data["regressors"] = found.regressors
            found.remarks["regressors"] = (
                "future values are used where the file has them, or else guessed"
            )
    if "holidays" not in found.data and _has_days(panel) and (country := likeliest_calendar(panel)):
        found.data["holidays"] = country
        found.remarks["holidays"] = "a guess: the unusual days match this country's"


def _has_days(panel: Panel) -> bool:
    return spacing_named(panel.frequency.name).length <= DAY


def _with_zeros(panel: Panel, load: Callable[..., Panel]) -> Panel | None:
    """The panel under `absent: zero`, if the file seems to leave its zeros out."""
    known = np.isfinite(panel.values)
    holes = holes_in(known)
    lulls = (holes[:, 1:] & known[:, :-1]).sum()  # an outage is one long hole
    if holes.sum() < _SPARSE * known.sum() or lulls < _FEWEST_LULLS or (panel.values <= 0).any():
        return None
    # A steady series far from zero has more likely lost its rows than sold nothing.
    low = np.nanmin(panel.values, axis=1) <= 0.7 * np.nanmean(panel.values, axis=1)
    if holes[low | (holes.sum(axis=1) > known.sum(axis=1) / 2)].sum() < holes.sum() / 2:
        return None
    zeroed = load(absent="zero")
    # Rows with a blank value stay missing, and show that the file marks what it does not know.
    return zeroed if holes_in(np.isfinite(zeroed.values)).sum() < holes.sum() / 2 else None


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
    if "holidays" not in found.data and _has_days(panel):
        lines.append("  " + _comment("holidays: US  # your country's code, if its holidays matter"))
    if len(found.hierarchy) == 1:
        lines.append(f"hierarchy: {_inline(found.hierarchy[0])}  # outermost first")
    elif found.hierarchy:
        lines.append(f"hierarchy: {_inline(found.hierarchy)}  # each list nests; the lists cross")
    return lines


def _evaluation_lines(panel: Panel) -> list[str]:
    length, cycle = len(panel.times), panel.frequency.period
    usual = _HORIZONS.get(panel.frequency.name, max(cycle, 6))
    training = training_needed(length, cycle)
    span = min(usual, length // 4)
    horizon = min(span, (length - training) // _VERDICT_ORIGINS)
    if horizon < max(usual // 4, 2):  # too short to say much about the forecast
        horizon = min(span, max(length - training, 3))
    origins = max(1, min(MOST_ORIGINS, (length - training) // horizon))
    lines = [
        "evaluation:",
        f"  horizon: {horizon}  # periods in each test; "
        "`hfcast forecast --horizon N` looks further ahead",
        f"  origins: {origins}  # tests on the past, one horizon apart",
    ]
    if horizon < span:
        lines += ["forecast:", f"  horizon: {span}  # periods to forecast"]
    return lines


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
