"""The Excel workbook of `hfcast forecast`."""

from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from hfcast.core.formatting import are_dates
from hfcast.core.long_tables import concatenate
from hfcast.core.progress import Listener
from hfcast.results.store import MOST_SHEET_ROWS, Results
from hfcast.results.track_record import with_reasons

_IMPLIED = ["origin", "model", "reconciliation", "actual"]
_ROWS_PER_REPORT = 5_000
_MOST_COLUMNS = 16_000
_FIRST_EXCEL_DATE = pd.Timestamp("1900-03-01")
_AVERAGES = (
    "The series named Total is an average, not a sum, and so is every other series that has parts. "
    "Do not add these values up."
)


def write_workbook(results: Results, path: Path, listener: Listener) -> None:
    """Every label is written as a string, so that none becomes a formula or a link."""
    content, sheets = BytesIO(), _sheets(results)
    done, total = 0, sum(table.size for table in sheets.values())
    options = {"constant_memory": True, "tmpdir": str(path.parent)}
    with xlsxwriter.Workbook(content, options) as book:
        for name, table in sheets.items():
            for cells in _write_sheet(book, name, table):
                listener.chore("Writing the workbook", done := done + cells, total)
    path.write_bytes(content.getvalue())


def _sheets(results: Results) -> dict[str, pd.DataFrame]:
    """An empty table makes no sheet."""
    cut: list[str] = []

    def table(name: str, *left_out: str, **among: str) -> pd.DataFrame:
        if name not in results.table_names:
            return pd.DataFrame()
        rows = _first_rows(results.parts(name, **among))
        if len(rows) > MOST_SHEET_ROWS:
            cut.append(f"{name}.{results.manifest['table_format']}")
            rows = _whole_series(rows)
        return rows.drop(columns=list(left_out), errors="ignore")

    forecasts = table("forecasts")
    series = results.table("series", series=forecasts["series"].unique().tolist())
    sheets = {"Forecasts": _with_keys(series, with_reasons(forecasts, table("adjustments")))}
    if len(series) <= _MOST_COLUMNS:
        means = forecasts.pivot(index="time", columns="series", values="mean")[series["series"]]
        sheets["By series"] = means.reset_index(allow_duplicates=True)
    if len(coarser := table("temporal_forecasts")):
        for name, rows in coarser.groupby("frequency", sort=False):
            sheets[str(name).capitalize()] = _with_keys(series, rows.drop(columns="frequency"))
    sheets |= {
        "Adjustments": table("adjustments", "adjustment"),
        "To check": table("checks"),
        "Changes": table("changes"),
        "Track record": table("track_scores"),
        "Past adjustments": table("adjustment_scores"),
        "Scenarios": table("scenarios", *_IMPLIED),
        "Backtest": table("metrics", "sample", sample="test"),
        "Backtest by frequency": table("temporal_metrics", "sample"),
    }
    about = [*_cut_notice(cut, len(series), results), *_about(results)]
    sheets["About"] = pd.DataFrame({"About these forecasts": about})
    return {name: rows for name, rows in sheets.items() if len(rows)}


def _first_rows(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One more than a sheet holds, if there are so many."""
    taken = []
    for part in parts:
        taken.append(part)
        if sum(map(len, taken)) > MOST_SHEET_ROWS:
            break
    return concatenate(taken).head(MOST_SHEET_ROWS + 1)


def _whole_series(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the last row, or the run of its series that would then be unfinished."""
    names = rows.get("series", rows.index)
    others = np.flatnonzero(names != names.array[-1])
    return rows.head(others[-1] + 1 if len(others) else MOST_SHEET_ROWS)


def _cut_notice(files: Sequence[str], shown: int, results: Results) -> Iterator[str]:
    if shown < (count := results.manifest["data"]["series"]):
        yield f"This workbook has the first {shown:,} of {count:,} series, from the top level down."
    if files:
        yield (
            f"A sheet holds at most {MOST_SHEET_ROWS:,} rows. "
            f"All the rows are in {', '.join(dict.fromkeys(files))}, beside this workbook."
        )


def _with_keys(series: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    numbers = forecasts.drop(columns=[*_IMPLIED, "level"])
    return series.merge(numbers, on="series", suffixes=(" (key)", ""))


def _about(results: Results) -> list[str]:
    manifest = results.manifest
    has_averages = manifest["data"].get("across") == "mean" and manifest["data"]["series"] > 1
    return [
        "mean is the forecast. lo_80 to hi_80 should hold the actual value 80 times in 100.",
        *[_AVERAGES] * has_averages,
        manifest["selection"]["reason"],
        *(
            f"The first {name} period has begun: {known} of its {size} values are actual."
            for name, (known, size) in manifest["selection"].get("begun", {}).items()
        ),
        *manifest["data"]["notes"],
        *filter(None, [manifest["data"]["credit"]]),
        *(f"Warning: {warning}" for warning in results.warnings),
    ]


def _write_sheet(book: Any, title: str, table: pd.DataFrame) -> Iterator[int]:
    """Now and then it yields how many more cells are written."""
    sheet = book.add_worksheet(title)
    bold = book.add_format({"bold": True})
    writers, columns = [], []
    for position, (name, column) in enumerate(table.items()):
        write, cells, number_format = _column(sheet, column)
        longest = (
            max(map(len, [name, *cells[:1000]])) if number_format is None else max(len(name), 15)
        )
        style = {"num_format": number_format} if number_format else {"text_wrap": longest > 110}
        sheet.set_column(position, position, min(longest, 110) + 2, book.add_format(style))
        sheet.write_string(0, position, name, bold)
        writers.append(write)
        columns.append(cells)
    for row, cells in enumerate(zip(*columns, strict=True), start=1):
        for position, cell in enumerate(cells):
            if cell == cell and cell != "":  # neither NaN nor NaT
                writers[position](row, position, cell)
        if not row % _ROWS_PER_REPORT:
            yield _ROWS_PER_REPORT * len(columns)
    sheet.freeze_panes(1, 0)
    if table.shape[1] > 1:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)


def _column(sheet: Any, column: pd.Series) -> tuple[Any, Sequence[Any], str | None]:
    """How to write a column, its cells, and its number format."""
    if column.dtype.kind == "M" and column.min() >= _FIRST_EXCEL_DATE:
        clock = "" if are_dates(column.to_numpy()) else " hh:mm"
        return sheet.write_datetime, column.tolist(), f"yyyy-mm-dd{clock}"
    if column.dtype.kind in "fi":
        return (
            sheet.write_number,
            column.tolist(),
            "#,##0.00" if column.abs().max() >= 1 else "General",
        )
    return sheet.write_string, column.astype(str).tolist(), None
