"""A results folder: its manifest and its tables."""

from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from hfcast.core.errors import InputError, suggest
from hfcast.core.formatting import are_dates
from hfcast.core.progress import Listener
from hfcast.core.series_table import ResultTable, SeriesTable, labels_in, parts_of, rows_among
from hfcast.results.csv_text import check_columns, column_kinds, needs_mark, read_csv, write_csv
from hfcast.results.manifest import read_manifest

MOST_ROWS_HELD = 500_000  # a table with more is made in parts, to bound memory
MOST_WORKBOOK_ROWS = 2_000_000  # of one table. More would make a workbook too large to open


class Results:
    """What a command produced. Tables are DataFrames, read from the folder on first use."""

    def __init__(
        self,
        manifest: dict[str, Any],
        tables: Mapping[str, ResultTable] | None = None,
        folder: Path | None = None,
    ) -> None:
        self.manifest = manifest
        self.folder = folder
        self._tables: dict[str, ResultTable] = {}
        if tables is not None:
            kinds = {name: column_kinds(table.head(0)) for name, table in tables.items()}
            manifest["tables"] = {name: columns for name, columns in kinds.items() if columns}
            self._tables = {name: _held(tables[name]) for name in self.table_names}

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
        rows = table.select(among) if isinstance(table, SeriesTable) else rows_among(table, among)
        return self._with_plain_texts(name, rows)

    def parts(self, name: str, **among: Any) -> Iterator[pd.DataFrame]:
        """Yields the rows of `table` in parts, for a table that is too large to take at once."""
        return (self._with_plain_texts(name, part) for part in parts_of(self._stored(name), among))

    def write(self, folder: Path, listener: Listener | None = None) -> None:
        """Writes the tables into an existing folder."""
        labels = chain.from_iterable(map(labels_in, self._tables.values()))
        as_dates = all(are_dates(each.to_numpy()) for each in labels if each.dtype.kind == "M")
        cells = {
            name: len(t) * len(self.manifest["tables"][name]) for name, t in self._tables.items()
        }
        report, done, total = (listener or Listener()).chore, 0, sum(cells.values())

        def counted_parts(table: ResultTable) -> Iterator[pd.DataFrame]:
            nonlocal done
            for part in parts_of(table):
                report("Writing the tables", done, total)
                yield part
                done += part.size

        for name, table in self._tables.items():
            path = self._file(folder, name)
            if path.suffix == ".parquet":
                from hfcast.results.parquet_file import write_parquet

                write_parquet(counted_parts(table), path)
            else:
                is_marked = self.manifest.get("byte_order_mark", False) and needs_mark(table)
                write_csv(counted_parts(table), path, as_dates, is_marked)

    def _with_plain_texts(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        kinds, columns = self.manifest["tables"][name], {}
        for column, cells in table.items():
            is_text = kinds.get(column) == "text"
            columns[column] = _plain_texts(cells) if is_text else cells.array
        return pd.DataFrame(columns)

    def _stored(self, name: str) -> ResultTable:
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
            table = pd.read_parquet(path)
            check_columns(list(table), kinds)
            return table[list(kinds)].astype(times)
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


def _plain_texts(cells: pd.Series) -> Any:
    """Returns the cells as plain strings, blank where missing."""
    return cells.astype("str").array.fillna("")


def _held(table: ResultTable) -> ResultTable:
    """Builds a small table in full, which is quicker than building it for each use."""
    is_small = isinstance(table, SeriesTable) and len(table) <= MOST_ROWS_HELD
    return table.select() if is_small else table


def load_results(folder: str | Path) -> Results:
    """Opens a folder that `run`, `forecast`, `explore` or `compare` wrote."""
    return Results(read_manifest(Path(folder)), folder=Path(folder))


def split_warnings(results: Results) -> tuple[list[str], list[str]]:
    """Returns the general warnings, and apart from them those that a metric cannot be trusted.

    A warning about MAPE counts as general if methods are ranked by MAPE.
    """
    is_by_mape = results.manifest.get("evaluation", {}).get("rank_by") == "mape"
    starts: tuple[str, ...] = ("MASE and RMSSE are undefined",)
    if not is_by_mape:
        starts += ("MAPE is un",)
    on_scores = [warning for warning in results.warnings if warning.startswith(starts)]
    return [warning for warning in results.warnings if warning not in on_scores], on_scores
