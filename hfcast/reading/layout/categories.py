"""Turns a regressor of words or codes into a column of 0 and 1 for each of its labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hfcast.core.errors import some_of
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.data_options import RegressorOptions
from hfcast.reading.files.table import Column, Labels, Table, folded, text_of
from hfcast.reading.reading_options import ReadingOptions

_MOST_CATEGORIES = 50  # labels of one regressor, each of which takes a column. A judgement.


def with_indicators(
    tables: Sequence[Table], regressor: RegressorOptions, reading: ReadingOptions
) -> tuple[Sequence[Table], list[RegressorOptions]]:
    """Expands a categorical regressor into a 0/1 column, called `name=label`, for each category.

    It returns the tables and the regressors to read, unchanged if there are no categories. A blank
    belongs to no category. Labels that differ only in case or spacing are the same.
    """
    [column, *others] = regressor.value or (regressor.name,)
    if regressor.categorical is False or others or reading.melt:
        return tables, [regressor]
    places = [table.find(column, f"'{regressor.name}'") for table in tables]
    columns = [table.columns[place] for table, place in zip(tables, places, strict=True)]
    if not (regressor.categorical or all(map(_holds_words, columns))):
        return tables, [regressor]
    cells = [each.labels() for each in columns]
    blanks = {"", *map(folded, reading.missing)}
    spelled = {folded(name): name for each in cells[::-1] for name in each.names[::-1]}
    labels = {key: f"{regressor.name}={spelled[key]}" for key in sorted(spelled.keys() - blanks)}
    if not labels:
        return tables, [regressor]
    if len(labels) > _MOST_CATEGORIES:
        raise tables[0].source.error(
            f"the regressor '{regressor.name}' has {len(labels):,} categories "
            f"({some_of([spelled[key] for key in labels], 3)}), and the limit is "
            f"{_MOST_CATEGORIES}. Merge the rare ones."
        )
    tables[0].source.note(f"'{regressor.name}' has {len(labels)} categories")
    keeps = folded(column) in map(folded, reading.filter)
    return (
        [_expanded(*each, labels, keeps) for each in zip(tables, places, cells, strict=True)],
        [regressor.model_copy(update={"name": name, "value": (name,)}) for name in labels.values()],
    )


def _holds_words(column: Column) -> bool:
    """Whether a column has words and no number.

    A word among numbers is more likely a mistake, which should be reported.
    """
    if column.cells.dtype.kind == "f":
        return False
    kinds = set()
    for code in pd.unique(column.codes):
        kinds.add(kind_of(text_of(column.cells[code])))
        if Kind.NUMBER in kinds:
            return False
    return Kind.TEXT in kinds


def _expanded(
    table: Table, place: int, cells: Labels, labels: dict[str, str], keeps: bool
) -> Table:
    """Adds a column of 0 and 1 for each label.

    Unless `keeps`, the column of labels goes, or it would pass for a series.
    """
    if not keeps:
        table = table.only([other for other in range(len(table.columns)) if other != place])
    keys = np.array(list(map(folded, cells.names)), dtype=object)
    for key, name in labels.items():
        table = table.with_column(name, Column(cells.codes, 1.0 * (keys == key)))
    return table
