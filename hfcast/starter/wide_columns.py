"""Decides whether several columns of numbers are series of one thing, or different things."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import InputError, some_of
from hfcast.reading.assembly.sums import find_sums
from hfcast.reading.cells.numbers import read_numbers
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table
from hfcast.reading.layout.roles import words_of
from hfcast.reading.questions import HINT, LEAD, PROOF, Choice, Question
from hfcast.starter.belonging import are_opposed, evidence_of_parts, names_a_dimension
from hfcast.starter.measures import (
    Measure,
    has_versions,
    is_cause,
    is_derived,
    is_identity,
    is_named_total,
    is_quantity,
    likeliest_value,
    measure_of,
    names_one_quantity,
)

_SAMPLED_ROWS = 1000  # the latest rows, by which the columns are compared. A judgement.
_MOST_CHOICES = 12
_PIVOT = re.compile(r"(sum|count|summe|somme|suma|soma|som) (of|von|de|van|z) ", re.IGNORECASE)
_MANY_COLUMNS = 4  # past this many, one long name does not settle the value. A judgement.
_SMALL_COUNTS = 10  # a column that stays under this holds small counts. A judgement.


def series_columns(
    table: Table, numeric: list[int], has_keys: bool, options: DataOptions, cycle: int
) -> list[int]:
    """Returns the columns to add up, or none if one column is the value."""
    if len(numeric) < 2:
        return []
    rows = _sample(table, numeric, options)
    measures = _measures(table, rows)
    # A latitude, say, is the same in every row, and a row's number is always one more.
    constant = {
        p for p, row in rows.items() if row.min() == row.max() != 0 or (np.diff(row) == 1).all()
    }
    varying = [p for p in numeric if p not in constant and not measures[p].is_switch] or numeric
    series = [p for p in varying if _may_be_a_part(table.names[p])] or varying
    if summed := _under_a_total(table, varying, series, rows, measures):
        return summed
    groups: dict[Measure, list[int]] = {}
    for position in series:
        groups.setdefault(measures[position], []).append(position)
    if not has_keys and len(varying) > 1 and header_lines(table, numeric):
        return numeric  # the keys that the lines give are judged like any others
    best, widest = likeliest_value(table, series), max(groups.values(), key=len)
    is_named = bool(measures[best].words) or not names_one_quantity(table.names[best])
    # Among many kinds of weather, one that is not known for such is no likelier than the rest.
    if len(series) == 1 and len(varying) > 3 and not (is_named or measures[best].unit):
        raise _which_columns(table, [[position] for position in varying], best, False)
    # Among many columns, a long name with a word such as `quantity` in it is no more than a hint.
    is_wordy = len(words_of(table.names[best]).split()) > 2
    if is_wordy and len(series) > _MANY_COLUMNS and groups[measures[best]] == [best]:
        raise _which_columns(table, [[position] for position in series], best, False)
    if len(series) == 1 or (has_keys and is_named and (len(groups) > 1 or len(series) == 2)):
        return []
    own, values = groups[measures[best]], np.array([rows[position] for position in widest])
    evidence = _evidence_of_parts(table, widest, values, cycle)
    if len(groups) == 1 and evidence >= LEAD:
        return series
    has_rival = (
        own != widest and len(widest) > 1 and measures[widest[0]].unit == measures[best].unit != ""
    )
    if own == [best] and measures[best].words and not has_rival:
        return []
    is_minor = has_rival and np.nansum(rows[best]) < np.nansum(values) / 2
    sum_first = is_minor or (len(groups) == 1 and evidence >= HINT)
    raise _which_columns(table, [own, *groups.values()], best, sum_first)


def _may_be_a_part(name: str) -> bool:
    return not (is_cause(name) or is_derived(name))


def _measures(table: Table, rows: Mapping[int, FloatArray]) -> dict[int, Measure]:
    """Returns what each column measures.

    If many columns hold small counts, a column of 0 and 1 is taken as a count and not a flag.
    """
    measures = {position: measure_of(table.names[position], row) for position, row in rows.items()}
    small = sum(1 < np.nanmax(row, initial=0) < _SMALL_COUNTS for row in rows.values())
    if small <= len(rows) / 4:
        return measures
    return {position: each._replace(is_switch=False) for position, each in measures.items()}


def header_lines(table: Table, positions: Sequence[int]) -> list[int]:
    """Returns the positions of the header lines, if there are several and all can be keys.

    Such a line labels every column, with at least two different labels. Otherwise the list is
    empty.
    """
    lines = zip(*(table.headers[position] for position in positions), strict=True)
    used = {depth: line for depth, line in enumerate(lines) if any(line)}
    is_keyed = len(used) > 1 and all(len(set(line)) > 1 and all(line) for line in used.values())
    return list(used) if is_keyed else []


def _sample(table: Table, numeric: list[int], options: DataOptions) -> dict[int, FloatArray]:
    latest = table.take(slice(-_SAMPLED_ROWS, None))
    latest = replace(latest, source=latest.source.fresh())
    try:
        return dict(zip(numeric, read_numbers(latest, numeric, options), strict=True))
    except Question as question:
        if question.is_evident:
            raise
    except InputError:
        pass
    # What is wrong with a column matters only if it is used, and loading then says so.
    rows = {position: np.full(len(latest.lines), np.nan) for position in numeric}
    for position in numeric:
        with suppress(InputError):
            rows[position] = read_numbers(latest, [position], options)[0]
    return rows


def _under_a_total(
    table: Table,
    varying: list[int],
    series: list[int],
    rows: Mapping[int, FloatArray],
    measures: Mapping[int, Measure],
) -> list[int]:
    """Returns the columns that belong together because one of them is their total, or none.

    An accounting identity, such as sales = cost + profit, does not count.
    """
    names = [table.names[position] for position in varying]
    if header_lines(table, varying):
        return []
    sums = find_sums([(name,) for name in names], np.array([rows[p] for p in varying]))
    if any(is_identity(names[total], (names[row] for row in sums[total])) for total in sums):
        return []
    involved = {varying[row] for total, parts in sums.items() for row in (total, *parts)}
    everything = np.nansum([rows[position] for position in varying])
    named = (np.nansum(rows[p]) for p in varying if is_named_total(table.names[p]))
    if not sums and any(abs(everything - 2 * total) < 0.1 * total for total in named):
        return varying
    units = {measures[position].unit for position in involved}
    return [p for p in varying if p in involved or (p in series and measures[p].unit in units)]


def _evidence_of_parts(table: Table, positions: list[int], values: FloatArray, cycle: int) -> float:
    """Returns the evidence, in bits, that the columns are parts of one quantity and can be added.

    It is for columns with no total to prove that. Unless a name or heading settles it, any sign
    that they measure different things gives 0.
    """
    names = [table.names[position] for position in positions]
    if any(map(is_named_total, names)) or _share_a_heading(table, positions):
        return PROOF
    sizes = np.sort(np.nansum(np.abs(values), axis=1))
    is_whole = [
        np.array_equal(row, row.round(), equal_nan=True) for row in values[values.any(axis=1)]
    ]
    # A name with a unit is more often a quantity's than a place's. One may hold the others.
    may_hold = measure_of(names[0]).unit and len(names) > 2 and sizes[-1] > sizes[:-1].sum()
    are_few = len(names) <= 4
    differ = are_few and (len(set(is_whole)) > 1 or sizes[-1] > 1000 * sizes[0] > 0)
    # Sales beside Sales LY is no part of a whole.
    is_qualified = any(words_of(name) in measure_of(name).words for name in names)
    is_doubtful = (
        may_hold or differ or is_qualified or are_opposed(names) or has_versions(values, cycle)
    )
    are_named = all(any(table.headers[position]) for position in positions)
    return 0.0 if is_doubtful or not are_named else evidence_of_parts(names)


def _share_a_heading(table: Table, positions: list[int]) -> bool:
    """Whether one label spans the columns and says what they are, as a pivot table's does."""
    spanning = set(table.headers[positions[0]][:-1]).intersection(
        *(table.headers[p] for p in positions)
    )
    lines_above = [*(header[:-1] for header in table.headers), *table.above[-2:]]
    corner = [text for line in lines_above for text in line]
    return any(_PIVOT.match(text) for text in corner) or any(
        is_quantity(label) or names_a_dimension(label) for label in spanning
    )


def _which_columns(table: Table, groups: list[list[int]], best: int, sum_first: bool) -> Question:
    choices = []
    for group in dict.fromkeys(tuple(group) for group in groups if len(group) > 1):
        names = [table.names[position] for position in group]
        choices.append(Choice(f"add up {some_of(names)}", {"value": names}))
    singles = dict.fromkeys(table.names[p] for p in [best, *(p for group in groups for p in group)])
    alone = [Choice(f"forecast '{name}' alone", {"value": name}) for name in singles]
    choices = [*choices, *alone] if sum_first else [alone[0], *choices, *alone[1:]]
    return table.source.question(
        "nothing shows that the columns of numbers add up to one total. Set data.value to the "
        "column to forecast, or to a list of those to add up.",
        choices[:_MOST_CHOICES],
    )
