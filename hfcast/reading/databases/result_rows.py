"""Gathers the rows of a result into typed columns, a batch at a time."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from hfcast.core import limits
from hfcast.core.progress import Listener
from hfcast.reading.files.frames import typed_column
from hfcast.reading.files.table import Column, Source, Table, stacked, text_of

BATCH_ROWS = 50_000  # some 20 MB of Python objects; larger batches were no quicker


def table_of_rows(
    names: Sequence[str],
    batches: Iterable[Sequence[Sequence[object]]],
    source: Source,
    listener: Listener,
) -> Table:
    pieces: list[list[Column]] = [[] for _ in names]
    count = 0
    for batch in batches:
        cells = np.fromiter(chain.from_iterable(batch), object, len(batch) * len(names))
        for piece, values in zip(pieces, cells.reshape(len(batch), -1).T, strict=True):
            piece.append(typed_column(pd.Series(values, dtype=object)))
        count += len(batch)
        if count * len(names) > limits.PANEL_CELLS:
            raise source.error(
                f"the result has over {limits.PANEL_CELLS:,} cells, which is the limit. "
                "Select fewer columns, or add the rows up, in data.sql.query."
            )
        listener.chore(f"Reading {source.name}", count, None)
    if not count:
        raise source.empty("the result has no rows. Check data.sql, and that the data has arrived.")
    columns = [_each_label_once(stacked(pieces.pop(0))) for _ in names]
    headers: list[tuple[str, ...]] = [(text_of(name),) for name in names]
    return Table(source, headers, columns, np.arange(1, count + 1, dtype=np.int32))


def _each_label_once(column: Column) -> Column:
    if column.cells.dtype != object:
        return column
    codes, cells = pd.factorize(column.cells, use_na_sentinel=False)
    return Column(codes.astype(np.int32)[column.codes], cells)
