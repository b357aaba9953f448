"""Works out from a table's labels which columns are keys, and which keys nest or cross."""

from collections.abc import Iterable, Mapping

from hfcast.core.arrays import IntArray
from hfcast.data.files.table import combine

Candidates = Mapping[str, IntArray]  # each column's label codes, by row


def _count(columns: Iterable[IntArray]) -> int:
    """How many combinations of labels occur."""
    listed = list(columns)
    return len(combine(listed, len(listed[0]))[1]) if listed else 1


def choose_keys(times: IntArray, words: Candidates, numbers: Candidates) -> list[str]:
    """The fewest columns that tell a time's rows apart, and the columns that group those.

    Columns of numbers are drawn on last, as they are more often measures than labels.
    """
    columns = {**words, **numbers}
    sizes = {name: _count([codes]) for name, codes in columns.items()}
    # A label that seldom recurs, such as an invoice number, names no series.
    usable = [name for name in columns if 1 < sizes[name] <= len(times) / 2]
    usable.sort(key=lambda name: (name in numbers, sizes[name]))

    def told_apart(names: list[str]) -> int:
        return _count([times, *(columns[name] for name in names)])

    chosen: list[str] = []
    reached = told_apart(chosen)
    for name in usable:
        if reached == len(times):
            break
        more = told_apart([*chosen, name])
        # A key multiplies the series; it does not scatter them, as a measure or a remark would.
        fullness = more / (_count(columns[key] for key in [*chosen, name]) * told_apart([]))
        if more > 1.01 * reached and (name in words or fullness > 0.5):
            chosen, reached = [*chosen, name], more
    for name in list(chosen):
        if told_apart(others := [other for other in chosen if other != name]) == reached:
            chosen = others
    leaves = _count(columns[name] for name in chosen)
    for name in usable:
        constant_in_leaf = _count(columns[key] for key in [*chosen, name]) == leaves
        alias = any(
            sizes[name] == sizes[key] == _count([columns[name], columns[key]]) for key in chosen
        )
        if constant_in_leaf and not alias:
            chosen.append(name)
    return [name for name in columns if name in chosen]


def arrange(keys: Candidates) -> list[list[str]]:
    """Chains of nested keys, outermost first. Different chains cross."""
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
    order = list(keys)
    return sorted(chains, key=lambda chain: min(map(order.index, chain)))
