"""Writes a first config as commented YAML, which begins with what was understood."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from hfcast.core.errors import counted, some_of
from hfcast.core.formatting import number_texts
from hfcast.core.panel import Panel
from hfcast.core.passwords import HIDDEN, passwords_in, without_passwords
from hfcast.core.window import MOST_ORIGINS, training_needed
from hfcast.reading.questions import inline_yaml
from hfcast.starter.likely_drivers import has_days
from hfcast.starter.survey import Survey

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
_LINE_WIDTH = 100
_MOST_BRANCHES = 6


def config_text(found: Survey, panel: Panel) -> str:
    return "\n".join(
        [
            *map(_comment, _understood(found, panel)),
            *_data_lines(found, panel),
            *_evaluation_lines(panel),
            *_output_lines(panel),
            _comment("To choose the methods yourself, add `models` and `reconcile`."),
            "",
        ]
    )


def in_brief(panel: Panel) -> str:
    """The series, their span and the latest total."""
    time = len(panel.times) - 1
    known = np.isfinite(panel.values[:, time])
    latest, word = panel.values[known, time].sum(), "total"
    if panel.weights is not None:
        weights = panel.weights[known, time] + 1e-30
        latest, word = np.average(panel.values[known, time], weights=weights), "mean"
    lacking = f", without {counted(int((~known).sum()), 'series', 'series')}" * (not known.all())
    span = panel.notes[-1].removeprefix(f"{panel.source}: ")
    shown = number_texts([latest], ",.0f" if float(latest).is_integer() else None)[0]
    return f"{span}. The latest {word} is {shown}{lacking}."


def _understood(found: Survey, panel: Panel) -> Iterator[str]:
    yield f"{panel.source}: {in_brief(panel)}"
    for chain in found.hierarchy:
        places = [panel.key_names.index(name) for name in chain]
        yield f"By {', then '.join(chain)}:"
        yield from _branches(sorted({tuple(key[p] for p in places) for key in panel.keys}), "  ")
    checks = [note for note in panel.notes if "the file's own" in note or "left out" in note]
    for text in dict.fromkeys([*checks, *panel.warnings]):
        text = text.removeprefix(f"{panel.source}: ").removesuffix(".")
        yield f"{text[0].upper()}{text[1:]}."


def _branches(paths: list[tuple[str, ...]], indent: str) -> Iterator[str]:
    if len(paths[0]) == 1:
        yield indent + some_of([label for (label,) in paths], 8)
        return
    below = {label: [path[1:] for path in group] for label, group in groupby(paths, itemgetter(0))}
    for label, rest in list(below.items())[:_MOST_BRANCHES]:
        if len(rest) == 1 and set(rest[0]) == {label}:
            yield indent + label
        elif len(rest[0]) == 1:
            yield from _branches(rest, f"{indent}{label}: ")
        elif len(indent) > 2:
            yield f"{indent}{label}: {counted(len(rest), 'series', 'series')}"
        else:
            yield from (indent + label, *_branches(rest, indent + "  "))
    if len(below) > _MOST_BRANCHES:
        yield f"{indent}and {len(below) - _MOST_BRANCHES:,} more"


def _setting_lines(key: str, value: object, remark: str, indent: str) -> Iterator[str]:
    """A long mapping takes a line for each of its keys."""
    line = f"{indent}{inline_yaml(key)}: {inline_yaml(value)}"
    if len(line) <= _LINE_WIDTH or not isinstance(value, Mapping):
        yield line + remark
        return
    yield f"{indent}{inline_yaml(key)}:{remark}"
    for inner, item in value.items():
        yield from _setting_lines(inner, item, "", indent + "  ")


def _data_lines(found: Survey, panel: Panel) -> list[str]:
    lines, hidden = ["data:"], dict[str, str]()
    for key, value in found.data.items():
        remark = f"  {_comment(found.remarks[key])}" if key in found.remarks else ""
        value = _without_secrets(value, hidden)
        lines += _setting_lines(key, value, remark, "  ")
    for url, variable in hidden.items():
        advice = f"Set the environment variable {variable} to {without_passwords(url)}"
        lines.append("  " + _comment(f"{advice}, with your password for {HIDDEN}."))
    if "holidays" not in found.data and has_days(panel):
        advice = "your country's code, if its holidays matter"
        if found.calendar:
            advice += f". Some unusual days match those of {found.calendar.country}"
        lines.append("  " + _comment(f"holidays: US  # {advice}"))
    if len(found.hierarchy) == 1:
        lines.append(f"hierarchy: {inline_yaml(found.hierarchy[0])}  # outermost first")
    elif found.hierarchy:
        lines.append(
            f"hierarchy: {inline_yaml(found.hierarchy)}  # each list nests; the lists cross"
        )
    if found.other_keys:
        lines.append(_comment(f"Other keys, for more series: {', '.join(found.other_keys)}"))
    return lines


def _without_secrets(value: object, hidden: dict[str, str]) -> object:
    """A setting in which each URL with a password gives way to a variable, listed in `hidden`."""
    if isinstance(value, list):
        return [_without_secrets(item, hidden) for item in value]
    if not isinstance(value, Mapping):
        return value
    kept = {key: _without_secrets(item, hidden) for key, item in value.items()}
    if not passwords_in(str(kept.get("url"))):
        return kept
    variable = f"HFCAST_DB_{len(hidden) + 1}" if hidden else "HFCAST_DB"
    return {"url_from": hidden.setdefault(str(kept.pop("url")), variable), **kept}


def _output_lines(panel: Panel) -> list[str]:
    if all(label.isascii() for key in (panel.key_names, *panel.keys) for label in key):
        return []
    return ["output: {byte_order_mark: true}  # so that Excel shows the names in CSV files rightly"]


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


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
