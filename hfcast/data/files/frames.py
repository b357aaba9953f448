"""Makes a table of a DataFrame or a Parquet file, whose columns have types already."""

from decimal import Decimal
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from hfcast.data.files.table import Column, Source, Table, text_of


def read_parquet(path: Path, source: Source) -> Table:
    try:
        frame = pd.read_parquet(path)
    except ImportError:
        raise source.error("reading Parquet needs pyarrow: pip install 'hfcast[parquet]'") from None
    except (ValueError, OSError) as error:
        raise source.error(f"cannot be read as Parquet ({error}).") from None
    return table_of(frame, source)


def table_of(frame: pd.DataFrame, source: Source) -> Table:
    """An index that has a name or holds times counts as a column."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        repeated = set(frame.index.names) <= set(frame.columns)
        frame = frame.reset_index(drop=repeated, allow_duplicates=True)
    if frame.empty:
        raise source.error("there are no rows of data.")
    labels = frame.columns if frame.columns.nlevels > 1 else zip(frame.columns)
    headers = [tuple(text_of(str(label)) for label in header) for header in labels]
    columns = [_column(series) for _, series in frame.items()]
    return Table(source, headers, columns, np.arange(1, len(frame) + 1))


def _column(series: pd.Series) -> Column:
    if pd.api.types.is_float_dtype(series):
        return Column(np.arange(len(series)), series.to_numpy(dtype=float, na_value=np.nan))
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists or the like, in a column that may never be used
        codes, distinct = pd.factorize(series.astype(str))
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.start_time
    cells = [*map(_plain, distinct), ""]
    return Column(np.where(codes < 0, len(distinct), codes), np.array(cells, dtype=object))


def _plain(cell: object) -> str | float:
    # Whole numbers go as text, because a long identifier does not fit a float.
    if isinstance(cell, bool | np.bool_):
        return float(cell)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, int | np.integer):
        return float(cell)
    return str(cell)
