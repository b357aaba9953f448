"""What the terminal says when a command has finished."""

import numpy as np
import pandas as pd

from hfcast.cli.terminal import Terminal
from hfcast.core.errors import counted
from hfcast.core.formatting import metric_form, number_texts
from hfcast.core.long_tables import methods_of, ranked
from hfcast.core.names import ALL_LEVELS
from hfcast.report.conclusion import conclusion
from hfcast.report.figures.palette import Palette
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.past_accuracy import accuracy_text
from hfcast.report.plain_names import top_name
from hfcast.report.sections.coarser_periods import begun_note
from hfcast.report.sections.forecast_charts import forecast_headings
from hfcast.report.sections.headline import headline
from hfcast.report.sections.peaks_and_totals import summary_cells
from hfcast.report.sections.rounds import track_summary
from hfcast.report.sections.to_check import told_checks, where_the_rest_are
from hfcast.report.standings import Standings
from hfcast.report.wording import metric_meaning, time_texts
from hfcast.results.file_names import REPORT_FILE, WORKBOOK_FILE
from hfcast.results.store import Results, split_warnings

_LEADERS = 10  # methods in the leaderboard
_CHECKS = 6  # series to check that are listed
_FORECAST_ROWS = 24


def print_summary(results: Results, terminal: Terminal, verbose: bool = False) -> None:
    """Prints what a command found, its warnings, and where its files are.

    What was asked for comes first, and what to check last, where the eye comes to rest.
    """
    printers = {
        "run": _run,
        "forecast": _forecast,
        "compare": _comparison,
        "explore": _exploration,
    }
    printers[results.manifest["kind"]](results, terminal, verbose)
    if warnings := results.warnings if verbose else split_warnings(results)[0]:
        terminal.write()
    for warning in warnings:
        terminal.write(warning, lead="Warning: ", style="yellow")
    terminal.write()
    for lead, file in {"Report:   ": REPORT_FILE, "Workbook: ": WORKBOOK_FILE}.items():
        if results.folder and (results.folder / file).exists():
            terminal.write(str(results.folder / file), lead=lead, style="bold", wrap=False)
    terminal.write(str(results.folder), lead="Results:  ", style="bold", wrap=False)


def _run(results: Results, terminal: Terminal, verbose: bool) -> None:
    _backtest(Standings(results, Palette()), terminal, verbose)


def _backtest(standings: Standings, terminal: Terminal, verbose: bool, group: str = "") -> None:
    prefix = f"{group}: " if group else ""
    _paragraph(terminal, prefix + headline(standings))
    _trust(standings, terminal)
    if verbose:
        _details(standings, terminal)
        return
    # The whole table would bury the one score that it is sorted by.
    columns = list(dict.fromkeys([standings.metric, "wmape", *_coverage(standings)]))
    _leaderboard(standings, standings.ranking(ALL_LEVELS), columns, terminal)
    for name in columns:
        terminal.note(f"{name}: {metric_meaning(name)}")


def _forecast(results: Results, terminal: Terminal, verbose: bool) -> None:
    standings = Standings(results, Palette())
    summary, data = ForecastSummary(standings), standings.data
    _paragraph(terminal, summary.headline())
    terminal.write(" ".join(summary.sentences()))
    title = top_name(data).removeprefix("the ").capitalize() if data["series"] > 1 else "Period"
    rows = summary.rows.assign(year_earlier=summary.year_earlier().to_numpy())
    _forecast_table(standings, title, rows, data["frequency"], terminal, verbose)
    if "temporal_forecasts" in results.table_names:
        coarser = results.table("temporal_forecasts", level="total")
        for name, rows in coarser.groupby("frequency", sort=False):
            _forecast_table(standings, f"{title}, {name}", rows, str(name), terminal, verbose)
            if note := begun_note(standings, rows, str(name)):
                terminal.note(note)
    for name in results.manifest["config"]["summaries"]:
        _summary_table(summary_cells(standings, name), terminal)
    _trust(standings, terminal)
    if "track_record" in results.table_names:
        _paragraph(terminal, "Track record: ", track_summary(results))
    if verbose:
        _details(standings, terminal)
        terminal.write()
        terminal.write(results.manifest["selection"]["reason"])
    _checks(results, terminal)


def _forecast_table(
    standings: Standings,
    title: str,
    table: pd.DataFrame,
    frequency: str,
    terminal: Terminal,
    verbose: bool,
) -> None:
    intervals = standings.evaluation["intervals"]
    if intervals and not verbose:
        intervals = [standings.main_interval]
    rows, headings = table.head(_FORECAST_ROWS), forecast_headings(table, intervals)
    numbers = rows[list(headings)].to_numpy()
    texts = np.reshape(number_texts(numbers.ravel()), numbers.shape)
    periods = zip(time_texts(table["time"], frequency), texts, strict=False)
    terminal.write()
    terminal.table([title, *headings.values()], ([time, *cells] for time, cells in periods))
    _note_if_cut(len(table), terminal)


def _summary_table(cells: dict[str, list[str]], terminal: Terminal) -> None:
    rows = list(zip(*cells.values(), strict=True))
    terminal.write()
    terminal.table(list(cells), rows[:_FORECAST_ROWS])
    _note_if_cut(len(rows), terminal)


def _note_if_cut(count: int, terminal: Terminal) -> None:
    if count > _FORECAST_ROWS:
        terminal.note(f"These are the first {_FORECAST_ROWS} of {count:,}. The workbook has all.")


def _trust(standings: Standings, terminal: Terminal) -> None:
    if text := accuracy_text(standings):
        _paragraph(terminal, "Past misses: ", text)
    _paragraph(terminal, "Verdict: ", conclusion(standings).text)


def _checks(results: Results, terminal: Terminal) -> None:
    checks = results.table("checks")
    if checks.empty:
        _paragraph(terminal, "To check: ", "No series was flagged.")
        return
    order = ", with the most at stake first" if len(checks) > 1 else ""
    _paragraph(terminal, "To check: ", f"{counted(len(checks), 'series', 'series')}{order}.")
    for name, text in told_checks(checks.head(_CHECKS)):
        terminal.write(f" {text}", lead=f"  {name}", style="yellow")
    if rest := where_the_rest_are(results, _CHECKS):
        terminal.note(f"  {rest}")


def _comparison(results: Results, terminal: Terminal, verbose: bool) -> None:
    groups = results.manifest["groups"]
    for reason in results.manifest["reasons"]:
        terminal.write(reason)
    for group in groups:
        if len(group["runs"]) > 1 or len(groups) == 1:
            name = group["name"] if len(groups) > 1 else ""
            _backtest(Standings(results, Palette(), group), terminal, verbose, name)
    if len(groups) > 1:
        texts, skills = ["run", "best", "benchmark"], ["mase_skill", "crps_skill"]
        runs = results.table("runs")
        terminal.write()
        terminal.table(
            [*texts, *skills], runs[texts].join(_as_text(runs[skills])).to_numpy(), len(texts)
        )
        terminal.note(
            "Skill is how much lower the error is than the benchmark's, in percent: "
            "mase_skill for the forecasts, and crps_skill for their ranges."
        )


def _exploration(results: Results, terminal: Terminal, verbose: bool) -> None:
    name = results.manifest["detailed"][0]
    terminal.write()
    terminal.table(
        [name, "reading"],
        results.table("diagnostics", series=name)[["test", "reading"]].to_numpy(),
        2,
    )


def _details(standings: Standings, terminal: Terminal) -> None:
    """Prints what `--verbose` adds: more scores, those of longer periods, and each verdict."""
    scores = [standings.metric, "mape", "wmape", "crps_skill", *_coverage(standings)]
    columns = list(dict.fromkeys(scores))
    _leaderboard(standings, standings.ranking(ALL_LEVELS), columns, terminal)
    if len(coarser := standings.table("temporal_metrics", level=ALL_LEVELS)):
        for name, rows in coarser.groupby("frequency", sort=False):
            _leaderboard(standings, rows, columns, terminal, f"Test scores, {name}")
    terminal.write()
    for verdict in standings.verdicts:
        terminal.write(verdict["text"], lead=f"{verdict['level']}: ", style="bold")


def _leaderboard(
    standings: Standings,
    metrics: pd.DataFrame,
    columns: list[str],
    terminal: Terminal,
    title: str = "Test scores",
) -> None:
    """Prints the leaders over all series, with the method used and the benchmark."""
    ordered = ranked(metrics, standings.metric)
    methods, scores = methods_of(ordered), _as_text(ordered[columns]).to_numpy()
    shown = standings.rows(methods, _LEADERS)
    ranks = ordered[standings.metric].rank(method="min", na_option="bottom").tolist()
    rows = [
        [f"{ranks[place]:.0f}", method.label, *scores[place]]
        for place, method in enumerate(methods)
        if method in shown
    ]
    _paragraph(terminal, f"{title}, all series ({len(rows)} of {len(ordered)} methods)")
    terminal.table(["", "method", *columns], rows, texts=2)


def _coverage(standings: Standings) -> list[str]:
    return [name for name in standings.metrics if name.startswith("coverage_")][:1]


def _paragraph(terminal: Terminal, lead: str, text: str = "") -> None:
    terminal.write()
    terminal.write(text, lead=lead, style="bold")


def _as_text(scores: pd.DataFrame) -> pd.DataFrame:
    texts = {name: number_texts(scores[name], metric_form(name)) for name in scores}
    return pd.DataFrame(texts, scores.index)
