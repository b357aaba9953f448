"""What the terminal says when a command has finished."""

import math
from typing import Any

import pandas as pd

from hfcast.cli.terminal import Terminal
from hfcast.core.methods import Method
from hfcast.core.names import ALL_LEVELS
from hfcast.core.times import iso_times
from hfcast.results.staging import REPORT_FILE
from hfcast.results.store import Results

_LEADERS = 8
_FORECAST_ROWS = 12


def print_summary(results: Results, terminal: Terminal) -> None:
    for warning in results.warnings:
        terminal.say(warning, lead="Warning: ", style="yellow")
    printers = {
        "run": _backtest,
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


def _forecast(results: Results, terminal: Terminal) -> None:
    _backtest(results, terminal)
    terminal.say()
    terminal.say(results.manifest["selection"]["reason"], style="bold")
    total = results.table("forecasts", level="total").head(_FORECAST_ROWS)
    numbers = total.loc[:, "mean":].map(_number)
    terminal.say()
    rows = zip(iso_times(total["time"].to_numpy()), numbers.to_numpy(), strict=True)
    terminal.table(["Total", *numbers.columns], ([time, *cells] for time, cells in rows))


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
            [*texts, *skills], runs[texts].join(runs[skills].map(_number)).to_numpy(), len(texts)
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
    ordered = metrics.sort_values(evaluation["rank_by"], kind="stable").to_dict("records")
    for place, row in enumerate(ordered, start=1):
        method = Method(row["model"], row["reconciliation"])
        if place <= _LEADERS or method == Method(evaluation["benchmark"]):
            rows.append([str(place), method.label, *(_score(name, row[name]) for name in columns)])
    terminal.say()
    terminal.say(f"{title}, all series ({len(rows)} of {len(ordered)} methods)", style="bold")
    terminal.table(["", "method", *columns], rows, texts=2)


def _verdicts(verdicts: list[dict[str, Any]], terminal: Terminal) -> None:
    terminal.say()
    for verdict in verdicts:
        terminal.say(verdict["text"], lead=f"{verdict['level']}: ", style="bold")


def _score(name: str, value: float) -> str:
    is_share = name.endswith("_skill") or name.startswith("coverage_")
    return f"{value:z,.1f}" if is_share and not math.isnan(value) else _number(value)


def _number(value: float) -> str:
    if math.isnan(value):
        return "-"
    if 0 < abs(value) < 0.01:
        return f"{value:.2e}"
    return f"{value:,.{3 if abs(value) < 10 else 2 if abs(value) < 1000 else 0}f}"
