"""Writes the sheet in which a planner types overrides."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.window import Window
from hfcast.engine.ledger import positions_of
from hfcast.engine.typed_overrides import (
    AS_WRITTEN,
    FORECAST,
    KIND,
    LAST_YEAR,
    LEVEL,
    OVERRIDE,
    REASON,
    SERIES,
)
from hfcast.preparing.observations import Observations
from hfcast.reading.bounds import span_of
from hfcast.reconcile.adjustment import Override
from hfcast.results.xlsx_sheet import pages_across
from hfcast.results.year_earlier import a_year_earlier

_MOST_FORECASTS = 100_000  # cells, and so about ten seconds of writing. The top levels come first
_MOST_PERIODS = 16_000  # just under Excel's 16,384 columns
_HELP = (
    "Type in the shaded rows, at any level: a value such as 120, or a change such as +10%.",
    "To add an amount, use a formula such as =E2+30. A typed +30 becomes the value 30.",
    "You may sort, filter, add and delete rows. Each must keep the name of its series.",
    "A row has one reason. For another, add a row with the same name under series.",
    "For a total over several periods, add a column headed 2026, 2026Q1 or 2026-03.",
    "Save the file, and run hfcast again. An override stays until its period has passed.",
    "Each round leaves a sheet with the new forecast and your open overrides in its results.",
)
_Typed = dict[str, dict[str, dict[str, Any]]]  # by series, reason and period


def override_sheet(
    series: Observations, future: Window, mean: FloatArray, overrides: Sequence[Override]
) -> bytes:
    """Returns a workbook with the (series, step) forecast before any adjustment."""
    from openpyxl import Workbook

    book, steps = Workbook(write_only=True), future.targets[:_MOST_PERIODS]
    times = series.time_at(steps)
    typed, other_periods = _by_row(overrides, times, series.step_in_days)
    sheet, notes, copy = map(book.create_sheet, ("Overrides", "How to use", AS_WRITTEN))
    copy.sheet_state, sheet.freeze_panes = "hidden", "E2"
    names, levels = series.hierarchy.names, series.hierarchy.level_of_series
    shown = {*range(min(len(names), _MOST_FORECASTS // len(steps)))}
    shown |= {
        series.hierarchy.positions[name] for name in typed if name in series.hierarchy.positions
    }
    periods = [*map(str, times), *other_periods]
    count = 1 + sum(2 + len(typed.get(names[row], [""])) for row in shown)
    _lay_out(sheet, [names[row] for row in shown], count, len(periods), series.step_in_days)
    for each in (sheet, copy):
        each.append(_headings(each, times, other_periods, series))
    last_years_times = a_year_earlier(pd.DatetimeIndex(times), series.is_by_months)
    earlier = positions_of(last_years_times.to_numpy(), series)  # -1 where the data lacks it
    for row in sorted(shown):
        labels = names[row], levels[row]
        for each in (sheet, copy):
            each.append(
                [*_texts(each, *labels, FORECAST, ""), *_numbers(each, mean[row, : len(steps)])]
            )
        last_year = np.where(earlier >= 0, series.actuals[row, earlier], np.nan)
        sheet.append([*_texts(sheet, *labels, LAST_YEAR, ""), *_numbers(sheet, last_year)])
        for cells in _override_rows(sheet, labels, typed.pop(names[row], {"": {}}), periods):
            sheet.append(cells)
    notes.page_setup.orientation = "landscape"
    for line in _HELP:
        notes.append([line])
    book.save(file := BytesIO())
    return file.getvalue()


def _by_row(
    overrides: Sequence[Override], times: np.ndarray, step_in_days: float
) -> tuple[_Typed, list[str]]:
    """Groups the overrides by series, reason and period, and lists their periods not in `times`."""
    typed: _Typed = defaultdict(lambda: defaultdict(dict))
    own, others = set(map(str, times)), set()
    for each in overrides:
        first, stop = span_of(each.start)
        is_one = (stop - first) / np.timedelta64(1, "D") <= 1.5 * step_in_days
        period = str(first) if is_one and str(first) in own else each.start
        if period not in own:
            others.add(period)
        amounts = (amount for amount in (each.change, each.value, each.total) if amount is not None)
        typed[each.series[0]][each.reason or ""][period] = next(amounts)
    return typed, sorted(others)


def _lay_out(
    sheet: Any, names: Sequence[str], rows: int, periods: int, step_in_days: float
) -> None:
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.page import PrintPageSetup
    from openpyxl.worksheet.properties import PageSetupProperties

    widths = [
        min(max(map(len, names)), 50) + 5,
        12,
        10,
        24,
        *[12 if step_in_days >= 1 else 19] * periods,
    ]
    for column, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{rows}"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup = PrintPageSetup(
        orientation="landscape", fitToWidth=pages_across(sum(widths)), fitToHeight=0
    )
    sheet.print_title_rows, sheet.print_title_cols = "1:1", "A:C"


def _headings(
    sheet: Any, times: np.ndarray, others: Sequence[str], series: Observations
) -> list[Any]:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    form = "yyyy-mm-dd" if series.step_in_days >= 1 else "yyyy-mm-dd hh:mm"
    form = "mmm yyyy" if series.is_by_months else form
    dates = [WriteOnlyCell(sheet, time) for time in times.tolist()]
    for cell in dates:
        cell.number_format = form
    cells = [*_texts(sheet, SERIES, LEVEL, KIND, REASON), *dates, *_texts(sheet, *others)]
    for cell in cells:
        cell.font = Font("Calibri", 11, bold=True)
    return cells


def _override_rows(
    sheet: Any,
    labels: tuple[str, str],
    by_reason: dict[str, dict[str, Any]],
    periods: Sequence[str],
) -> Iterator[list[Any]]:
    """Yields a shaded row of one series' overrides for each reason given for them.

    Percentages stay text, or a value typed over one would become a percentage too.
    """
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import PatternFill

    shade = PatternFill("solid", fgColor="FFF7D6")
    for reason, amounts in by_reason.items():
        cells = _texts(sheet, *labels, OVERRIDE, reason)
        cells += [WriteOnlyCell(sheet, amounts.get(period)) for period in periods]
        for cell in cells[3:]:
            cell.fill = shade
        yield cells


def _texts(sheet: Any, *texts: str) -> list[Any]:
    """Returns cells that are always text, so that no name becomes a formula."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    cells = [WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", text) or None) for text in texts]
    for cell in (cell for cell in cells if cell.value):
        cell.data_type = "s"
    return cells


def _numbers(sheet: Any, values: FloatArray) -> list[Any]:
    """Returns cells rounded to three digits of the largest value, or to whole numbers."""
    from openpyxl.cell import WriteOnlyCell

    size = np.nanmax(np.abs(values), initial=0)
    values = values.round(max(2 - int(np.floor(np.log10(size or 1))), 0))
    cells = [WriteOnlyCell(sheet, None if np.isnan(each) else each) for each in values.tolist()]
    for cell in cells if size >= 1000 else ():
        cell.number_format = "#,##0"
    return cells
