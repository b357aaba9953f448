"""Drafts a config for a data file: surveys it, loads it, and settles each question that arises."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from hfcast.core.errors import InputError, suggest
from hfcast.core.panel import Panel
from hfcast.reading.assembly.absences import holes_in
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.value_codes import suspected_code
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.sheets import Sheet, files_matching, open_sheets
from hfcast.reading.files.table import Table
from hfcast.reading.load_panel import filed_of, panel_of
from hfcast.reading.questions import Choice, Question, proven
from hfcast.reading.reading_options import ReadingOptions
from hfcast.reading.sql_options import SqlOptions
from hfcast.starter.config_text import config_text, in_brief
from hfcast.starter.file_totals import KeyTotals
from hfcast.starter.finding_tables import find_tables, unread_sheets
from hfcast.starter.likely_drivers import has_days, likeliest_calendar
from hfcast.starter.survey import Survey, survey
from hfcast.starter.unlike_labels import refuse_unlike_labels

Preview = Callable[[Choice], str]
Ask = Callable[[Question, Preview], Choice]
_Files = Mapping[Path, Sequence[Sheet]]
# Zeros seem to be left out from this many holes for each known value, in this many separate runs.
# These are judgements.
_SPARSE, _FEWEST_LULLS = 0.1, 6
_FEWEST_PERIODS = 4  # with fewer, no forecast can be tested
_BLOCK_KEYS = ("path", "sql", "sheet", "columns", "header", "names", "after", "until")


class _Opening(NamedTuple):
    """The settings that decide how a file or database is opened and split into cells."""

    encoding: str | None
    delimiter: str | None
    sql: SqlOptions | None


def starter_config(
    data_file: Path | None,
    config_folder: Path,
    overrides: Mapping[str, object] = MappingProxyType({}),
    ask: Ask | None = None,
) -> str:
    """Drafts a config as commented YAML, and returns it only once the data has loaded with it.

    With no file, the overrides name a server. With nobody to `ask`, an open question is raised.
    """
    with ExitStack() as stack:

        @cache
        def files(options: _Opening) -> _Files:
            reading = ReadingOptions.model_construct(**options._asdict())
            paths: Sequence[Path | None] = files_matching(data_file) if data_file else [None]
            return {
                path or Path(): stack.enter_context(open_sheets(path, reading)) for path in paths
            }

        def attempt(settings: Mapping[str, object]) -> tuple[Survey, Panel]:
            if data_file:
                settings = {"path": _path_from(config_folder, data_file), **settings}
            if isinstance(value := settings.get("value"), list) and len(value) > 1:
                settings = {"layout": "series_columns", **settings}
            given = _validated(settings, config_folder)
            opened = files(_Opening(given.encoding, given.delimiter, given.sql))
            found, panel = _attempt(find_tables(opened, given), settings, config_folder)
            found.other_sheets = unread_sheets(opened, given)
            return found, panel

        return config_text(*_settled(attempt, dict(overrides), ask))


def _settled(
    attempt: Callable[[Mapping[str, object]], tuple[Survey, Panel]],
    settings: dict[str, object],
    ask: Ask | None,
) -> tuple[Survey, Panel]:
    """Repeats `attempt`, answering each question that it raises, until the data loads."""

    def preview(choice: Choice) -> str:
        # Fetching every table of a database could take hours.
        if "sql.table" in choice.settings or choice.lacks_a_date:
            return ""
        try:
            return in_brief(_settled(attempt, choice.applied_to(settings), None)[1])
        except InputError as error:
            return "Another question follows." if isinstance(error, Question) else str(error)

    remarks: dict[str, str] = {}
    while True:
        try:
            found, panel = attempt(settings)
        except Question as question:
            if question.is_evident:
                choice = question.choices[0]
            elif ask:
                choice = ask(question, preview)
            else:
                raise _with_settled(question, settings) from None
            if settings == (settings := choice.applied_to(settings)):
                raise
            key = next(iter(choice.settings))
            remarks[key] = "; ".join(
                dict.fromkeys(filter(None, [remarks.get(key), choice.meaning]))
            )
        else:
            found.remarks |= remarks
            return found, panel


def _with_settled(question: Question, settings: Mapping[str, object]) -> Question:
    """Returns the question with any settled `names`, `split` and `thousands` added to each choice.

    They would otherwise be lost when the user runs the command again.
    """
    taken = {key: settings[key] for key in ("names", "split", "thousands") if key in settings}
    choices = [each._replace(settings={**each.settings, **taken}) for each in question.choices]
    return Question(question.problem, choices)


def _attempt(
    tables: Sequence[Table], settings: Mapping[str, object], folder: Path
) -> tuple[Survey, Panel]:
    given = _validated(settings, folder)
    table = tables[0]
    found = survey(replace(table, source=table.source.fresh()), given)
    first = {key: settings[key] for key in _BLOCK_KEYS if key in settings}
    found.data = {**first, **found.data, **settings}
    if (
        len(given.header or ()) > 1
        and not found.data.get("melt")
        and found.data.get("time") == table.headers[0][-1]
    ):
        found.data.pop("time")  # the word above the times names a header line, not them
    found.remarks = {key: text for key, text in found.remarks.items() if key not in settings}

    def fresh() -> list[Table]:
        """Copies the tables, to collect warnings anew: a later setting may cure an earlier one."""
        return [replace(table, source=table.source.fresh()) for table in tables]

    def load(**changes: object) -> Panel:
        return panel_of(fresh(), _validated(found.data | changes, folder), found.hierarchy)

    options = _validated(found.data, folder)
    filed = filed_of(fresh(), options, found.hierarchy, {})
    # A filter, or the next export, may lack the cells that show it.
    if settled := {k: v for k, v in filed.records.source.settled.items() if k not in settings}:
        raise proven("as the smaller values show", **settled)
    if code := suspected_code(filed, options):
        raise code
    if not found.lists_sales:
        _prove_the_hierarchy(filed, options, found)
    panel = load()
    undecided = "absent" not in found.data and not options.is_wide
    if undecided and options.over_time == "sum" and (zeroed := _with_zeros(panel, load)):
        found.data["absent"], panel = "zero", zeroed
        found.remarks["absent"] = (
            "many rows are absent and none is 0; use `gap` if they are unknown"
        )
    if len(panel.times) < _FEWEST_PERIODS:
        raise table.source.error(
            f"there are only {len(panel.times)} periods, too few to test a forecast on."
        )
    _propose_drivers(found, panel, load)
    return found, panel


def _prove_the_hierarchy(filed: Filed, options: DataOptions, found: Survey) -> None:
    """Checks the hierarchy against the file's labels and totals, and adds the levels they imply."""
    refuse_unlike_labels(filed, options)
    if options.subtotals != "auto":
        return
    keys = [KeyTotals(filed, places, options) for places in filed.places]
    for totals in keys:
        totals.settle()
    for chain, totals in zip(found.hierarchy, keys, strict=True):
        for depth, members in enumerate(totals.levels()):
            name = f"{totals.key} group {depth + 1}" if depth else f"{totals.key} group"
            groups = {name: {"of": totals.key, "members": members}}
            found.data["groups"] = found.data.get("groups", {}) | groups
            found.remarks["groups"] = "as the file's own totals imply"
            chain.insert(-1, name)


def _propose_drivers(found: Survey, panel: Panel, load: Callable[..., Panel]) -> None:
    if found.regressors and "regressors" not in found.data:
        with suppress(InputError):  # a column that cannot be read must not stop the rest
            load(regressors=found.regressors)
            found.data["regressors"] = found.regressors
            found.remarks["regressors"] = (
                "future values are used where the file has them, or else guessed"
            )
    if "holidays" not in found.data and has_days(panel):
        found.calendar = likeliest_calendar(panel)
        if found.calendar and found.calendar.is_plain:
            found.data["holidays"] = found.calendar.country
            found.remarks["holidays"] = "the unusual days match this country's"


def _with_zeros(panel: Panel, load: Callable[..., Panel]) -> Panel | None:
    """Reloads the panel with `absent: zero` if the file seems to omit zeros, or returns None."""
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
    """Returns the file's path as a config in `folder` should give it.

    It is relative while the file lies near, so that the two can move together.
    """
    whole = file.parent.resolve() / file.name
    try:
        relative = Path(os.path.relpath(whole, folder.resolve()))
    except ValueError:  # on another drive
        return whole.as_posix()
    if relative.parts[:2] == ("..", ".."):
        return whole.as_posix()
    prefix = "./" if relative.parts[0].startswith("~") else ""
    return prefix + relative.as_posix()
