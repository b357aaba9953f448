"""The sortable scores of every method, level by level."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.formatting import metric_form
from hfcast.core.long_tables import methods_of
from hfcast.core.names import metric_name
from hfcast.report.blocks import MOST_ROWS, Notes, Section, TableBlock, Tabs, cut_note, numbers
from hfcast.report.standings import Standings, by_method
from hfcast.report.wording import (
    level_title,
    metric_meaning,
    metric_title,
    skill_metric,
)
from hfcast.results.store import split_warnings

_SAMPLES = {"test": "test", "train": "training", "fill": "gap filling"}
_MOST_ROWS_IN_ALL = 1000
_MOST_LEVELS_IN_FULL = 4


def leaderboard_section(standings: Standings) -> Section:
    warnings = [("", warning) for warning in split_warnings(standings.results)[1]]
    return Section(
        "Leaderboard",
        "Each method's scores on data that it had not seen. Lower is better, except for skill and "
        "intervals. A level's score is the mean over its series. Click a heading to sort.",
        [
            leaderboard(standings),
            Notes("Take care with these scores", warnings) if warnings else None,
            score_glossary(standings),
        ],
    )


def score_glossary(standings: Standings) -> Notes:
    meanings = [(metric_title(name), metric_meaning(name)) for name in _metrics(standings)]
    return Notes("What the scores mean", meanings, "glossary")


def leaderboard(standings: Standings, most_rows: int = _MOST_ROWS_IN_ALL) -> Tabs:
    levels = [standings.levels[-1], *standings.levels[:-1]]
    present = set(standings.metrics["sample"])
    views = [
        (level, sample)
        for sample in _SAMPLES
        if sample in present
        for level in (
            levels if sample == "test" or len(levels) <= _MOST_LEVELS_IN_FULL else levels[:1]
        )
    ]
    most = min(max(most_rows // len(views), 5), MOST_ROWS)
    return Tabs([_table(standings, level, sample, most) for level, sample in views])


def leaders_table(standings: Standings) -> TableBlock:
    """Returns the top of the leaderboard, narrow enough to stand beside a figure."""
    table = _table(standings, standings.levels[-1], "test", 8)
    return replace(table, title="The leaders", columns=table.columns[:4], is_half=True)


def _metrics(standings: Standings, rows: pd.DataFrame | None = None) -> list[str]:
    rows = standings.metrics if rows is None else rows
    is_defined = rows.notna().any()
    skills = [skill_metric(standings.metric, rows), "crps_skill"]
    coverage = [name for name in rows if name.startswith("coverage_")][:3]
    errors = ["mase", "mape", "wmape", "theil_i", "mae", "rmse", "me"]
    pinball = [name for name in rows if name.startswith("pinball_")][:3]
    wanted = dict.fromkeys([standings.metric, *skills, *coverage, *pinball, *errors])
    return [name for name in wanted if is_defined.get(name)]


def _table(standings: Standings, level: str, sample: str, most: int) -> TableBlock:
    ranking = standings.ranking(level, sample)
    ranking = ranking.assign(place=ranking[standings.metric].rank(method="min"))
    methods = standings.rows(methods_of(ranking), most)
    rows = by_method(ranking, methods)
    tags = _tags(standings, level) if sample == "test" else {}
    columns = [
        standings.method_column(methods, tags),
        numbers("Rank", rows["place"], ".0f"),
        *(
            numbers(metric_title(name), rows[name], metric_form(name), metric_meaning(name))
            for name in _metrics(standings, rows)
        ),
    ]
    note = {
        "test": " ".join(
            _ranking_notes(standings, rows, [tags.get(each.label, "") for each in methods])
        ),
        "train": "The fit to data that the models had seen, which flatters flexible ones.",
        "fill": "The errors in estimating the hidden values.",
    }[sample]
    title = _SAMPLES[sample]
    if len(standings.levels) > 1:
        title = level_title(level) if sample == "test" else f"{level_title(level)} ({title})"
    return TableBlock(title, columns, note + cut_note(len(ranking), "metrics", len(methods)))


def _ranking_notes(standings: Standings, rows: pd.DataFrame, tags: list[str]) -> Iterator[str]:
    """Explains the tags, and whatever in these rows would seem to contradict the ranking."""
    is_tied = np.array(["tied" in tag or "best" in tag for tag in tags])
    places = rows["place"].to_numpy()
    if any("tied" in tag for tag in tags):
        yield "“Tied” methods cannot be told from the best by the tests."
    if places[is_tied].max(initial=0) > np.nanmin(places[~is_tied], initial=np.inf):
        yield (
            "One can be tied and yet rank below one that is not: a small loss in every test is "
            "surely real, while a larger one that comes and goes may be luck."
        )
    metric, benchmark = standings.metric, rows[["benchmark" in tag for tag in tags]]
    if len(benchmark) and (skill := skill_metric(metric, rows)) in rows:
        gains = benchmark[metric].iloc[0] - rows[metric]
        if (gains * rows[skill] < 0).any():
            yield (
                f"Skill and {metric_name(metric)} can disagree. Skill averages each series' gain "
                "in percent, so a series that the benchmark nearly hit weighs heavily."
            )


def _tags(standings: Standings, level: str) -> dict[str, str]:
    verdict = standings.verdicts[standings.levels.index(level)]
    tags = dict.fromkeys(verdict["tied"] if verdict["tested"] else [], "tied")
    tags[verdict["best"]] = "best"
    roles = {"benchmark": standings.benchmark}
    if "selection" in standings.results.manifest:
        roles["used"] = standings.chosen
    for role, method in roles.items():
        if method:
            tags[method.label] = f"{tags.get(method.label, '')} {role}".strip()
    return tags
