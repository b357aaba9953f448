"""Sets aside the rows that have no time, such as notes and totals."""

import re
from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import BoolArray, TimeArray
from hfcast.core.errors import InputError, counted, some_of
from hfcast.reading.cells.spellings import Kind, kind_of, mentions_total
from hfcast.reading.cells.times import Times, read_times
from hfcast.reading.files.table import (
    Table,
    all_blank,
    shortened,
)
from hfcast.reading.layout.year_totals import names_longer_period, numbers_in, year_totals
from hfcast.reading.questions import PROOF, Choice, Question
from hfcast.reading.reading_options import ReadingOptions

_MOST_STRAYS = 2000  # rows with values and no time; with more, the time is misread. A judgement.
_MOST_LABELS = 20  # labels of such rows that are still offered for exclusion. A judgement.
_SUMMARY = re.compile(r"(?i)\b(average|avg|mean|median|m(in|ax)(imum)?|annual|ytd|change)\b")


def dated_rows(
    table: Table, time_columns: dict[str, int], values: Sequence[int], options: ReadingOptions
) -> tuple[Table, Times]:
    """Returns the rows that have a time, and their times.

    Any other row must be a note, a total or a repeated header.
    """
    times = read_times(table, time_columns, options)
    undated = np.isnat(times.stamps.times)[times.codes]
    if not undated.any():
        return table, times
    others = table.take(undated)
    noted = ~all_blank(others.columns)
    summaries = _summaries(table, times, time_columns, values, options)[undated]
    skipped = []
    strays, last = [], table.lines[~undated].max(initial=0)
    for row in np.flatnonzero(noted).tolist():
        texts = [column.text(row) for column in others.columns]
        numbers = [texts[place] for place in values if kind_of(texts[place]) is Kind.NUMBER]
        # A template's formulas give zeros in the rows that are still to be filled in.
        has_value = any(text.strip("0.,") or others.lines[row] < last for text in numbers)
        is_header = all(text in header for text, header in zip(texts, table.headers, strict=True))
        is_note = sum(map(bool, texts)) == 1 and not has_value
        if (has_value or undated.all()) and not (
            is_note or is_header or summaries[row] or _is_total(texts, time_columns)
        ):
            strays.append(row)
            if len(strays) > _MOST_STRAYS:
                break
        shown = " ".join(texts[place] for place in time_columns.values()).strip()
        shown = shortened(shown or next(filter(None, texts)))
        skipped.append(f"{table.source.line(others.lines[row])}: '{shown}'")
    if len(strays) == 1 and values and not _has_digits(others, strays[0], time_columns):
        kept = ~undated | (table.lines == others.lines[strays[0]])
        if _ends_in_its_sum(table.take(kept), others.lines[strays[0]], values[0], options):
            strays.clear()
    if strays:
        dated = table.take(~undated), times.take(~undated)
        raise _stray_error(others.take(np.array(strays)), *dated, time_columns, options)
    if skipped:
        table.source.warn(
            f"skipped {counted(len(skipped), 'row')} with no time, such as notes and totals "
            f"({skipped[0]}). If one is data, give it a time."
        )
    return table.take(~undated), times.take(~undated)


def _summaries(
    table: Table,
    times: Times,
    time_columns: dict[str, int],
    values: Sequence[int],
    options: ReadingOptions,
) -> BoolArray:
    """Marks the rows that are totals for longer periods, such as a year among months.

    A single such time is more likely a typing slip, unless its value proves it a total.
    """
    positions, dated = list(time_columns.values()), ~np.isnat(times.by_row)
    if dated.any() and len(positions) == 1:
        texts, usual = table.columns[positions[0]].labels(), int(dated.argmax())
        undated = (texts.names[code] for code in np.unique(texts.codes[~dated]))
        longer = [t for t in undated if names_longer_period(t, texts.names[texts.codes[usual]])]
        if len(longer) > 1:
            return texts.among(longer)
    return year_totals(table, times.by_row, positions, values[0], options) if values else dated


def _is_total(texts: list[str], time_columns: dict[str, int]) -> bool:
    written = [texts[position] for position in time_columns.values()]
    return any(map(mentions_total, written if all(written) else texts))


def _has_digits(table: Table, row: int, time_columns: dict[str, int]) -> bool:
    return any(c.isdigit() for p in time_columns.values() for c in table.columns[p].text(row))


def _ends_in_its_sum(table: Table, line: int, value: int, options: ReadingOptions) -> bool:
    """Whether this line is the table's last, and the total of the others, whatever it is called."""
    if table.lines[-1] != line:
        return False
    numbers = numbers_in(table, value, options)
    return bool(np.isclose(numbers[-1], np.nansum(numbers[:-1]), rtol=1e-4))


def _stray_error(
    strays: Table, dated: Table, times: Times, time_columns: dict[str, int], options: ReadingOptions
) -> InputError:
    """Returns the error for rows with values and no time.

    It offers to leave them out, if a few labels mark just those.
    """
    error = _time_error(strays, time_columns, bool((dated.lines < strays.lines[0]).any()))
    if len(strays.lines) > min(_MOST_STRAYS, len(dated.lines) - 2):
        return error
    is_inside = ((strays.lines > dated.lines[0]) & (strays.lines < dated.lines[-1])).any()
    for position in time_columns.values():
        name, labels = strays.names[position], strays.columns[position].labels().names
        if len(labels) > _MOST_LABELS or dated.columns[position].labels().among(labels).any():
            continue
        is_worded = all(labels) and not any(map(str.isdigit, "".join(labels)))
        # Among the dated rows, it may be a mistyped time. Then a period lacks a row.
        if is_inside and not _are_complete(times.by_row):
            continue
        exclude = {"exclude": {**options.exclude, name: [*options.exclude.get(name, ()), *labels]}}
        meaning = f"leave out the rows with no time: {some_of(list(map(repr, labels)))}"
        is_summary = is_worded and all(map(_SUMMARY.search, labels))
        return Question(str(error), [Choice(meaning, exclude, PROOF if is_summary else 0)])
    return error


def _are_complete(times: TimeArray) -> bool:
    """Whether the times are evenly spaced, and all occur equally often."""
    distinct, counts = np.unique(times, return_counts=True)
    steps = np.diff(distinct).astype(float)
    return bool(len(steps) and steps.max() < 1.5 * steps.min() and np.ptp(counts) == 0)


def _time_error(table: Table, time_columns: dict[str, int], has_time_above: bool) -> InputError:
    """Returns the error that says why the table's first row has no time."""
    positions = list(time_columns.values())
    texts = [table.columns[position].text(0) for position in positions]
    if "" in texts:
        cure = "If the time above holds, add the column to data.fill_down"
        if not has_time_above:
            cure = "Fill it in, or name another column in data.time"
        return table.cell_error(
            0,
            positions[texts.index("")],
            f"leaves a value with no time. {cure}; if the row is a total, delete it.",
        )
    if len(positions) == 1:
        return table.cell_error(
            0,
            positions[0],
            "is not a time like the others. Correct it, or set data.date_format, such as "
            "'%d.%m.%Y'. If another table starts here, set data.until.",
        )
    parts = ", ".join(f"{part} '{text}'" for part, text in zip(time_columns, texts, strict=True))
    return table.source.error(
        f"{parts} is not a time. Correct it, or check data.time.", table.lines[0]
    )
