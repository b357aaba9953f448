"""Keys that have no column of their own: the parts of packed labels, and groups of labels."""

from collections.abc import Callable

from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table, folded, text_of
from hfcast.reading.reading_options import ReadingOptions

Belongs = Callable[[str], bool]


def header_key_names(options: DataOptions) -> set[str]:
    """The keys that a wide table's headers give, and those derived from them, in lower case."""
    names = set(map(folded, options.header_keys))
    for name, split in options.split.items():
        if folded(name) in names:
            names |= set(map(folded, split.into))
    for name, groups in options.groups.items():
        if folded(groups.of) in names:
            names.add(folded(name))
    return names


def with_derived_keys(table: Table, options: ReadingOptions, belongs: Belongs) -> Table:
    """Adds the columns that `split` and `groups` make.

    `belongs` says which keys are this table's, since a wide table has others in its headers.
    """
    for name, split in options.split.items():
        if belongs(name):
            labels = table.labels(name, "data.split")
            parts = [parts_of(label, split.at, len(split.into)) for label in labels.names]
            for key, texts in zip(split.into, zip(*parts, strict=True), strict=False):
                table = table.with_labels(key, labels.codes, texts)
    for name, groups in options.groups.items():
        if belongs(groups.of):
            labels = table.labels(groups.of, f"data.groups.{name}")
            homes = {
                text_of(label): group
                for group, members in groups.members.items()
                for label in members
            }
            table = table.with_labels(name, labels.codes, [homes.get(x, x) for x in labels.names])
    return table


def parts_of(label: str, separator: str, count: int = 0) -> list[str]:
    """Splits a label at the separator.

    With a `count`, there are just that many parts: the last keeps any surplus, or blanks are added.
    """
    parts = [part.strip() for part in label.removesuffix(separator).split(separator, count - 1)]
    return parts + [""] * (count - len(parts))
