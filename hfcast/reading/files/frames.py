"""Makes a table of a DataFrame or a Parquet file, whose columns have types already."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import partial
from importlib import import_module
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import IntArray
from hfcast.core.progress import Listener
from hfcast.reading.files.table import Column, Source, Table, text_of


def read_parquet(path: Path, source: Source, listener: Listener) -> Table:
    """A column at a time, and each label once, since a whole frame takes several times the room."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq

        # It makes periods and intervals known to pyarrow.
        import_module("pandas.core.arrays.arrow.extension_types")
    except ImportError:
        raise source.error("reading Parquet needs pyarrow: pip install 'hfcast[parquet]'") from None
    try:
        schema = pq.read_schema(path)
        texts = [f.name for f in schema if f.type in (pa.string(), pa.large_string())]
        indexed = (schema.pandas_metadata or {}).get("index_columns", [])
        names = [name for name in schema.names if name not in indexed]
        with pq.ParquetFile(path, read_dictionary=texts) as file:
            index = file.read([name for name in schema.names if name in indexed]).to_pandas().index
            labels = schema.empty_table().to_pandas().columns
            columns = _read_columns(file, listener.each(f"Reading {source.name}", names))
            return _table(source, index, labels, columns)
    except (ValueError, OSError, pa.ArrowNotImplementedError) as error:
        raise source.error(f"cannot be read as Parquet ({error}).") from None


def _read_columns(file: Any, names: Iterable[str]) -> Iterator[pd.Series]:
    from pyarrow import default_memory_pool, system_memory_pool

    for name in names:
        # pyarrow's own allocator keeps what is freed, where NumPy cannot use it.
        frame = file.read([name], use_threads=False).to_pandas(system_memory_pool())
        default_memory_pool().release_unused()
        yield frame.pop(frame.columns[0])


def table_of(frame: pd.DataFrame, source: Source) -> Table:
    return _table(source, frame.index, frame.columns, (series for _, series in frame.items()))


def _table(source: Source, index: pd.Index, labels: pd.Index, data: Iterable[pd.Series]) -> Table:
    """An index that has a name or holds times counts as a column."""
    is_telling = any(index.names) or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if is_telling and not set(index.names) <= set(labels):
        labels = pd.DataFrame(None, index[:0], labels).reset_index(allow_duplicates=True).columns
        data = chain((index.get_level_values(n).to_series() for n in range(index.nlevels)), data)
    if not (len(index) and len(labels)):
        raise source.error("there are no rows of data.")
    lines = labels if labels.nlevels > 1 else zip(labels)
    headers = [tuple(text_of(str(label)) for label in header) for header in lines]
    counting = np.arange(len(index) + 1, dtype=np.int32)
    return Table(source, headers, list(map(partial(_column, counting[:-1]), data)), counting[1:])


def _column(rows: IntArray, series: pd.Series) -> Column:
    if pd.api.types.is_float_dtype(series):
        return Column(rows, series.to_numpy(dtype=float, na_value=np.nan))
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists or the like, in a column that may never be used
        codes, distinct = pd.factorize(series.astype(str))
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.start_time
    cells = [*map(_plain, distinct.tolist()), ""]
    codes = codes.astype(np.int32)
    codes[codes < 0] = len(distinct)
    return Column(codes, np.array(cells, dtype=object))


def _plain(cell: object) -> str | float:
    if isinstance(cell, str):
        return str(cell)
    # Whole numbers go as text, because a long identifier does not fit a float.
    if isinstance(cell, bool | np.bool_):
        return float(cell)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, int | np.integer):
        return float(cell)
    return str(cell)
