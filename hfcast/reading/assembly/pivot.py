"""Lays records out as a matrix of series by periods, merging those that share a cell."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.errors import counted, some_of
from hfcast.reading.assembly.time_grid import TimeGrid, spell
from hfcast.reading.assembly.timeline import check_size
from hfcast.reading.cells.dates import in_change_hours
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.cells.times import periods_in_a_day
from hfcast.reading.files.table import combine
from hfcast.reading.frequencies import DAY, HOUR
from hfcast.reading.layout.records import Records
from hfcast.reading.questions import HINT, LEAD, Choice, Question
from hfcast.reading.reading_options import ROW_NUMBER, ReadingOptions, TimeParts


@dataclass(frozen=True)
class Pivot:
    """The position of each record in a matrix of series by periods."""

    keys: list[tuple[str, ...]]  # in the order of the file
    first: int  # the position on the grid of the first column
    present: BoolArray  # (leaf, period) whether any record belongs there
    skipped: BoolArray  # (period,) the hours that the clocks jump over
    cells: IntArray  # (record,) flat positions in the matrix
    repeats: BoolArray  # (record,) the second pass through an hour
    merge: str | None  # how records that share a cell become one, if any do

    def matrix(self, numbers: FloatArray, repeat: str, merge: str | None = None) -> FloatArray:
        """Lays one number for each record out as (series, period).

        `repeat` is the rule for the hour that comes twice: sum, mean or first.
        """
        matrix = np.full(self.present.size, np.nan)
        once = ~self.repeats if self.repeats.any() else slice(None)
        cells, merged = self._merged(numbers, once, merge)
        matrix[cells] = merged
        if self.repeats.any() and repeat != "first":
            cells, merged = self._merged(numbers, self.repeats, merge)
            both = matrix[cells] + merged
            matrix[cells] = both if repeat == "sum" else both / 2
        return matrix.reshape(self.present.shape)

    def _merged(
        self, numbers: FloatArray, rows: BoolArray | slice, merge: str | None
    ) -> tuple[IntArray, FloatArray]:
        if self.merge is None:
            return self.cells[rows], numbers[rows]
        groups, rule = pd.Series(numbers[rows]).groupby(self.cells[rows]), merge or self.merge
        merged = groups.agg(rule)
        if rule == "sum":  # a sum that lacks a part is unknown
            merged = merged.where(groups.count() == groups.size())
        return merged.index.to_numpy(), merged.to_numpy()


def leaves_of(records: Records) -> tuple[IntArray, list[tuple[str, ...]]]:
    """Returns each record's series, and each series' keys."""
    keys = records.keys.values()
    leaves, firsts = combine((key.codes for key in keys), len(records.lines))
    labels = [np.array(key.names, dtype=object)[key.codes[firsts]].tolist() for key in keys]
    return leaves.astype(np.int32), list(zip(*labels, strict=True)) if labels else [()]


def pivot(records: Records, grid: TimeGrid, options: ReadingOptions) -> Pivot:
    """Places each record in its series and period, settling duplicates and clock changes."""
    leaves, keys = leaves_of(records)
    stamps, codes = records.times.stamps, records.times.codes
    known = np.where(np.isnat(stamps.times), stamps.times[codes[0]], stamps.times)
    positions = grid.positions(known)
    used = positions[pd.unique(codes)]
    first, length = int(used.min()), int(np.ptp(used)) + 1
    check_size(records, grid, length, len(keys))
    cells = (
        leaves * length + (positions - first).astype(np.int32)[codes]
    )  # the size limit fits 32 bits
    present = np.zeros((len(keys), length), dtype=bool)
    present.ravel()[cells] = True
    hourly = grid.spacing.length <= HOUR
    repeats, merge = stamps.repeats[codes] & hourly, None
    if np.count_nonzero(present) < len(cells):
        doubled = pd.Series(2 * cells + repeats).duplicated().to_numpy()
        if hourly and options.duplicates == "error":
            repeats, doubled = _unmarked_repeats(records, cells, repeats, doubled, options)
        if doubled.any():
            if options.duplicates == "error":
                raise _duplicate_error(records, cells, doubled, options)
            merge = options.duplicates
            merged = counted(int(doubled.sum()), "further row")
            records.source.note(f"{merged} for the same series and time merged by {merge}")
    _report_repeats(records, repeats, options)
    skipped = np.zeros(length, dtype=bool)
    if hourly:
        skipped = _skipped_hours(grid, first, np.logical_or.reduce(present), options.time_zone)
    return Pivot(keys, first, present, skipped, cells, repeats, merge)


def repeat_rule(options: ReadingOptions, aggregate: str, final: TimeGrid) -> str:
    """Returns how to merge the hour that comes twice: `first`, `sum` or `mean`.

    A day's sum holds all of its 25 hours; anywhere else the two passes are averaged.
    """
    if options.clock_change == "first":
        return "first"
    return "sum" if aggregate == "sum" and final.spacing.length >= DAY else "mean"


def _unmarked_repeats(
    records: Records,
    cells: IntArray,
    repeats: BoolArray,
    doubled: BoolArray,
    options: ReadingOptions,
) -> tuple[BoolArray, BoolArray]:
    """Moves rows from `doubled` to `repeats`, if they are the hour that a clock change repeats."""
    rows = np.flatnonzero(doubled)
    times = records.times.take(rows).by_row
    by_day = pd.Series(times).groupby(times.astype("datetime64[D]").astype(np.int64))
    one_hour = by_day.transform("max") - by_day.transform("min") < pd.Timedelta(hours=1)
    second = ~pd.Series(cells[rows]).duplicated().to_numpy()
    changed = np.zeros(len(cells), dtype=bool)
    changed[rows] = one_hour.to_numpy() & second & in_change_hours(times, options.time_zone, False)
    return repeats | changed, doubled & ~changed


def _report_repeats(records: Records, repeats: BoolArray, options: ReadingOptions) -> None:
    if not repeats.any():
        return
    row = int(repeats.argmax())
    time = spell(records.times.by_row[row])
    if options.clock_change == "error":
        raise records.source.error(
            f"{time} comes twice, as the clocks go back. Set data.clock_change to merge or first.",
            records.lines[row],
        )
    outcome = "the first is kept" if options.clock_change == "first" else "the two are merged"
    records.source.warn(
        f"an hour comes twice where the clocks go back ({time}), and {outcome}. "
        "To change that, set data.clock_change."
    )


def _skipped_hours(grid: TimeGrid, first: int, present: BoolArray, zone: str | None) -> BoolArray:
    """Marks the one hour that no series has on a day when the clocks go forward."""
    absent = np.flatnonzero(~present)
    times = grid.starts(first, first + len(present))[absent]
    _, day, counts = np.unique(times.astype("M8[D]"), return_inverse=True, return_counts=True)
    skipped = np.zeros(len(present), dtype=bool)
    skipped[absent] = in_change_hours(times, zone, True) & (
        counts[day] * grid.spacing.length == HOUR
    )
    return skipped


def _duplicate_error(
    records: Records, cells: IntArray, doubled: BoolArray, options: ReadingOptions
) -> Question:
    rows = np.flatnonzero(cells == cells[doubled.argmax()])
    source, table = records.source, records.table
    labels = {name: key.names[key.codes[rows[0]]] for name, key in records.keys.items()}
    if blank := [name for name, label in labels.items() if not label]:
        return blank_key_error(records, blank[0], rows[0], options)
    cure = "set data.duplicates to sum, mean, first or last"
    in_table = np.searchsorted(table.lines, records.lines[rows[:50]]).clip(0, len(table.lines) - 1)
    telling = [
        f"'{name}'"
        for name, column in zip(table.names, table.columns, strict=True)
        if len(texts := {column.text(row) for row in in_table}) > 1
        and all(kind_of(text) is Kind.TEXT or text.isdecimal() for text in texts)
        and name != records.value_name
        # A label that seldom recurs, such as an order number, names no series.
        and len(column.labels().names) <= max(len(table.lines) / 2, len(rows))
    ]
    if telling:
        cure = (
            f"they differ in {some_of(telling)}: add what tells series apart to the hierarchy "
            f"or to data.filter, or {cure}"
        )
    if len(np.unique(np.unique(cells, return_counts=True)[1])) > 2:
        cure += (
            ". If the rows are single sales, set `data.duplicates: sum`, `data.absent: zero` "
            "and data.frequency"
        )
    shown = [f"{source.line(records.lines[row])} ({records.values[row]:.10g})" for row in rows[:99]]
    series = "".join(f"{name} '{label}', " for name, label in labels.items())
    return source.question(
        f"{len(rows):,} rows are for {series}time {spell(records.times.by_row[rows[0]])}: "
        f"{some_of(shown, 3)}. In all, {counted(int(doubled.sum()), 'row repeats', 'rows repeat')} "
        f"an earlier one. {cure[0].upper()}{cure[1:]}.",
        [
            Choice("each is a part, so add them up", {"duplicates": "sum"}),
            Choice("each is a reading, so average them", {"duplicates": "mean"}),
            Choice("a later row corrects an earlier one", {"duplicates": "last"}),
            *_as_periods_of_a_day(records, cells, options),
        ],
    )


def _as_periods_of_a_day(
    records: Records, cells: IntArray, options: ReadingOptions
) -> list[Choice]:
    """Offers the choice to read each date's rows as the hours, or shorter periods, of that day.

    The list is empty unless a date has as many rows as a day has periods, such as 24 or 48.
    """
    counts = np.unique(cells, return_counts=True)[1]
    is_whole = periods_in_a_day(counts.max()) and periods_in_a_day(float(np.median(counts)))
    day = options.time.columns if isinstance(options.time, TimeParts) else {"date": options.time}
    if records.keys or not (is_whole and options.time and [*day][-1] in ("date", "day")):
        return []
    time = {**day, "period": ROW_NUMBER}
    return [Choice("each date's rows are its periods, in order", {"time": time}, HINT)]


def blank_key_error(records: Records, name: str, row: int, options: ReadingOptions) -> Question:
    """Returns the question of whether a blank key is a series of its own, or the label above.

    A list of single sales never omits a repeated label, so there `init` takes the first answer.
    """
    own, evidence = (
        options.renaming(name, "", "(blank)"),
        LEAD if options.duplicates == "sum" else 0,
    )
    choices = [Choice("they are a series of their own", own, evidence)]
    if records.table.matches(name) and name not in options.fill_down:
        choices.append(Choice("the label above holds", {"fill_down": [*options.fill_down, name]}))
    problem = f"the key '{name}' is blank in some rows. Set data.rename or data.fill_down."
    return records.source.question(problem, choices, records.lines[row])
