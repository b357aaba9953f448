"""Who is more accurate: skill, ranks, training against test, and the effect of reconciling."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.core.arrays import divide
from hfcast.core.names import ALL_LEVELS, BASE, Method, metric_name
from hfcast.report.blocks import Section
from hfcast.report.figures.chart import Cells, Chart, Dots, Rule, Spans, Style, Subplot
from hfcast.report.figures.palette import MUTED
from hfcast.report.standings import Standings, by_method, labels_of, some_levels
from hfcast.report.wording import level_title, metric_title, skill_metric

_MOST_COMBINATIONS = 20
_MOST_MEMBERS = 8


def accuracy_section(standings: Standings) -> Section:
    return Section(
        "Skill and ranks",
        "How far each method beats the benchmark, how steadily, and whether reconciling "
        "(making the levels add up) helps.",
        [
            *skill_charts(standings),
            *rank_charts(standings),
            _reconciliation_chart(standings),
            _training_chart(standings),
        ],
    )


def skill_charts(standings: Standings) -> list[Chart | None]:
    point = skill_metric(standings.metric, standings.metrics)
    return [
        _skill_chart(standings, "skill", "Skill of the point forecasts", point),
        _skill_chart(standings, "skill_crps", "Skill of the forecast ranges", "crps_skill"),
    ]


def _skill_chart(standings: Standings, name: str, title: str, metric: str) -> Chart | None:
    if standings.benchmark is None or len(standings.ranked) == 1:
        return None
    methods = standings.rows()
    levels, left_out = some_levels(standings.levels)
    skills = np.transpose([standings.scores(methods, level)[metric] for level in levels])
    if not np.isfinite(skills).any():
        return None
    caption = (
        f"How much lower the {metric_name(metric.removesuffix('_skill'))} is than that of "
        f"{standings.benchmark.label}, in percent. Above 0 beats it."
    )
    if len(levels) == 1:
        bars = Spans(np.zeros(len(methods)), skills[:, 0], standings.colours(methods), 9)
        panel = Subplot([bars, Rule(0, is_vertical=True)], metric_title(metric))
    else:
        # The best sets the scale, or one hopeless method would bleach the rest.
        cells = Cells(skills, max(np.nanmax(skills), 10), 1)
        names = [level_title(level) for level in levels]
        panel = Subplot([cells], f"{metric_title(metric)}, by level", x_names=names)
        caption += " Blue is better, orange worse."
    caption += standings.shown(methods) + left_out
    return Chart(name, title, caption, [panel], rows=labels_of(methods))


def rank_charts(standings: Standings) -> list[Chart]:
    """Charts the methods' mean ranks, at the levels that have enough data for the intervals."""
    methods, ranks = standings.rows(), standings.table("ranks")
    if len(methods) == 1 or ranks.empty:
        return []
    tested = ranks.dropna(subset="lower")["level"].unique().tolist()
    levels, left_out = some_levels(tested)
    panels = [_rank_panel(standings, ranks[ranks["level"] == level], methods) for level in levels]
    caption = (
        "Mean rank with its Nemenyi interval: further left is better. A method whose bar lies "
        f"wholly right of the line ranks worse than the best.{standings.shown(methods)}{left_out}"
    )
    size = 2 if len(panels) == 4 else 3
    parts = [panels[first : first + size] for first in range(0, len(panels), size)]
    return [
        Chart(f"ranks_{number}", "Average rank", caption, part, len(part), labels_of(methods))
        for number, part in enumerate(parts, start=1)
    ]


def _rank_panel(standings: Standings, ranks: pd.DataFrame, methods: list[Method]) -> Subplot:
    rows = by_method(ranks, methods)
    marks = (
        Rule(ranks["upper"].min(), is_vertical=True),
        Spans(rows["lower"].to_numpy(), rows["upper"].to_numpy(), standings.colours(methods)),
        Dots(rows["mean_rank"].to_numpy(), [standings.style(method) for method in methods]),
    )
    return Subplot(marks, "Mean rank", title=level_title(ranks["level"].iloc[0]))


def _reconciliation_chart(standings: Standings) -> Chart | None:
    known = set(standings.ranked)
    reconciled = [
        method
        for method in standings.ranked
        if method.reconciliation != BASE and Method(method.model) in known
    ]
    if not reconciled:
        return None
    models = [method.model for method in standings.ranked]
    methods = sorted(standings.rows(reconciled), key=lambda m: (models.index(m.model), m))
    after = standings.scores(methods, ALL_LEVELS)
    before = standings.scores([Method(method.model) for method in methods], ALL_LEVELS)
    styles = [standings.style(method) for method in methods]
    panels = []
    for metric in ("mape", "mase", "rmse"):
        ratio = divide(after[metric].to_numpy(), before[metric].to_numpy())
        change = np.round(100 * (ratio - 1), 2)
        stems = Spans(np.zeros(len(methods)), change, standings.colours(methods))
        marks = (Rule(0, is_vertical=True), stems, Dots(change, styles))
        panels.append(Subplot(marks, "Change (%)", title=metric_name(metric)))
    caption = (
        "The change in error from the same model left unreconciled, over all series. "
        f"Left of 0, reconciling helped.{standings.shown(methods, reconciled)}"
    )
    return Chart("reconciliation", "Does reconciling help?", caption, panels, 3, labels_of(methods))


def _training_chart(standings: Standings) -> Chart | None:
    bases = [method for method in standings.ranked if method.reconciliation == BASE]
    methods, levels = standings.rows(bases), standings.data["levels"]
    styles = [standings.style(method) for method in methods]
    has_training = (standings.metrics["sample"] == "train").any()
    panels = []
    for level in dict.fromkeys([levels[0], levels[-1]]):
        train, test = (
            standings.scores(methods, level, sample)[standings.metric].to_numpy()
            for sample in ("train", "test")
        )
        marks = (
            Spans(train, test, standings.colours(methods)),
            Dots(test, styles),
            Dots(train, [replace(style, hollow=True) for style in styles]),
        )
        panels.append(Subplot(marks, metric_title(standings.metric), title=level))
    key = {"training": Style(MUTED, "o", None, hollow=True), "test": Style(MUTED, "o", None)}
    return Chart(
        "training_and_test",
        "Error on training and test data" if has_training else "Error on test data",
        "Each model before any reconciling: further left is better. A test error far above the "
        f"training error means that the fit flatters the model.{standings.shown(methods, bases)}",
        panels,
        len(panels),
        labels_of(methods),
        key=key if has_training else {},
    )


def weights_section(standings: Standings) -> Section:
    return Section(
        "Combinations",
        "A combination, like auto, blends several models' forecasts. These are their weights.",
        _weight_blocks(standings) if "weights" in standings.results.table_names else [],
    )


def _weight_blocks(standings: Standings) -> list[Chart]:
    table = standings.table("weights")
    is_latest = table["origin"] == table.groupby("model")["origin"].transform("max")
    table = table[is_latest].dropna(subset="weight")
    if not table["weight"].any():
        return []
    means = table.groupby(["model", "member"], sort=False)["weight"].mean().unstack()
    models = dict.fromkeys(method.model for method in standings.ranked)
    means = means.loc[[model for model in models if model in means.index]]
    grid = means.head(_MOST_COMBINATIONS)
    totals = grid.abs().sum()
    heaviest = totals[totals > 0].nlargest(_MOST_MEMBERS).index
    grid = grid[heaviest].dropna(how="all").dropna(how="all", axis=1)
    caption = "The weights at the latest origin"
    caption += ", averaged over the series." if len(standings.levels) > 1 else "."
    if table["intercept"].any():
        caption += " A regression's weights may be negative, and come with an intercept."
    if grid.shape != means.shape:
        caption += (
            f" Shown: {len(grid)} of {len(means)} combinations, and the {grid.shape[1]} heaviest "
            f"of {means.shape[1]} members. The file “weights” has all."
        )
    panel = Subplot([Cells(grid.to_numpy(), 1, 2)], "Member", x_names=grid.columns.tolist())
    return [Chart("weights", "Combination weights", caption, [panel], rows=grid.index.tolist())]
