"""A results folder: its manifest and its tables."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from hfcast.core.errors import InputError, suggest
from hfcast.core.formatting import are_dates
from hfcast.results.csv_text import column_kinds, read_csv, write_csv
from hfcast.results.manifest import MANIFEST_FILE, read_manifest


class Results:
    """What a command produced. Tables are DataFrames, read from the folder on first use."""

    def __init__(
        self,
        manifest: dict[str, Any],
        tables: Mapping[str, pd.DataFrame] | None = None,
        folder: Path | None = None,
    ) -> None:
        self.manifest = manifest
        self.folder = folder
        self._tables = {name: table for name, table in (tables or {}).items() if len(table.columns)}
        if tables is not None:
            manifest["tables"] = {name: column_kinds(table) for name, table in self._tables.items()}

    def __repr__(self) -> str:
        return f"<Results {self.name!r}: {', '.join(self.table_names)}>"

    @property
    def name(self) -> str:
        return self.manifest["name"]

    @property
    def warnings(self) -> list[str]:
        return self.manifest["warnings"]

    @property
    def verdicts(self) -> list[dict[str, Any]]:
        """For each level: the best method, those tied with it, and the same in words."""
        return self.manifest.get("verdicts", [])

    @property
    def table_names(self) -> list[str]:
        return list(self.manifest["tables"])

    @property
    def forecasts(self) -> pd.DataFrame:
        return self.table("forecasts")

    @property
    def metrics(self) -> pd.DataFrame:
        return self.table("metrics")

    @property
    def series_metrics(self) -> pd.DataFrame:
        return self.table("series_metrics")

    @property
    def series(self) -> pd.DataFrame:
        return self.table("series")

    @property
    def fits(self) -> pd.DataFrame:
        return self.table("fits")

    @property
    def timings(self) -> pd.DataFrame:
        return self.table("timings")

    @property
    def tests(self) -> pd.DataFrame:
        return self.table("tests")

    def table(self, name: str, **among: Any) -> pd.DataFrame:
        """A table by its file's stem. Each keyword keeps the rows with that value, or values."""
        table = self._stored(name)
        for column, wanted in among.items():
            table = table[table[column].isin(wanted if isinstance(wanted, list) else [wanted])]
        texts = [column for column, kind in self.manifest["tables"][name].items() if kind == "text"]
        table = table.astype(dict.fromkeys(texts, "str")).fillna(dict.fromkeys(texts, ""))
        return table.reset_index(drop=True)

    def write(self, folder: Path) -> None:
        """Writes the tables and the manifest into an existing folder."""
        as_dates = all(
            are_dates(column.to_numpy())
            for table in self._tables.values()
            for _, column in table.select_dtypes("datetime").items()
        )
        for name, table in self._tables.items():
            path = self._file(folder, name)
            if path.suffix == ".parquet":
                table.to_parquet(path, index=False)
            else:
                write_csv(table, path, as_dates, self.manifest.get("byte_order_mark", False))
        text = json.dumps(self.manifest, indent=2, ensure_ascii=False, allow_nan=False)
        (folder / MANIFEST_FILE).write_text(text + "\n", encoding="utf-8")

    def _stored(self, name: str) -> pd.DataFrame:
        if name not in self.manifest["tables"]:
            raise InputError(
                f"{self.name} has no table '{name}'. {suggest(name, self.table_names)}"
            )
        if name not in self._tables:
            self._tables[name] = self._read(name)
        return self._tables[name]

    def _read(self, name: str) -> pd.DataFrame:
        path = self._file(self.folder or Path(), name)
        kinds = self.manifest["tables"][name]
        try:
            if path.suffix != ".parquet":
                return read_csv(path, kinds)
            times = {column: "datetime64[s]" for column, kind in kinds.items() if kind == "time"}
            return pd.read_parquet(path).astype(times)
        except ImportError as error:
            raise InputError(
                f"{path}: Parquet needs hfcast's [parquet] extra. Install it."
            ) from error
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path}: missing or changed ({error}). Run its config again."
            ) from error

    def _file(self, folder: Path, name: str) -> Path:
        return folder / f"{name}.{self.manifest['table_format']}"


def load_results(folder: str | Path) -> Results:
    """Opens a folder that `run`, `forecast`, `explore` or `compare` wrote."""
    return Results(read_manifest(Path(folder)), folder=Path(folder))
