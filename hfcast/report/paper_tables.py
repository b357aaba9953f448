"""The tables for a paper: the leaderboard by level, the run times and the tests."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.formatting import metric_form
from hfcast.core.long_tables import methods_of
from hfcast.core.names import SIGNIFICANCE, Method
from hfcast.report.blocks import TableColumn, numbers, p_values, texts
from hfcast.report.figures.palette import Palette
from hfcast.report.markup import BEST, TIED, PaperTable, as_latex, as_markdown, latex_document
from hfcast.report.standings import METHOD, Standings, labels_of
from hfcast.report.wording import TEST_NAMES, level_title, metric_title, skill_metric
from hfcast.results.file_names import TABLES_FOLDER
from hfcast.results.store import Results

_LEVELS_SIDE_BY_SIDE = 6
_TIME_COLUMNS = ["count", "mean", "std", "median", "min", "max"]
_WRITERS = {"markdown": ("md", as_markdown), "latex": ("tex", as_latex)}


def write_paper_tables(results: Results, folder: Path, formats: Sequence[str]) -> None:
    """Writes a file for each subject in each format, and a LaTeX document that shows them all."""
    subjects = paper_tables(results)
    files = {
        f"{subject}.{suffix}": write(tables)
        for suffix, write in (_WRITERS[name] for name in formats)
        for subject, tables in subjects.items()
    }
    if "latex" in formats:
        files["all.tex"] = latex_document(list(subjects))
    (folder / TABLES_FOLDER).mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / TABLES_FOLDER / name).write_text(text, encoding="utf-8")


def paper_tables(results: Results) -> dict[str, list[PaperTable]]:
    """Returns the tables for a paper, by subject: leaderboard, timings and tests.

    A subject with no tables is left out. A comparison has tables for each group of runs.
    """
    makers = {"leaderboard": _leaderboards, "timings": _timings, "tests": _tests}
    subjects: dict[str, list[PaperTable]] = {}
    for group in results.manifest.get("groups", [None]):
        standings = Standings(results, Palette(), group)
        runs = f" Runs: {group['name']}." if group else ""
        for subject, make in makers.items():
            for caption, columns in make(standings):
                tables = subjects.setdefault(subject, [])
                tables.append(PaperTable(f"{subject}-{len(tables) + 1}", caption + runs, columns))
    return subjects


_Made = Iterator[tuple[str, list[TableColumn]]]  # each table's caption and columns


def _leaderboards(standings: Standings) -> _Made:
    """Yields the ranking metric with the levels side by side, and then each level's scores."""
    metric, methods, evaluation = standings.metric, standings.ranked, standings.evaluation
    windows = counted(len(evaluation["origins"]), "test window")
    basis = f"over {windows} of {counted(evaluation['horizon'], 'period')}"
    verdicts = standings.verdicts
    for first in range(0, len(verdicts), _LEVELS_SIDE_BY_SIDE) if verdicts[1:] else ():
        some = verdicts[first : first + _LEVELS_SIDE_BY_SIDE]
        columns = [
            _ranking_column(standings, methods, verdict, level_title(verdict["level"]))
            for verdict in some
        ]
        caption = f"{metric_title(metric)} by level, {basis}. {_marks_explained(some)}"
        yield caption, [texts("Method", labels_of(methods)), *columns]
    for verdict in verdicts:
        ranking = standings.ranking(verdict["level"])
        own = methods_of(ranking)
        columns = [
            texts("Method", labels_of(own)),
            _ranking_column(standings, own, verdict, metric_title(metric)),
            *(
                numbers(metric_title(name), ranking[name], metric_form(name))
                for name in _other_metrics(standings, ranking)
            ),
        ]
        place = f" for {_level_words(verdict['level'])}" if verdicts[1:] else ""
        against = standings.benchmark and standings.benchmark.label
        skill = f" Skill is the mean of each series' own, against {against}." if against else ""
        yield f"Scores{place}, {basis}. {_marks_explained([verdict])}{skill}", columns


def _other_metrics(standings: Standings, ranking: pd.DataFrame) -> list[str]:
    """Picks the further metrics to show beside the ranking one, as many as fit a page."""
    coverage = [name for name in ranking if name.startswith("coverage_")][:1]
    skills = [skill_metric(standings.metric, ranking), "crps_skill"]
    wanted = dict.fromkeys(["mase", "mape", "rmse", *skills, *coverage])
    return [name for name in wanted if name != standings.metric and ranking[name].notna().any()]


def _ranking_column(
    standings: Standings, methods: Sequence[Method], verdict: Mapping, heading: str
) -> TableColumn:
    scores = standings.scores(methods, verdict["level"])[standings.metric]
    column, labels = numbers(heading, scores, metric_form(standings.metric)), labels_of(methods)
    best = column.cells[labels.index(verdict["best"])].text
    tied = verdict["tied"] if verdict["tested"] else []
    tags = [
        BEST if cell.text == best else TIED if label in tied else ""
        for label, cell in zip(labels, column.cells, strict=True)
    ]
    return _tagged(column, tags)


def _marks_explained(verdicts: Sequence[Mapping]) -> str:
    text = "The best is in bold."
    if any(verdict["tested"] for verdict in verdicts):
        text += " † marks those tied with it by the 95% model confidence set."
    if untested := [level_title(each["level"]) for each in verdicts if not each["tested"]]:
        where = f" for {', '.join(untested)}" if verdicts[1:] else ""
        text += f" Ties could not be tested{where}."
    if any(verdict["tested"] and verdict["provisional"] for verdict in verdicts):
        text += " With so few windows, the test takes the series as independent."
    return text


def _timings(standings: Standings) -> _Made:
    table = standings.table("timings")
    if table.empty:
        return
    times = table.groupby(METHOD, sort=False)["seconds"].agg(_TIME_COLUMNS)
    labels = labels_of(methods_of(times.reset_index()))
    fastest = labels[times["mean"].argmin()] if times["count"].any() else ""
    tied = _as_fast_as(standings, fastest, times.set_axis(labels)) if fastest else set()
    tags = [BEST if label == fastest else TIED if label in tied else "" for label in labels]
    columns = [
        texts("Method", labels),
        numbers("Repeats", times["count"], ".0f"),
        _tagged(numbers("Mean (s)", times["mean"], ",.3f"), tags),
        numbers("Standard deviation (s)", times["std"], ",.3f"),
        numbers("Median (s)", times["median"], ",.3f"),
    ]
    caption = "Seconds to fit all the series, summed over the workers. The fastest is in bold."
    if tied:
        caption += " † marks those whose times overlap its own, unless a test parts them."
    if not times["count"].all():
        caption += " Fits from the cache are not timed."
    yield caption, columns


def _as_fast_as(standings: Standings, fastest: str, times: pd.DataFrame) -> set[str]:
    """Returns the methods tied with the fastest: run times overlap, and no test finds them slower.

    With few repeats a test finds no difference, so the test alone cannot decide a tie.
    """
    tests = standings.table("tests", subject="seconds")
    real = tests[tests["p_adjusted"] <= SIGNIFICANCE]
    slower = {*real.loc[real["a"] == fastest, "b"], *real.loc[real["b"] == fastest, "a"]}
    return set(times.index[times["min"] <= times.loc[fastest, "max"]]) - slower - {fastest}


def _tests(standings: Standings) -> _Made:
    """Yields a table for each family of tests, since the p-values are adjusted within one."""
    made = standings.table("tests").dropna(subset="p_value")
    keys = ["subject", "level", "test", made["note"].map(lambda note: note.partition("; ")[0])]
    for (subject, level, test, _), rows in made.groupby(keys, sort=False):
        columns = [
            texts(heading, rows[name])
            for name, heading in (("a", "Method"), ("b", "Against"))
            if (rows[name] != "").any()
        ]
        are_real = [BEST if each <= SIGNIFICANCE else "" for each in rows["p_adjusted"]]
        columns += [
            numbers("Statistic", rows["statistic"], ",.2f"),
            p_values("p", rows["p_value"]),
            _tagged(p_values("Adjusted p", rows["p_adjusted"]), are_real),
        ]
        what = "run time" if subject == "seconds" else metric_title(subject)
        where = f" for {_level_words(level)}" if standings.levels[1:] else ""
        caption = f"{TEST_NAMES.get(test, test)} test of {what}{where}."
        basis, notes = _split_notes(rows["note"])
        if basis:
            caption += f" Basis: {basis}."
        if any(notes):
            columns.append(texts("Note", notes))
        caption += f" An adjusted p of {SIGNIFICANCE} or less is in bold."
        if test == "model_confidence_set":
            caption += " That rules a method out of the set, which alone decides the ties."
        yield caption, columns


def _split_notes(notes: pd.Series) -> tuple[str, list[str]]:
    """Splits the notes of a table's rows into what they all say, and what each adds."""
    parts = [note.split("; ") for note in notes]
    shared = [part for part in parts[0] if all(part in own for own in parts)]
    rest = ["; ".join(part for part in own if part not in shared) for own in parts]
    return "; ".join(shared), rest


def _level_words(level: str) -> str:
    title = level_title(level)
    return f"the level {title}" if title == level else title


def _tagged(column: TableColumn, tags: Sequence[str]) -> TableColumn:
    cells = [cell._replace(tag=tag) for cell, tag in zip(column.cells, tags, strict=True)]
    return column._replace(cells=cells)
