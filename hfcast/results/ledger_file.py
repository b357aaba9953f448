"""The ledger on disk: NumPy arrays and JSON in a zip file, so that loading it runs no code."""

import json
from collections.abc import Iterator, Mapping
from itertools import chain, starmap
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from hfcast.core.distribution import as_arrays, from_arrays, join_distributions
from hfcast.engine.ledger import Account, Entries, Ledger
from hfcast.results.authorship import file_digest
from hfcast.results.csv_text import column_kinds
from hfcast.results.file_names import LEDGER_FILE
from hfcast.results.store import Results

_FORMAT = 1
_PLAIN_FIELDS = ("names", "settings", "seconds", "made")
_Arrays = Iterator[tuple[str, np.ndarray]]


class UnreadableLedgerError(Exception):
    """The saved ledger cannot be used. The text is a clause that says why."""


def write_ledger(ledger: Ledger, folder: Path) -> dict[str, Any]:
    """Writes the ledger into the folder, and returns the manifest's entry for it."""
    path = folder / LEDGER_FILE
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for key, values in _arrays(ledger):  # one at a time, since together they may be large
            with archive.open(f"{key}.npy", "w", force_zip64=True) as file:
                np.save(file, values, allow_pickle=False)
    return {"file": LEDGER_FILE, "format": _FORMAT, "sha256": file_digest(path)}


def read_ledger(results: Results, with_accounts: bool = True) -> Ledger:
    with np.load(_checked_path(results), allow_pickle=False) as arrays:
        contents = json.loads(arrays["contents"].tobytes())
        accounts = {
            Account(purpose, tuple(owner), *rest): _entries(arrays, f"{number}", forecasts)
            for number, ((purpose, owner, *rest), forecasts) in enumerate(contents["accounts"])
            if with_accounts
        }
        published = {
            name: _table(arrays, name, columns) for name, columns in contents["published"].items()
        }
        outcomes = pd.DataFrame(arrays["outcomes"], columns=arrays["times"])
    plain = {name: contents.get(name) for name in _PLAIN_FIELDS}
    return Ledger(accounts=accounts, outcomes=outcomes, published=published, **plain)


def _checked_path(results: Results) -> Path:
    described = results.manifest.get("ledger")
    if not isinstance(described, dict) or results.folder is None:
        raise UnreadableLedgerError(
            "the last forecast has no ledger, as an earlier release made it"
        )
    if described.get("format") != _FORMAT:
        raise UnreadableLedgerError("a later release wrote the ledger")
    path = results.folder / LEDGER_FILE
    try:
        if file_digest(path) == described.get("sha256"):
            return path
    except OSError as error:
        raise UnreadableLedgerError(f"{LEDGER_FILE} cannot be read ({error.strerror})") from error
    raise UnreadableLedgerError(f"{LEDGER_FILE} is damaged")


def _arrays(ledger: Ledger) -> _Arrays:
    accounts = []
    for number, (account, entries) in enumerate(ledger.accounts.items()):
        names = list(dict.fromkeys(name for entry in entries.values() for name in entry))
        forecasts = []
        for place, name in enumerate(names):
            own = {origin: entry[name] for origin, entry in entries.items() if name in entry}
            fields = as_arrays(join_distributions(list(own.values()), np.hstack))
            yield from ((f"{number}/{place}/{field}", values) for field, values in fields.items())
            columns = {str(origin): each.mean.shape[1] for origin, each in own.items()}
            forecasts.append({"name": name, "fields": list(fields), "columns": columns})
        accounts.append([account, forecasts])
    published = {name: column_kinds(table) for name, table in ledger.published.items()}
    yield from chain.from_iterable(starmap(_columns, ledger.published.items()))
    yield "outcomes", ledger.outcomes.to_numpy()
    yield "times", ledger.outcomes.columns.to_numpy()
    contents = {name: getattr(ledger, name) for name in _PLAIN_FIELDS}
    yield "contents", _as_bytes(contents | {"accounts": accounts, "published": published})


def _entries(
    arrays: Mapping[str, np.ndarray], key: str, forecasts: list[dict[str, Any]]
) -> Entries:
    entries: Entries = {}
    for place, described in enumerate(forecasts):
        joined = from_arrays(
            {each: arrays[f"{key}/{place}/{each}"] for each in described["fields"]}
        )
        first = 0
        for origin, count in described["columns"].items():
            entry = entries.setdefault(np.datetime64(origin, "s"), {})
            entry[tuple(described["name"])] = joined[:, first : first + count]
            first += count
    return dict(sorted(entries.items()))


def _columns(name: str, table: pd.DataFrame) -> _Arrays:
    for column, kind in column_kinds(table).items():
        if kind == "text":
            codes, labels = pd.factorize(table[column].astype(object).fillna(""))
            yield f"{name}/{column}/labels", _as_bytes(labels.tolist())
        yield f"{name}/{column}", codes if kind == "text" else table[column].to_numpy()


def _table(arrays: Mapping[str, np.ndarray], name: str, kinds: Mapping[str, str]) -> pd.DataFrame:
    columns: dict[str, Any] = {column: arrays[f"{name}/{column}"] for column in kinds}
    for column in (column for column, kind in kinds.items() if kind == "text"):
        labels = json.loads(arrays[f"{name}/{column}/labels"].tobytes())
        columns[column] = pd.array(labels, "str")[columns[column]]
    return pd.DataFrame(columns)


def _as_bytes(contents: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(contents).encode(), np.uint8)
