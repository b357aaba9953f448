"""Reads a SQLite file, with the standard library."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from hfcast.core.progress import Listener
from hfcast.reading.databases.result_rows import BATCH_ROWS, table_of_rows
from hfcast.reading.databases.statements import checked_query, chosen_table
from hfcast.reading.files.table import Source, Table
from hfcast.reading.sql_options import SqlOptions

SQLITE = b"SQLite format 3\0"
_TABLES = (
    "select name from sqlite_master where type in ('table', 'view') "
    "and substr(name, 1, 7) != 'sqlite_' order by name"
)


def read_sqlite(path: Path, sql: SqlOptions | None, source: Source, listener: Listener) -> Table:
    sql = sql or SqlOptions()
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            if sql.query:
                query = checked_query(sql.query, source)
            else:
                table = chosen_table(sql.table, [n for (n,) in database.execute(_TABLES)], source)
                query = 'select * from "{}"'.format(table.replace('"', '""'))
                source = replace(source, name=f"{source.name}, table '{table}'")
            cursor = database.execute(query)
            names = [column[0] for column in cursor.description or ()]
            batches = iter(partial(cursor.fetchmany, BATCH_ROWS), [])
            return table_of_rows(names, batches, source, listener)
    except sqlite3.Error as error:
        is_query = sql.query and getattr(error, "sqlite_errorname", "") != "SQLITE_BUSY"
        cure = "Correct data.sql.query" if is_query else "Close what writes to it, or copy it again"
        raise source.error(f"cannot be read ({error}). {cure}.") from None
