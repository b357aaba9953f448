"""Writes a first config as commented YAML, which begins with what was understood."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.errors import counted, some_of
from hfcast.core.panel import Panel
from hfcast.core.passwords import HIDDEN, passwords_in, without_passwords
from hfcast.core.window import MOST_ORIGINS, training_needed
from hfcast.reading.questions import inline_yaml
from hfcast.reading.reading_options import as_list
from hfcast.starter.likely_drivers import has_days
from hfcast.starter.survey import Survey

# The periods to forecast by default, at each frequency. These are judgements.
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
_MOST_BRANCHES = 6  # labels shown at each level of the hierarchy
_LAST_VALUES = 4  # totals shown from the end of the data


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
    """Describes the series, their span and the latest total, in two sentences."""
    lacking = int(np.isnan(panel.values[:, -1]).sum())
    without = f", with {counted(lacking, 'series', 'series')} missing" if lacking else ""
    span = panel.notes[-1].removeprefix(f"{panel.source}: ")
    word = "total" if panel.weights is None else "mean"
    return f"{span}. The latest {word} is {_shown(_top_series(panel)[-1:])}{without}."


def _top_series(panel: Panel) -> FloatArray:
    """Returns the total of the known values in each period, or their mean."""
    known, values = np.isfinite(panel.values), np.nan_to_num(panel.values)
    if panel.weights is None:
        top = values.sum(axis=0)
    else:
        weights = known * (panel.weights + 1e-30)
        top = divide((values * weights).sum(axis=0), weights.sum(axis=0), otherwise=0)
    return top[known.any(axis=0)]


def _shown(numbers: FloatArray) -> str:
    are_whole = np.array_equal(numbers, numbers.round())
    form = ",.0f" if are_whole else ",.2f" if np.abs(numbers).max() >= 1 else ".3g"
    return "; ".join(format(number, form) for number in numbers)


def _measure(found: Survey, panel: Panel) -> str:
    totals = {
        label for labels in found.data.get("totals", {}).values() for label in as_list(labels)
    }
    if not found.series_names and isinstance(found.data.get("value"), str):
        names = panel.value_name
    elif found.series_names and not found.data.get("filter"):
        names = f"the columns {some_of([n for n in found.series_names if n not in totals], 8)}"
    else:
        names = "the table's numbers"
    kept = [
        f"{key} is {some_of(as_list(labels))}"
        for key, labels in found.data.get("filter", {}).items()
    ]
    return f"{names}, where {' and '.join(kept)}" if kept else names


def _left_out(found: Survey) -> str:
    data = found.data
    keys = [name for chain in found.hierarchy for name in chain]
    used = {*found.used, *keys, *data.get("filter", ()), *data.get("split", ()), data.get("weight")}
    used |= {
        each if isinstance(each, str) else each.get("name")
        for each in as_list(data.get("regressors", []))
    }
    columns = [name for name in found.columns if name not in used]
    parts = (
        [f"the {'column' if len(columns) == 1 else 'columns'} {some_of(columns, 12)}"]
        if columns
        else []
    )
    for setting, words in (("exclude", "rows or columns"), ("totals", "the totals")):
        for key, labels in data.get(setting, {}).items():
            texts = [label or "blank" for label in as_list(labels)]
            parts += [f"{words} where {key} is {some_of(texts)}"] if texts else []
    parts += [f"any other labels of {key}" for key in data.get("filter", ())]
    parts += [f"the sheets {some_of(found.other_sheets)}"] if found.other_sheets else []
    parts += [f"all from '{data['until']}' on"] if data.get("until") else []
    return "; ".join(parts) or "nothing"


def _understood(found: Survey, panel: Panel) -> Iterator[str]:
    """Yields the lines that open the config: what was read, left out and checked."""
    top = _top_series(panel)
    word, whole = ("Sum", top.sum()) if panel.weights is None else ("Mean", top.mean())
    last = _shown(top[-_LAST_VALUES:])
    yield f"{panel.source}: {in_brief(panel)}"
    yield f"Measure: {_measure(found, panel)}."
    yield f"{word} of all periods: {_shown(np.array([whole]))}. The last ones: {last}."
    yield f"Left out: {_left_out(found)}."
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
    """Yields a setting as YAML: one line, or for a long mapping a line for each key."""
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
    """Returns a setting with each URL that has a password replaced by an environment variable.

    `hidden` collects the variable's name for each URL.
    """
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
    ahead = usual if length > 2 * usual else span
    if horizon < ahead:
        lines += ["forecast:", f"  horizon: {ahead}  # periods to forecast"]
    return lines


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text)
