"""Writes times, numbers and text alike in the terminal, the report and the files."""

import math
import re
from typing import Any

import numpy as np

from hfcast.core.arrays import TimeArray

IN_PERCENT = ("mape", "smape", "wmape", "theil_i", "cv_rmse")
# A spreadsheet would run such a cell as a formula, so an apostrophe goes before it. Text that
# already looks guarded gets one more, which makes the guard reversible.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?")


def are_dates(times: TimeArray) -> bool:
    known = times[~np.isnat(times)]
    return bool((known == known.astype("datetime64[D]")).all())


def iso_times(times: TimeArray, as_dates: bool | None = None) -> list[str]:
    """Writes times in ISO 8601, by default with no time of day if all are at midnight."""
    if as_dates is None:
        as_dates = are_dates(times)
    return np.datetime_as_string(times, unit="D" if as_dates else "s").tolist()


def metric_form(metric: str) -> str | None:
    if metric.endswith("_skill") or metric.startswith("coverage_"):
        return ",.1f"
    return ",.2f" if metric in IN_PERCENT else ".3f" if metric in ("mase", "rmsse") else None


def number_texts(values: Any, form: str | None = None) -> list[str]:
    """Formats numbers, by default all with the decimals that give a typical one four digits."""
    values = np.asarray(values, dtype=float)
    if form is None:
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        power = math.floor(math.log10(np.median(sizes))) if len(sizes) else 3
        form = f",.{max(3 - power, 0)}f" if -4 <= power < 15 else ".3e"
    return [format(value, f"z{form}") if math.isfinite(value) else "-" for value in values]


def rounded(value: float, digits: int = 4) -> str:
    """Formats a number for a sentence: to so many significant digits, never as a power of ten."""
    if not math.isfinite(value):
        return "-"
    decimals = digits - 1 - math.floor(math.log10(abs(value) or 1))
    text = f"{round(value, decimals):z,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def guard(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    """Undoes `guard`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
