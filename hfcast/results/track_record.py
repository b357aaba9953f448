"""Carries a folder's earlier forecasts forward."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pandas as pd

from hfcast.core.errors import InputError
from hfcast.core.forecast_columns import bound_columns
from hfcast.core.long_tables import concatenate, leading
from hfcast.engine.ledger import RESTATED, Ledger
from hfcast.preparing.observations import Observations
from hfcast.results.store import Results

# Each record, and the table of the forecasts that join it in the next round.
RECORDS = {
    "track_record": "forecasts",
    "temporal_track_record": "temporal_forecasts",
    "summary_track_record": "summaries",
}
_LEADING = ("origin", "time", "level", "series", "model", "reconciliation", "actual", "mean")


@dataclass
class EarlierRounds:
    """The earlier forecasts in a results folder, and what was learnt in making them."""

    results: Results
    ledger: Ledger  # empty if they have none
    warnings: list[str] = field(default_factory=list)

    def records(self, series: Observations) -> dict[str, pd.DataFrame]:
        """Returns the tables of earlier forecasts, with one forecast for each origin.

        A rerun from the latest origin replaces that forecast, which is still a draft.
        It never replaces an older forecast, since it might have hindsight.
        """
        kept, data = {name: self._table(name) for name in RECORDS}, self.results.manifest["data"]
        own, last = kept["track_record"], pd.Timestamp(data["end"])
        rounds = set(own.loc[own["frequency"] == data["frequency"], "origin"] if len(own) else ())
        if last not in rounds:
            kept = {name: _joined(kept[name], self._latest(RECORDS[name])) for name in RECORDS}
        origin = pd.Timestamp(series.panel.times[-1])
        if origin == max(rounds | {last}) and data["frequency"] == series.panel.frequency.name:
            kept = {
                name: rows[rows["origin"] != origin] for name, rows in kept.items() if len(rows)
            }
        return {name: rows.reset_index(drop=True) for name, rows in kept.items() if len(rows)}

    def check_history(self, series: Observations) -> None:
        """Warns if the past is no longer what the last forecast was made from."""
        if self.results.manifest["data"]["frequency"] != series.panel.frequency.name:
            return
        now = pd.Series(series.actuals[0], series.panel.times)
        both = pd.DataFrame({"actual": self._total(series.hierarchy.names[0]), "now": now}).dropna()
        both = both.tail(max(series.panel.frequency.period, 12))
        if (both["now"] - both["actual"]).abs().sum() > RESTATED * both["actual"].abs().sum():
            self.warnings.append(
                f"The total's recent history differs by over {RESTATED:.0%} from that of the last "
                "forecast. The track record scores earlier forecasts against the new figures of "
                "the series that they had. If this is other data, give its config another name."
            )

    def _total(self, name: str) -> pd.Series:
        if self.ledger.names:
            return self.ledger.outcomes.iloc[0]
        try:
            return self.results.table("history", series=name).set_index("time")["actual"]
        except InputError:
            return pd.Series(index=pd.DatetimeIndex([]), dtype=float)

    def _latest(self, name: str) -> pd.DataFrame:
        table = self._table(name)
        if table.empty or name != "forecasts":
            return table
        frequency = self.results.manifest["data"]["frequency"]
        return with_reasons(table, self._table("adjustments")).assign(frequency=frequency)

    def _table(self, name: str) -> pd.DataFrame:
        """Reads a table of the last results, from the ledger if it can, since files get edited."""
        manifest, folder = self.results.manifest, self.results.folder
        if name not in self.results.table_names or folder is None:
            return pd.DataFrame()
        path = folder / f"{name}.{manifest['table_format']}"
        table = self.ledger.published.get(name, pd.DataFrame())
        loss = "" if name in self.ledger.published else ", so the track record lacks it"
        if not path.exists():
            if loss:
                self.warnings.append(f"The last run's {path.name} is missing{loss}.")
            return table
        with suppress(InputError):
            if _has_own_dates(path):
                return self.results.table(name) if loss else table
        if loss:
            self.warnings.append(
                f"The last run's {path.name} has been changed and cannot be read{loss}."
            )
        return table


def _has_own_dates(path: Path) -> bool:
    """Whether the dates are still ISO. A spreadsheet saves 01/02/2025, which could be misread."""
    with path.open("rb") as file:
        rows = list(islice(file, 1, 2))
    return path.suffix != ".csv" or all(re.search(rb"\d{4}-\d\d-\d\d", row) for row in rows)


def with_reasons(forecasts: pd.DataFrame, adjustments: pd.DataFrame) -> pd.DataFrame:
    """Adds `change` and `reason`, which are empty except where an adjustment names the series."""
    if adjustments.empty:
        return forecasts
    named = adjustments.groupby(["series", "time"], as_index=False)[["change", "reason"]].agg(
        lambda texts: "; ".join(dict.fromkeys(filter(None, texts)))
    )
    return forecasts.merge(named, how="left", on=["series", "time"]).fillna(
        {"change": "", "reason": ""}
    )


def _joined(record: pd.DataFrame, latest: pd.DataFrame) -> pd.DataFrame:
    table = concatenate([each for each in (record, latest) if len(each)])
    if table.empty:
        return table
    if "unadjusted" in table:
        table["unadjusted"] = table["unadjusted"].fillna(table["mean"])
    table = table.fillna({name: "" for name in ("change", "reason") if name in table})
    first = [] if "summary" in table else [*_LEADING, *bound_columns(table)]
    return leading(table, *first).sort_values("origin", kind="stable")
