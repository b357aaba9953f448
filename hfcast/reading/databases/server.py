"""Reads from any database that SQLAlchemy can reach, in a transaction that is never committed."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfcast.core.errors import HfcastError, InputError
from hfcast.core.passwords import HIDDEN, passwords_in, with_escaped_password, without_passwords
from hfcast.core.progress import Listener
from hfcast.reading.databases.result_rows import BATCH_ROWS, table_of_rows
from hfcast.reading.databases.sqlite_file import read_sqlite
from hfcast.reading.databases.statements import checked_query, chosen_table
from hfcast.reading.files.table import Source, Table
from hfcast.reading.sql_options import SqlOptions, is_url

if TYPE_CHECKING:
    from sqlalchemy import Connection, CursorResult, Engine

_SQLITE_URL = "sqlite:///"
# In seconds. By default libpq waits minutes for a silent host, and hours on a dead connection.
_POSTGRESQL_WAITS = {"connect_timeout": "15", "keepalives_idle": "30", "keepalives_interval": "10"}
_SYSTEM_SCHEMAS = ("information_schema", "performance_schema", "mysql", "sys")


def read_server(sql: SqlOptions, listener: Listener) -> Table:
    url = _url_of(sql)
    if url.startswith(_SQLITE_URL):
        path = Path(url.removeprefix(_SQLITE_URL).partition("?")[0])
        return read_sqlite(path, sql, Source(path.name), listener)
    source = Source(without_passwords(url).partition("?")[0])
    engine = _engine(url, source)
    cure = "Check that the server is running, and the host, name, user and password in the URL"
    with _explained(url, source, "cannot connect", cure):
        connection = engine.connect()
    cure = f"Check data.sql.{'query' if sql.query else 'table'}, and the user's right to read"
    with _explained(url, source, "the query failed", cure), _only_reading(connection):
        result, source = _execute(connection, sql, source)
        with closing(result):
            return table_of_rows(list(result.keys()), result.partitions(), source, listener)


def _url_of(sql: SqlOptions) -> str:
    url = sql.url or os.environ.get(sql.url_from or "", "").strip()
    if not is_url(url):
        raise InputError(
            f"data.sql.url_from: the environment variable {sql.url_from} "
            f"{'holds no URL' if url else 'is not set'}. Set it to the database's URL, such as "
            "postgresql://user@host/name, with any password."
        )
    if HIDDEN in passwords_in(url):
        raise InputError(
            f"data.sql.url: {HIDDEN} stands for a password that was not saved. Put the whole URL "
            "in an environment variable, and name that in data.sql.url_from."
        )
    return url


def _engine(text: str, source: Source) -> "Engine":
    try:
        import sqlalchemy
    except ImportError:
        raise source.error(
            "a server needs SQLAlchemy. Install hfcast with its [sql] extra."
        ) from None
    try:
        url = sqlalchemy.make_url(with_escaped_password(text))
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername=f"postgresql+psycopg{'' if find_spec('psycopg') else '2'}")
        if url.drivername.startswith("postgresql+psycopg"):
            url = url.set(query={**_POSTGRESQL_WAITS, **url.query})
        return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    except ImportError as error:
        problem = f"its driver is missing ({error}). Install it, or name another in the URL."
    except sqlalchemy.exc.NoSuchModuleError:
        problem = "SQLAlchemy knows no such database. Install its dialect, or correct the URL."
    except (sqlalchemy.exc.ArgumentError, ValueError):
        # What was mistaken for a host or a port may be a password.
        source = Source("data.sql")
        problem = "the URL cannot be read. Write it like postgresql://user@host:5432/name."
    raise source.error(problem)


@contextmanager
def _only_reading(connection: "Connection") -> Iterator[None]:
    """Makes the connection read-only where the database can, and closes it afterwards.

    Closing rolls back whatever a database could not refuse.
    """
    with connection:
        if connection.dialect.name == "postgresql":
            connection.execution_options(postgresql_readonly=True)
        elif connection.dialect.name in ("mysql", "mariadb"):
            connection.exec_driver_sql("set session transaction read only")
        yield


def _execute(
    connection: "Connection", sql: SqlOptions, source: Source
) -> tuple["CursorResult[Any]", Source]:
    """Runs the query or selects the table, and returns the result and its source.

    The rows stay on the server until they are fetched.
    """
    import sqlalchemy

    streamed = {"yield_per": BATCH_ROWS, "no_parameters": True}
    if sql.query:
        query = checked_query(sql.query, source)
        return connection.exec_driver_sql(query, execution_options=streamed), source
    tables = _tables(connection)
    wanted = sql.table and sql.table.removeprefix(f"{connection.dialect.default_schema_name}.")
    name = chosen_table(sql.table if sql.table in tables else wanted, list(tables), source)
    schema, table = tables[name]
    everything = sqlalchemy.select(sqlalchemy.text("*")).select_from(
        sqlalchemy.table(table, schema=schema)
    )
    result = connection.execute(everything, execution_options={"yield_per": BATCH_ROWS})
    return result, replace(source, name=f"{source.name}, table '{name}'")


def _tables(connection: "Connection") -> dict[str, tuple[str | None, str]]:
    """Returns the schema and name of each table and view.

    Those of the default schema come first.
    """
    import sqlalchemy

    inspector = sqlalchemy.inspect(connection)
    passed_over = (inspector.default_schema_name, *_SYSTEM_SCHEMAS)
    found: dict[str, tuple[str | None, str]] = {}
    for schema in (None, *(s for s in inspector.get_schema_names() if s not in passed_over)):
        names = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
        if connection.dialect.name == "postgresql":
            names += inspector.get_materialized_view_names(schema)
            names += inspector.get_foreign_table_names(schema)  # type: ignore[attr-defined]
        for name in sorted(names):
            found.setdefault(f"{schema}.{name}" if schema else name, (schema, name))
    return found


@contextmanager
def _explained(url: str, source: Source, problem: str, cure: str) -> Iterator[None]:
    """Turns any database driver's error into an hfcast error, with passwords hidden."""
    try:
        yield
    except (HfcastError, MemoryError):
        raise
    except Exception as error:
        reason = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
        for password in passwords_in(url):
            reason = reason.replace(password, HIDDEN)
        if getattr(error, "connection_invalidated", False):
            raise HfcastError(
                f"{source.name}: the connection was lost before the last row ({reason}). "
                "Nothing was changed. Run again when the server is back."
            ) from None
        raise source.error(f"{problem} ({' '.join(reason.split())}). {cure}.") from None
