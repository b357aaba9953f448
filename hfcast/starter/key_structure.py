"""Works out from a table's labels which columns are keys, and which keys nest or cross."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from hfcast.core.arrays import IntArray
from hfcast.reading.cells.spellings import Kind, mentions_total
from hfcast.reading.files.table import Table, combine, labels_of, loosely
from hfcast.reading.layout.roles import kind_of_column, sample_of, words_of
from hfcast.starter.measures import is_identifier, measure_of, names_measures

Candidates = Mapping[str, IntArray]  # each column's label codes, by row
BLANK = 0  # the code of a blank cell
# Keys are dropped if they leave repeated rows, and reach neither so many rows to a time nor this
# share of series times periods. These are judgements.
_LEAST_GAIN = 1.3
_LEAST_FULLNESS = 0.3  # of series times periods


def _count(columns: Iterable[IntArray]) -> int:
    """Returns how many combinations of labels occur."""
    listed = list(columns)
    return len(combine(listed, len(listed[0]))[1]) if listed else 1


def key_candidates(table: Table, taken: set[int]) -> tuple[Candidates, Candidates]:
    """Returns the columns that could be keys: those of words, and those of whole numbers."""
    words: dict[str, IntArray] = {}
    numbers: dict[str, IntArray] = {}
    for position, name in sorted(enumerate(table.names), key=lambda c: _is_code(table, c[0])):
        kind = kind_of_column(table, position)
        if position in taken or kind is Kind.BLANK:
            continue
        is_whole = all(map(str.isdecimal, sample_of(table, position)))
        if kind is Kind.NUMBER and (
            not is_whole
            or (measure_of(name).words and not is_identifier(words_of(name).rpartition(" ")[2]))
        ):
            continue
        labels = table.columns[position].labels()
        # One mistyped label must not hide a key; loading then points it out.
        alike = labels_of([loosely(label) for label in labels.names])
        is_word = kind is not Kind.NUMBER or is_identifier(name)
        codes = np.where(alike.among([""]), BLANK, alike.codes + 1)
        (words if is_word else numbers)[name] = codes[labels.codes]
    return words, numbers


def _is_code(table: Table, position: int) -> bool:
    """Whether a column holds codes, and not words.

    Of two columns that say the same, a reader wants the one in words.
    """
    sample = sample_of(table, position)[:20]
    return not any(re.search(r"[^\W\d]{3}", text) and not text.isupper() for text in sample)


def choose_keys(times: IntArray, words: Candidates, numbers: Candidates) -> Candidates:
    """Chooses the key columns: the fewest that tell apart rows with the same time, and any parents.

    Columns of numbers are tried last, as they are more often measures than labels.
    """
    columns = {**words, **numbers}
    sizes = {name: _count([codes]) for name, codes in columns.items()}
    # A label that seldom recurs, such as an invoice number, names no series.
    usable = [name for name in columns if 1 < sizes[name] <= len(times) / 2]
    usable.sort(key=lambda name: (name in numbers, sizes[name]))

    length = _count([times])

    def told_apart(names: list[str]) -> int:
        return _count([times, *(columns[name] for name in names)]) if names else length

    chosen: list[str] = []
    reached = told_apart(chosen)
    for name in usable:
        if reached == len(times):
            break
        more = told_apart([*chosen, name])
        # A key multiplies the series; it does not scatter them, as a measure or a remark would.
        fullness = more / (_count(columns[key] for key in [*chosen, name]) * length)
        if more > 1.01 * reached and (name in words or fullness > 0.5):
            chosen, reached = [*chosen, name], more
    for name in list(chosen):
        if told_apart(others := [other for other in chosen if other != name]) == reached:
            chosen = others
    # A remark, such as the weather's, may part the odd pair of repeated rows, and leave others.
    cells = length * _count(columns[name] for name in chosen)
    if reached < min(len(times), _LEAST_GAIN * length, _LEAST_FULLNESS * cells):
        chosen = []
    keys = {name: columns[name] for name in chosen}
    leaves, firsts = combine(keys.values(), len(times))
    for name in usable:
        if name in keys or (name in numbers and sizes[name] > len(firsts) / 2):
            continue
        if sizes[name] <= length and told_apart([name]) == length:  # such as the year
            continue
        if (codes := _latest_labels(columns[name], leaves, times)) is None:
            continue
        size = _count([codes])
        # A code that only some series have, as countries do and continents do not, groups nothing.
        written = firsts[codes[firsts] != BLANK]
        is_alias = any(
            _count([codes[written]])
            == _count([other[written]])
            == _count([codes[written], other[written]])
            for other in (leaves, *keys.values())
        )
        if size > 1 and (not is_alias or names_measures(name)):
            keys[name] = codes
    return {name: keys[name] for name in columns if name in keys}


def _latest_labels(codes: IntArray, leaves: IntArray, times: IntArray) -> IntArray | None:
    """Returns, for each row, the latest parent label in `codes` that the row's series has had.

    A few series may have moved to another parent. It returns None if the labels change too much, or
    overlap in time, to be parents.
    """
    pairs, firsts = combine([leaves, codes], len(codes))
    homes = np.bincount(leaves[firsts])
    if homes.max() == 1:
        return codes
    if (homes > 1).mean() > 0.5 or homes.max() > 3:
        return None
    spans = pd.Series(times).groupby(pairs).agg(["min", "max"]).assign(leaf=leaves[firsts])
    spans = spans.sort_values(["leaf", "min"])
    if ((spans["min"] <= spans["max"].shift()) & spans.leaf.duplicated()).any():
        return None
    latest = spans.drop_duplicates("leaf", keep="last").index.to_numpy()
    return codes[firsts[latest]][leaves]


def hierarchy_of(table: Table, keys: Candidates) -> list[list[str]]:
    """Returns the keys as lists of nested keys, in the order of the table's columns.

    Rows of totals are left out, since a label such as Total recurs under every parent.
    """
    labels = {name: table.labels(name, "hierarchy") for name in keys}
    totals = np.zeros(len(table.lines), dtype=bool)
    for key in labels.values():
        totals |= key.among(n for n in key.names if mentions_total(n) or n in ("", "All"))
    rows = np.flatnonzero(~totals | totals.all())
    # In a tree of uneven depth, the deeper levels have more blanks.
    names = sorted(keys, key=lambda name: ((keys[name] == BLANK).sum(), len(labels[name].names)))
    chains = arrange({name: keys[name][rows] for name in names})
    return sorted(chains, key=lambda chain: min(map(table.names.index, chain)))


def arrange(keys: Candidates) -> list[list[str]]:
    """Sorts keys into lists of nested keys, outermost first.

    Keys in different lists are crossed.
    """
    sizes = {name: _count([codes]) for name, codes in keys.items()}

    def nests(inner: str, outer: str) -> bool:
        # A few names may recur under two parents, as Portland does.
        pairs = _count([keys[inner], keys[outer]])
        return pairs == sizes[inner] or pairs <= min(
            1.25 * sizes[inner], 0.7 * sizes[inner] * sizes[outer]
        )

    chains: list[list[str]] = []
    for name in sorted(keys, key=sizes.__getitem__):
        parents = [chain for chain in chains if nests(name, chain[-1])]
        if parents:
            max(parents, key=lambda chain: sizes[chain[-1]]).append(name)
        else:
            chains.append([name])
    return chains
