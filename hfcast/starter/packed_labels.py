"""Finds labels that pack several keys, such as `Texas : residential`."""

import re
from collections.abc import Collection

from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table
from hfcast.reading.layout.derived_keys import parts_of
from hfcast.reading.questions import proven

_SEPARATORS = (" : ", ";", "|", " > ")
_ALSO_IN_NAMES = (",", " - ", " / ")


def refuse_packed_labels(table: Table, keys: Collection[str], options: DataOptions) -> None:
    derived = [name for split in options.split.values() for name in split.into]
    separators = [*_SEPARATORS, *_ALSO_IN_NAMES] if len(keys) == 1 else [*_SEPARATORS]
    if set(keys) <= set(options.column_keys):
        separators.append("_")
    for key in keys:
        if key not in [*options.split, *derived] and (split := _split_of(table, key, separators)):
            splits = options.model_dump(include={"split"})["split"]
            raise proven(
                "the labels pack several keys; name them as you like", split={**splits, key: split}
            )


def _split_of(table: Table, key: str, separators: list[str]) -> dict[str, object] | None:
    labels = [label for label in table.labels(key, "hierarchy").names if label]
    for separator in separators:
        if not all(separator in label for label in labels):
            continue
        counts = {len(parts_of(label, separator)) for label in labels}
        columns = zip(*(parts_of(label, separator, max(counts)) for label in labels), strict=True)
        sizes = [len(set(column)) for column in columns]
        # Eurostat packs the header alike, and ends it with the name of the columns.
        names = parts_of(key.partition("\\")[0], separator)
        is_declared = counts == {len(names)} and all(names) and not any(map(table.matches, names))
        recurs = [size <= len(labels) / 2 for size in sizes if size > 1]
        is_plain = separator in _SEPARATORS or (
            len(counts) == 1 and len(recurs) > 1 and any(recurs)
        )
        if len(sizes) > 1 and (is_declared or is_plain):
            stem = "label" if re.fullmatch(r"column|level_1", key) else key
            numbered = [f"{stem} {place + 1}" for place in range(len(sizes))]
            return {"at": separator, "into": names if is_declared else numbered}
    return None
