"""What the terminal says when a command has finished."""

from typing import Any

import numpy as np
import pandas as pd

from hfcast.cli.terminal import Terminal
from hfcast.core.formatting import iso_times, metric_form, number_texts
from hfcast.core.long_tables import methods_of, ranked
from hfcast.core.names import ALL_LEVELS, Method
from hfcast.report.sections.rounds import track_summary
from hfcast.results.staging import REPORT_FILE
from hfcast.results.store import Results

_LEADERS = 8
_CHECKS = 6
_FORECAST_ROWS = 12


def print_summary(results: Results, terminal: Terminal) -> None:
    for warning in results.warnings:
        terminal.say(warning, lead="Warning: ", style="yellow")
    printers = {
        "run": _run,
        "forecast": _forecast,
        "compare": _comparison,
        "explore": _exploration,
    }
    printers[results.manifest["kind"]](results, terminal)
    terminal.say()
    if results.folder and (results.folder / REPORT_FILE).exists():
        terminal.say(str(results.folder / REPORT_FILE), lead="Report:  ", style="bold", wrap=False)
    terminal.say(str(results.folder), lead="Results: ", style="bold", wrap=False)


def _backtest(results: Results, terminal: Terminal) -> None:
    metrics = results.table("metrics", sample="test", level=ALL_LEVELS)
    _leaderboard(metrics, results.manifest["evaluation"], terminal)
    _verdicts(results.verdicts, terminal)


def _run(results: Results, terminal: Terminal) -> None:
    _backtest(results, terminal)
    if "temporal_metrics" in results.table_names:
        metrics = results.table("temporal_metrics", level=ALL_LEVELS)
        for name, rows in metrics.groupby("frequency", sort=False):
            _leaderboard(rows, results.manifest["evaluation"], terminal, f"Test scores, {name}")


def _forecast(results: Results, terminal: Terminal) -> None:
    _backtest(results, terminal)
    terminal.say()
    terminal.say(results.manifest["selection"]["reason"], style="bold")
    _totals("Total", results.table("forecasts", level="total"), terminal)
    if "temporal_forecasts" in results.table_names:
        coarser = results.table("temporal_forecasts", level="total")
        for name, rows in coarser.groupby("frequency", sort=False):
            _totals(f"Total, {name}", rows, terminal)
    if "track_record" in results.table_names:
        terminal.say()
        terminal.say(track_summary(results), lead="Track record: ", style="bold")
    checks = results.table("checks")
    if len(checks):
        terminal.say()
        terminal.say(
            f"To check, largest first ({min(len(checks), _CHECKS)} of {len(checks):,} series)",
            style="bold",
        )
        for name, reason in checks[["series", "reason"]].head(_CHECKS).to_numpy():
            terminal.say(f" {reason}.", lead=f"  {name}", style="yellow")


def _totals(title: str, forecasts: pd.DataFrame, terminal: Terminal) -> None:
    total = forecasts.head(_FORECAST_ROWS)
    numbers = total.loc[:, "mean":]
    texts = np.reshape(number_texts(numbers.to_numpy().ravel()), numbers.shape)
    terminal.say()
    rows = zip(iso_times(total["time"].to_numpy()), texts, strict=True)
    terminal.table([title, *numbers.columns], ([time, *cells] for time, cells in rows))


def _comparison(results: Results, terminal: Terminal) -> None:
    groups = results.manifest["groups"]
    for reason in results.manifest["reasons"]:
        terminal.say(reason)
    for group in groups:
        if len(group["runs"]) > 1 or len(groups) == 1:
            metrics = results.table("metrics", group=group["name"], level=ALL_LEVELS)
            _leaderboard(metrics, group["evaluation"], terminal, group["name"])
            _verdicts(
                [verdict for verdict in results.verdicts if verdict["group"] == group["name"]],
                terminal,
            )
    if len(groups) > 1:
        texts, skills = ["run", "best", "benchmark"], ["mase_skill", "crps_skill"]
        runs = results.table("runs")
        terminal.say()
        terminal.table(
            [*texts, *skills], runs[texts].join(_as_text(runs[skills])).to_numpy(), len(texts)
        )


def _exploration(results: Results, terminal: Terminal) -> None:
    name = results.manifest["detailed"][0]
    terminal.say()
    terminal.table(
        [name, "reading"],
        results.table("diagnostics", series=name)[["test", "reading"]].to_numpy(),
        2,
    )


def _leaderboard(
    metrics: pd.DataFrame,
    evaluation: dict[str, Any],
    terminal: Terminal,
    title: str = "Test scores",
) -> None:
    """The leaders over all series, and the benchmark wherever it came."""
    coverage = [name for name in metrics if name.startswith("coverage_")][:1]
    columns = list(dict.fromkeys([evaluation["rank_by"], "mape", "wmape", "crps_skill", *coverage]))
    rows = []
    ordered = ranked(metrics, evaluation["rank_by"])
    scores = _as_text(ordered[columns]).to_numpy()
    for place, method in enumerate(methods_of(ordered)):
        if place < _LEADERS or method == Method(evaluation["benchmark"]):
            rows.append([str(place + 1), method.label, *scores[place]])
    terminal.say()
    terminal.say(f"{title}, all series ({len(rows)} of {len(ordered)} methods)", style="bold")
    terminal.table(["", "method", *columns], rows, texts=2)


def _verdicts(verdicts: list[dict[str, Any]], terminal: Terminal) -> None:
    terminal.say()
    for verdict in verdicts:
        terminal.say(verdict["text"], lead=f"{verdict['level']}: ", style="bold")


def _as_text(scores: pd.DataFrame) -> pd.DataFrame:
    texts = {name: number_texts(scores[name], metric_form(name)) for name in scores}
    return pd.DataFrame(texts, scores.index)
