"""The Excel workbook of `hfcast forecast`."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hfcast.core.forecast_columns import quantile_columns
from hfcast.core.long_tables import concatenate
from hfcast.core.progress import Listener
from hfcast.results.store import MOST_WORKBOOK_ROWS, Results, split_warnings
from hfcast.results.track_record import with_reasons
from hfcast.results.xlsx_file import write_xlsx

_IMPLIED = ["origin", "model", "reconciliation", "actual"]
_ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
_MOST_COLUMNS = 16_000  # just under Excel's 16,384
_AVERAGES = (
    "The series named Total is an average, not a sum, and so is every other series that has parts. "
    "Do not add these values up."
)


def write_workbook(results: Results, path: Path, listener: Listener) -> None:
    sheets = {
        name if part == 1 else f"{name} {part}": table.iloc[first : first + _ROWS_PER_SHEET]
        for name, table in _tables(results).items()
        for part, first in enumerate(range(0, len(table), _ROWS_PER_SHEET), start=1)
    }
    write_xlsx(sheets, path, partial(listener.chore, "Writing the workbook"))


def _tables(results: Results) -> dict[str, pd.DataFrame]:
    """Returns each sheet's table, by its name. An empty table makes no sheet."""
    cut: list[str] = []

    def table(name: str, *left_out: str, **among: str) -> pd.DataFrame:
        if name not in results.table_names:
            return pd.DataFrame()
        rows = _first_rows(results.parts(name, **among))
        if len(rows) > MOST_WORKBOOK_ROWS:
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
        "Summaries": table("summaries", *_IMPLIED),
        "Adjustments": table("adjustments", "adjustment"),
        "To check": table("checks"),
        "Work list": table("worklist"),
        "Changes": table("changes"),
        "Launches": table("launches"),
        "Lost demand": table("lost_demand"),
        "Effects": table("effects"),
        "Track record": table("track_scores"),
        "Past adjustments": table("adjustment_scores"),
        "Scenarios": table("scenarios", *_IMPLIED),
        "Summaries by scenario": table("summary_scenarios", *_IMPLIED),
        "Summary scores": table("summary_scores"),
        "Normal weather": table("normalised_years"),
        "Station weights": table("station_weights"),
        "Backtest": table("metrics", "sample", sample="test"),
        "Backtest by frequency": table("temporal_metrics", "sample"),
    }
    about = [*_cut_notice(cut, len(series), results), *_about(results)]
    return sheets | {"About": pd.DataFrame({"About these forecasts": about})}


def _first_rows(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Returns the rows that the workbook takes, and one more to show that the table is cut."""
    taken = []
    for part in parts:
        taken.append(part)
        if sum(map(len, taken)) > MOST_WORKBOOK_ROWS:
            break
    return concatenate(taken).head(MOST_WORKBOOK_ROWS + 1)


def _whole_series(rows: pd.DataFrame) -> pd.DataFrame:
    """Cuts the rows after the last series that is complete."""
    names = rows.get("series", rows.index)
    others = np.flatnonzero(names != names.array[-1])
    return rows.head(others[-1] + 1 if len(others) else MOST_WORKBOOK_ROWS)


def _cut_notice(files: Sequence[str], shown: int, results: Results) -> Iterator[str]:
    if shown < (count := results.manifest["data"]["series"]):
        yield f"This workbook has the first {shown:,} of {count:,} series, from the top level down."
    if files:
        yield (
            f"Tables are cut at {MOST_WORKBOOK_ROWS:,} rows. "
            f"All the rows are in {', '.join(dict.fromkeys(files))}, beside this workbook."
        )


def _with_keys(series: pd.DataFrame, forecasts: pd.DataFrame) -> pd.DataFrame:
    numbers = forecasts.drop(columns=[*_IMPLIED, "level"])
    return series.merge(numbers, on="series", suffixes=(" (key)", ""))


def _about(results: Results) -> list[str]:
    manifest, (warnings, on_scores) = results.manifest, split_warnings(results)
    has_averages = manifest["data"].get("across") == "mean" and manifest["data"]["series"] > 1
    return [
        _meanings(manifest["tables"]["forecasts"]),
        *([_AVERAGES] if has_averages else []),
        manifest["selection"]["reason"],
        *(
            f"The first {name} period has begun: {known} of its {size} values are actual."
            for name, (known, size) in manifest["selection"].get("begun", {}).items()
        ),
        *manifest["data"]["notes"],
        *filter(None, [manifest["data"]["credit"]]),
        *(f"Warning: {warning}" for warning in warnings),
        *(f"On the sheet Backtest: {warning}" for warning in on_scores),
    ]


def _meanings(columns: Collection[str]) -> str:
    sentences = ["mean is the forecast."]
    for percent in (name[3:] for name in columns if name.startswith("lo_")):
        sentences.append(
            f"lo_{percent} to hi_{percent} should hold the actual value {percent} times in 100."
        )
    for name in quantile_columns(columns):
        sentences.append(f"The actual value should be at most {name} {name[1:]} times in 100.")
    return " ".join(sentences)
