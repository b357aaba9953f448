"""A bounded store of finished fits, which several runs can share."""

import os
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hfcast.core.errors import InputError
from hfcast.core.folders import cache_folder
from hfcast.models.fitting import SeriesResult
from hfcast.workers.cache_entries import decode, encode

_DEFAULT_MEGABYTES = 1024
_KEYS_PER_QUERY = 500  # under the 999 variables that older SQLite allows


def cache_file() -> Path:
    return cache_folder() / "fits.sqlite"


def clear_cache() -> None:
    for suffix in ("", "-wal", "-shm"):
        Path(f"{cache_file()}{suffix}").unlink(missing_ok=True)


class FitCache:
    """A cache of fits on disk. If it fails, the fits are made again, and `warning` says why."""

    def __init__(self) -> None:
        self.warning = ""
        self._limit = _limit_in_bytes()
        self._connection: sqlite3.Connection | None = None

    def read(self, keys: Sequence[bytes]) -> dict[bytes, SeriesResult]:
        found = {}
        with self._forgiving(), self._connect() as store:
            for first in range(0, len(keys), _KEYS_PER_QUERY):
                some = keys[first : first + _KEYS_PER_QUERY]
                among = f"WHERE key IN ({','.join('?' * len(some))})"
                rows = store.execute(f"SELECT key, entry FROM fits {among}", some).fetchall()
                for key, entry in rows:
                    if (forecast := decode(key, entry)) is not None:
                        found[key] = forecast
                if rows:
                    store.execute(f"UPDATE fits SET used = ? {among}", [time.time(), *some])
        return found

    def write(self, forecasts: Mapping[bytes, SeriesResult]) -> None:
        rows = [(key, time.time(), encode(key, forecast)) for key, forecast in forecasts.items()]
        with self._forgiving(), self._connect() as store:
            store.executemany("INSERT OR REPLACE INTO fits VALUES (?, ?, ?)", rows)
            self._evict(store)

    def close(self) -> None:
        if self._connection is not None:
            with suppress(sqlite3.Error), closing(self._connection):
                self._connection.executescript("PRAGMA incremental_vacuum")
            self._connection = None

    def _evict(self, store: sqlite3.Connection) -> None:
        """Drops the least recently used entries, a tenth at a time."""
        while _bytes_in_use(store) > self._limit:
            oldest = (
                "SELECT rowid FROM fits ORDER BY used LIMIT (SELECT count(*) / 10 + 1 FROM fits)"
            )
            if not store.execute(f"DELETE FROM fits WHERE rowid IN ({oldest})").rowcount:
                return

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            cache_folder().mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(cache_file(), timeout=20)
            self._connection.executescript(
                "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;"
                "PRAGMA synchronous = NORMAL;"
                "CREATE TABLE IF NOT EXISTS fits (key BLOB PRIMARY KEY, used REAL, entry BLOB)"
            )
        return self._connection

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            self.warning = f"The cache of fits could not be used ({error}), so fits were made anew."
            if isinstance(error, OSError):
                self.warning += " Set HFCAST_CACHE to a folder that you can write to."
            self.close()
            if type(error) is sqlite3.DatabaseError:  # its subclasses are not signs of damage
                with suppress(OSError):
                    clear_cache()


def _bytes_in_use(store: sqlite3.Connection) -> int:
    pages, free, size = (
        store.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size


def _limit_in_bytes() -> float:
    text = os.environ.get("HFCAST_CACHE_MB") or str(_DEFAULT_MEGABYTES)
    try:
        return float(text) * 1024**2
    except ValueError:
        raise InputError(f"HFCAST_CACHE_MB: '{text}' is not a number of megabytes.") from None
