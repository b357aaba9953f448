"""The data behind the search box, cut to a size that keeps the page small."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.names import Method
from hfcast.report.blocks import LONGEST_TEXT, Viewer
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.plain_names import capitalised
from hfcast.report.series_notes import series_notes
from hfcast.report.standings import METHOD, Standings
from hfcast.report.wording import span_text, time_texts
from hfcast.results.store import Results

# Each number takes 11 bytes of the page, and each time about 20.
_MOST_HISTORY_VALUES = 160_000
_MOST_FORECAST_VALUES = 240_000
_MOST_TIMES = 10_000
_MOST_WINDOWS = 12


def backtest_table(results: Results) -> str:
    return "backtest" if "backtest" in results.table_names else "forecasts"


def context_length(data: Mapping[str, Any], horizon: int, cycles: int = 3) -> int:
    """Returns how much history to show before a forecast."""
    return max(horizon, min(cycles * min(data["periods"], default=1), 160), 16)


def largest_first(results: Results) -> list[str]:
    """Returns the series that have a history: level by level, and by size within each."""
    history = results.table("history")
    sizes = history["actual"].abs().groupby(history["series"], sort=False).sum()
    series = results.table("series", series=sizes.index.tolist())
    order = np.lexsort((-sizes[series["series"]].to_numpy(), pd.factorize(series["level"])[0]))
    return series["series"].iloc[order].tolist()


def series_viewer(results: Results, standings: Standings | None = None) -> tuple[Viewer, str]:
    """Returns the viewer, and a sentence on what it holds."""
    data, names = results.manifest["data"], largest_first(results)
    windows: list[dict[str, Any]] = []
    held = ""
    if standings:
        names, windows, held = _windows(standings, names)
    history = results.table("history", series=names)
    all_times = pd.Index(history["time"].unique()).sort_values()
    times = all_times[-min(_MOST_HISTORY_VALUES // len(names), _MOST_TIMES) :]
    values = history.pivot(index="series", columns="time", values="actual").loc[names, times]
    levels = results.table("series", series=names).set_index("series")["level"]
    content = {
        "value": data["value"],
        "series": [name[:LONGEST_TEXT] for name in names],
        "levels": levels[names].tolist(),
        "longNames": [
            data.get("long_names", {}).get(name.rpartition("/")[2], "") for name in names
        ],
        "notes": series_notes(standings, names) if standings else [],
        "screened": _screened(results, names, times),
        "times": time_texts(times, data["frequency"]),
        "history": _packed(values),
        "intervals": standings.evaluation["intervals"] if standings else [],
        "windows": [
            window | {"start": int(times.searchsorted(window["start"]))} for window in windows
        ],
    }
    if len(names) < data["series"]:
        which = "largest and its worst forecast" if standings else "largest"
        held = f" It holds {len(names):,} of {data['series']:,} series: each level's {which}.{held}"
    elif len(names) > 1:
        held = f" It holds all {len(names):,} series.{held}"
    if times[0] > pd.Timestamp(data["start"]):
        held += f" The history is cut to the latest {counted(len(times), 'period')}."
    return Viewer(content), held


def _windows(standings: Standings, names: list[str]) -> tuple[list[str], list[dict[str, Any]], str]:
    """Returns the series and the forecast windows that fit the page, and a note of what is cut.

    Room goes first to series, then to methods, then to earlier test windows.
    """
    evaluation, selection = standings.evaluation, standings.results.manifest.get("selection")
    columns = 2 + 2 * len(evaluation["intervals"])
    longest = min(_MOST_TIMES, _MOST_FORECAST_VALUES // (2 * columns))
    horizons = (evaluation["horizon"], selection["horizon"] if selection else 0)
    steps, future = (min(horizon, longest) for horizon in horizons)
    names = names[: _MOST_FORECAST_VALUES // ((steps + future) * columns)]
    room = (_MOST_FORECAST_VALUES // (len(names) * columns) - future) // steps
    first = [standings.chosen, *standings.lines(), *standings.rows()]
    kept = list(dict.fromkeys(first))[:room]
    methods = sorted(kept, key=[standings.chosen, *standings.ranked].index)
    count = min(room // len(methods), _MOST_WINDOWS, _MOST_TIMES // steps)
    origins = [pd.Timestamp(origin) for origin in evaluation["origins"][-count:]]
    table = standings.table_of(
        backtest_table(standings.results), methods, origin=origins, series=names
    )
    windows = [
        _window(standings, "Test", table[table["origin"] == origin], methods, names, steps)
        for origin in reversed(origins)
    ]
    if selection:
        windows.insert(0, _future(standings, names, future))
    held = standings.shown(methods)
    if len(origins) < len(evaluation["origins"]):
        held += f" Of {len(evaluation['origins']):,} test windows it has the latest {len(origins)}."
    if max(horizons) > longest:
        held += f" Forecasts are cut to their first {longest:,} periods."
    return names, windows, held


def _screened(results: Results, names: list[str], times: pd.Index) -> dict[int, list[Any]]:
    """Returns, by series, the positions in `times` that screening replaced, and the new values."""
    if "screened" not in results.table_names:
        return {}
    rows = results.table("screened", series=names)
    rows = rows[rows["time"].isin(times) & ~np.isclose(rows["used"], rows["observed"])].dropna()
    return {
        names.index(str(name)): [times.get_indexer(own["time"]).tolist(), own["used"].tolist()]
        for name, own in rows.groupby("series")
    }


def _future(standings: Standings, names: list[str], steps: int) -> dict[str, Any]:
    """Returns the forecast, its unadjusted values and last year's actuals, for the viewer."""
    table, summary = standings.table("forecasts", series=names), ForecastSummary(standings)
    window = _window(standings, "Future", table, [standings.chosen], names, steps)
    earlier = summary.times_a_year_earlier()[:steps]
    history = standings.table("history", series=names)
    columns = {"before": _by_series(history, "actual", names, earlier)}
    if "unadjusted" in table:
        columns["unadjusted"] = _by_series(table, "unadjusted", names, summary.rows["time"][:steps])
    sums = {summary.amount_name: len(summary.rows)} if steps == len(summary.rows) > 1 else {}
    if 1 < summary.first_year < len(summary.rows) and summary.first_year <= steps:
        sums[f"{summary.amount_name}, first year"] = summary.first_year
    footer = {"sums": list(sums.items()), "isSummed": summary.is_summed}
    return window | footer | {name: _packed(values) for name, values in columns.items()}


def _by_series(table: pd.DataFrame, column: str, names: list[str], times: Any) -> pd.DataFrame:
    rows = table[table["time"].isin(times)]
    return rows.pivot(index="series", columns="time", values=column).reindex(names, columns=times)


def _window(
    standings: Standings,
    kind: str,
    table: pd.DataFrame,
    methods: Sequence[Method],
    names: Sequence[str],
    steps: int,
) -> dict[str, Any]:
    times = pd.Index(table["time"].unique()).sort_values()[:steps]
    bounds = [f"{side}_{p:g}" for p in standings.evaluation["intervals"] for side in ("lo", "hi")]
    values = np.full((len(methods), len(names), len(times), 2 + len(bounds)), np.nan)
    codes = np.array(
        [
            pd.MultiIndex.from_tuples(methods).get_indexer(pd.MultiIndex.from_frame(table[METHOD])),
            pd.Index(names).get_indexer(table["series"]),
            times.get_indexer(table["time"]),
        ]
    )
    wanted = (codes >= 0).all(axis=0)
    values[tuple(codes[:, wanted])] = table[["actual", "mean", *bounds]].to_numpy(float)[wanted]
    styles = [standings.style(method) for method in methods]
    return {
        "label": f"{kind}: {span_text(times, standings.data['frequency'])}",
        "start": times[0],
        "context": context_length(standings.data, len(times)),
        "times": time_texts(times, standings.data["frequency"]),
        "methods": [
            {
                "label": method.label,
                "name": capitalised(standings.full_name(method)),
                "colour": style.colour,
                "dashes": style.dashes,
            }
            for method, style in zip(methods, styles, strict=True)
        ],
        "values": _packed(values),  # (method, series, time, column)
    }


def _packed(values: Any) -> str:
    """Encodes values as doubles in base 64: exact, and of one size whatever the data's scale."""
    return b64encode(np.asarray(values, dtype="<f8").tobytes()).decode("ascii")
