"""Writes a table of a results folder as Parquet."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def write_parquet(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """Writes the parts as one file, with a row group for each."""
    tables = (pa.Table.from_pandas(part, preserve_index=False, nthreads=1) for part in parts)
    first = next(tables)
    schema = pa.schema(map(_for_any_part, first.schema), first.schema.metadata)
    # Looking for repeats among measurements takes longer than writing them.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(path, schema, use_dictionary=repeating) as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(schema))


def _for_any_part(field: pa.Field) -> pa.Field:
    """Widens a field's type to suit every part.

    A later part may have more categories than the first, or text where that has only blanks.
    """
    if pa.types.is_dictionary(field.type):
        return field.with_type(pa.dictionary(pa.int32(), pa.string()))
    return field.with_type(pa.string()) if pa.types.is_null(field.type) else field
