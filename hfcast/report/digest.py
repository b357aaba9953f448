"""What a command found, as plain data for `--json`."""

from typing import Any

import pandas as pd

from hfcast.core.formatting import iso_times
from hfcast.core.names import ALL_LEVELS
from hfcast.report.conclusion import conclusion
from hfcast.report.figures.palette import Palette
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.sections.headline import headline
from hfcast.report.standings import Standings
from hfcast.results.store import Results


def digest(results: Results) -> dict[str, Any]:
    """Returns a results folder's main findings.

    An undefined number is NaN, which JSON has as null.
    """
    manifest = results.manifest
    found: dict[str, Any] = {"folder": str(results.folder)}
    if manifest["kind"] == "compare":
        groups = [
            {"runs": group["runs"], **_standing(Standings(results, Palette(), group))}
            for group in manifest["groups"]
        ]
        # Runs that cannot be ranked together have no one winner.
        shared = groups[0] if len(groups) == 1 else dict.fromkeys(groups[0])
        found |= {key: shared[key] for key in shared if key != "runs"} | {"groups": groups}
    else:
        found |= _standing(Standings(results, Palette()))
    if manifest["kind"] == "forecast":
        found["update"] = manifest.get("update")
    checks = _records(results.table("checks")) if "checks" in results.table_names else []
    return found | {"checks": checks, "warnings": results.warnings}


def _standing(standings: Standings) -> dict[str, Any]:
    method = standings.chosen
    is_forecast = standings.results.manifest["kind"] == "forecast"
    scores = standings.scores([method], ALL_LEVELS).select_dtypes("number")
    return {
        "method": {**method._asdict(), "label": method.label},
        "headline": _forecast(standings) if is_forecast else {"text": headline(standings)},
        "rank_by": standings.metric,
        "scores": _records(scores)[0],
        "verdict": conclusion(standings).text,
    }


def _forecast(standings: Standings) -> dict[str, Any]:
    """Returns the top series' forecast: its headline, figures, periods and summaries."""
    summary = ForecastSummary(standings)
    rows = summary.rows
    periods = _records(rows[["time", *rows.select_dtypes("number").columns.drop("actual")]])
    return {
        "text": " ".join([f"{summary.headline()}.", *summary.sentences()]),
        "series": rows["series"].iloc[0],
        "origin": standings.data["end"],
        "start": periods[0]["time"],
        "end": periods[-1]["time"],
        "amount": summary.amount,
        "amount_is": "sum" if summary.is_summed else "mean",
        "range": summary.figures("sum"),
        "peak": summary.figures("max"),
        "periods": periods,
        "summaries": _records(standings.table("summaries", level="total")),
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    times = {
        name: [None if text == "NaT" else text for text in iso_times(cells.to_numpy())]
        for name, cells in table.select_dtypes("datetime").items()
    }
    return table.assign(**times).to_dict("records")
