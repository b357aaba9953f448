"""The gap experiment: each model's filling of hidden values beside its forecasting."""

from dataclasses import replace

import pandas as pd

from hfcast.core.formatting import metric_form
from hfcast.core.names import Method
from hfcast.report.blocks import MOST_ROWS, Block, Section, TableBlock, cut_note, numbers, texts
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.palette import FAINT
from hfcast.report.standings import Standings
from hfcast.report.wording import metric_title

_TASKS = {"fill": "Filling", "forecast": "Forecasting", "unhidden": "Nothing hidden"}
_FITS = {
    "r_squared": "R²",
    "standard_error": "Standard error",
    "standard_error_ratio": "Standard error / mean (%)",
}


def gaps_section(standings: Standings) -> Section:
    ranking = standings.table("gap_ranking")
    blocks: list[Block | None] = []
    if len(ranking):
        blocks = [
            _scatter(standings, ranking, "fill", "Filling gaps against forecasting"),
            _scatter(standings, ranking, "unhidden", "What the gaps cost the forecasts"),
            _ranking_table(standings, ranking),
            _correlation_table(standings),
        ]
    return Section(
        "Gap experiment",
        f"{standings.data['hidden']:,} periods were hidden from the models, which then filled "
        "them in and forecast. The best at filling need not be the best at forecasting.",
        blocks,
    )


def _scatter(standings: Standings, ranking: pd.DataFrame, task: str, title: str) -> Chart | None:
    if task not in ranking:
        return None
    scores = ranking.set_index("model")[[task, "forecast"]].dropna()
    if scores.empty:
        return None
    named = list(dict.fromkeys([*scores["forecast"].nsmallest(3).index, scores[task].idxmin()]))
    others = scores.drop(named).to_numpy().T
    marks = [
        Line(x, y, replace(standings.style(Method(model)), dashes=None), model)
        for model, (x, y) in zip(named, scores.loc[named].to_numpy()[..., None], strict=True)
    ]
    if others.size:
        marks.append(Line(others[0], others[1], Style(FAINT, ".", None), "other models"))
    metric = metric_title(standings.metric)
    panel = Subplot(marks, f"{_TASKS[task]}: {metric}", f"Forecasting: {metric}")
    caption = "Each dot is a model. Lower and further left is better."
    return Chart(f"gaps_{task}", title, caption, [panel])


def _ranking_table(standings: Standings, ranking: pd.DataFrame) -> TableBlock:
    rows = ranking.sort_values("forecast", kind="stable").head(MOST_ROWS)
    columns = [standings.method_column([Method(model) for model in rows["model"]])]
    for task, title in _TASKS.items():
        if task in rows:
            columns.append(numbers(title, rows[task], metric_form(standings.metric)))
            columns.append(numbers(f"{title}, rank", rows[f"{task}_rank"], ".0f"))
    columns += [numbers(title, rows[name]) for name, title in _FITS.items() if name in rows]
    title = f"{metric_title(standings.metric)} and rank on each task"
    return TableBlock(title, columns, cut_note(len(ranking), "gap_ranking"))


def _correlation_table(standings: Standings) -> TableBlock | None:
    rows = standings.table("gap_correlations")
    if rows.empty:
        return None
    columns = [
        texts("Measure", rows["a"].map(_TASKS | _FITS)),
        texts("Against", rows["b"].map(_TASKS | _FITS)),
        numbers("Pearson", rows["pearson"], ".3f"),
        numbers("Spearman", rows["spearman"], ".3f"),
    ]
    note = "Across the models. Near 1 or −1, one measure tells you the other."
    return TableBlock("Correlations between the measures", columns, note, is_folded=True)
