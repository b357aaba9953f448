"""Makes a table of a DataFrame or of Parquet files, whose columns have types already."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from importlib import import_module
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hfcast.core.arrays import IntArray
from hfcast.core.progress import Listener
from hfcast.reading.files.table import MOMENT, Column, EmptySource, Source, Table, stacked, text_of

_EXACT = 2**53  # a float holds every whole number under this
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(path: Path, source: Source, listener: Listener) -> Table:
    """Reads a Parquet file as a table.

    It takes a column at a time, and each label once, since a whole frame takes several times the
    room.
    """
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq

        # It makes periods and intervals known to pyarrow.
        import_module("pandas.core.arrays.arrow.extension_types")
    except ImportError:
        raise source.error(
            "Parquet needs pyarrow. Install hfcast with its [parquet] extra."
        ) from None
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
    except EmptySource:
        raise
    except (ValueError, OSError, pa.ArrowNotImplementedError) as error:
        raise source.error(f"cannot be read as Parquet ({error}).") from None


def _read_columns(file: Any, names: Iterable[str]) -> Iterator[pd.Series]:
    from pyarrow import default_memory_pool, system_memory_pool

    for name in names:
        # pyarrow's own allocator keeps what is freed, where NumPy cannot use it.
        frame = file.read([name], use_threads=False).to_pandas(system_memory_pool())
        default_memory_pool().release_unused()
        yield frame.pop(frame.columns[0])


def read_parquet_folder(folder: Path, source: Source, listener: Listener) -> Table:
    """Reads a folder's Parquet files as one table.

    A subfolder named `region=North` gives its rows that label.
    """
    parts = [
        path.relative_to(folder)
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(n.startswith(("_", ".")) for n in path.relative_to(folder).parts)
    ]
    tables = []
    for part in listener.each(
        f"Reading {source.name}", [p for p in parts if is_parquet(folder / p)]
    ):
        with suppress(EmptySource):
            table = read_parquet(folder / part, Source(f"{source.name}/{part}"), Listener())
            tables.append(_with_partition(table, part))
    if not tables:
        raise source.error(
            "this is a folder with no rows of Parquet in it. Name a file, or several by a pattern "
            f"such as {source.name}/*.csv."
        )
    names = tables[0].names
    for table in tables:
        if sorted(table.names) != sorted(names):
            raise table.source.error(
                f"its columns differ from those of {tables[0].source.name}. Move one elsewhere."
            )
    columns = [stacked([t.columns[t.names.index(name)] for t in tables]) for name in names]
    return Table(source, tables[0].headers, columns, np.arange(len(columns[0].codes)) + 1)


def is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _with_partition(table: Table, part: Path) -> Table:
    for name, sign, label in (unquote(folder).partition("=") for folder in part.parts[:-1]):
        if sign and name not in table.names:
            label = "" if label == _NULL_PARTITION else label
            table = table.with_labels(name, np.zeros_like(table.lines), [label])
    return table


def table_of(frame: pd.DataFrame, source: Source) -> Table:
    return _table(source, frame.index, frame.columns, (series for _, series in frame.items()))


def _table(source: Source, index: pd.Index, labels: pd.Index, data: Iterable[pd.Series]) -> Table:
    """Builds a table from typed columns.

    An index that has a name or holds times counts as a column.
    """
    is_telling = any(index.names) or isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    if is_telling and not set(index.names) <= set(labels):
        labels = pd.DataFrame(None, index[:0], labels).reset_index(allow_duplicates=True).columns
        data = chain((index.get_level_values(n).to_series() for n in range(index.nlevels)), data)
    if not (len(index) and len(labels)):
        raise source.empty("there are no rows of data.")
    lines = labels if labels.nlevels > 1 else zip(labels)
    headers = [tuple(text_of(str(label)) for label in header) for header in lines]
    counting = np.arange(len(index) + 1, dtype=np.int32)
    columns = [typed_column(series, counting[:-1]) for series in data]
    return Table(source, headers, columns, counting[1:])


def typed_column(series: pd.Series, rows: IntArray | None = None) -> Column:
    """Makes a column in which numbers stay numbers and times stay times.

    `rows` is the range 0, 1, 2 and so on, passed in so that columns can share one array.
    """
    kind = pd.api.types.infer_dtype(series)
    if kind in ("floating", "decimal"):
        numbers = series.to_numpy(dtype=float, na_value=np.nan)
        if kind == "floating" or not (np.abs(numbers) >= _EXACT).any():
            return Column(np.arange(len(series), dtype=np.int32) if rows is None else rows, numbers)
    try:
        codes, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError):  # lists or the like, which may never be used
        codes, distinct = pd.factorize(series.astype(object).map(str))
    codes = codes.astype(np.int32)
    codes[codes < 0] = len(distinct)
    return Column(
        codes, _cells(pd.Index(np.asarray(distinct)) if kind == "categorical" else distinct)
    )


def _cells(distinct: pd.Index) -> NDArray[Any]:
    """Returns the distinct values as a column's cells, with a blank one added for the missing."""
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.start_time
    kind = pd.api.types.infer_dtype(distinct)
    if kind in ("datetime64", "datetime", "date"):
        return _moments(distinct)
    if kind == "string":
        return np.append(distinct.to_numpy(dtype=object), "")
    return np.array([*map(_plain, distinct.tolist()), ""], dtype=object)


def _moments(times: pd.Index) -> NDArray[np.void]:
    moments = np.array([("NaT", np.nan)], MOMENT).repeat(len(times) + 1)
    clocks, offsets = moments["clock"][:-1], moments["offset"][:-1]
    if isinstance(times, pd.DatetimeIndex):
        exact = times.tz_localize(None).to_numpy()
        if times.tz:
            offsets[:] = (exact - times.tz_convert(None).to_numpy()) / np.timedelta64(1, "s")
    else:
        timed = [
            time if isinstance(time, datetime) else datetime(*time.timetuple()[:3])
            for time in times
        ]
        exact = np.array([time.replace(tzinfo=None) for time in timed], dtype="datetime64[us]")
        ahead = [time.utcoffset() for time in timed]
        offsets[:] = [np.nan if each is None else each.total_seconds() for each in ahead]
    clocks[:] = exact + np.timedelta64(500, "ms")  # to the nearest second
    return moments


def _plain(cell: object) -> str | float:
    if isinstance(cell, bytes | memoryview):
        try:
            return str(cell, "utf-8")
        except UnicodeDecodeError:
            return cell.hex()
    if not isinstance(cell, Real | Decimal | np.bool_):
        return str(cell)
    # A long identifier does not fit a float.
    is_long = _EXACT <= abs(float(cell)) < np.inf and not isinstance(cell, float)
    return format(Decimal(str(cell)), "f") if is_long else float(cell)
