"""Each model on the top series: its fitted values, its test window, and its part in a blend."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hfcast.core.names import BASE, Method
from hfcast.report.blocks import Section
from hfcast.report.figures.chart import Band, Chart, Line, Mark, Style, Subplot
from hfcast.report.figures.palette import FAINT, INK
from hfcast.report.plain_names import top_name
from hfcast.report.sections.forecast_charts import forecast_panel, latest_window
from hfcast.report.standings import Standings
from hfcast.report.wording import span_text

_PANELS_IN_A_CHART, _MOST_PANELS = 12, 36
_MOST_NAMED_MEMBERS = 7  # the colours that are left beside the combination's


def models_section(standings: Standings) -> Section:
    return Section(
        "Models",
        f"What each model made of {top_name(standings.data)}, before any reconciling.",
        [*_base_charts(standings), _combination_chart(standings), _fitted_chart(standings)],
    )


def _base_charts(standings: Standings) -> list[Chart]:
    """Charts each unreconciled model's forecast of the latest test window.

    With only one or two models it returns no charts, as the test window's chart shows them.
    """
    bases = [method for method in standings.ranked if method.reconciliation == BASE]
    methods = standings.rows(bases, _MOST_PANELS - 2)  # the chosen one and the benchmark may join
    rows = latest_window(standings, methods, level="total") if bases[2:] else pd.DataFrame()
    if rows.empty:
        return []
    intervals = standings.evaluation["intervals"]
    panels = [
        _without_forecast_labels(forecast_panel(standings, rows, [method], intervals, method.label))
        for method in methods
    ]
    caption = "The latest test window, best model first. Each panel has its own scale."
    if intervals:
        caption += f" The bands are the {' and '.join(f'{each:g}%' for each in intervals)} ranges."
    caption += standings.shown(methods, bases)
    title, firsts = "Each model's forecast of the test", range(0, len(panels), _PANELS_IN_A_CHART)
    parts = (panels[first : first + _PANELS_IN_A_CHART] for first in firsts)
    return [
        Chart(f"base_forecasts_{number}", title, caption, part, 2, panel_height=0.95)
        for number, part in enumerate(parts, start=1)
    ]


def _without_forecast_labels(panel: Subplot) -> Subplot:
    """Drops all but the actual values, which come first, from a panel's legend."""
    actual, *rest = panel.marks
    return replace(panel, marks=[actual, *map(_unlabelled, rest)])


def _unlabelled(mark: Mark) -> Mark:
    return replace(mark, label="") if isinstance(mark, Line | Band) else mark


def _combination_chart(standings: Standings) -> Chart | None:
    """Charts the best combination beside its members.

    Ensembles are left out: their members are not scored, and so have no forecasts to show.
    """
    if not standings.results.manifest["config"]["combine"]:
        return None
    weights = standings.table("weights")
    bases = [method for method in standings.ranked if method.reconciliation == BASE]
    combined = set(weights["model"] if len(weights) else ()) - set(standings.table("fits")["model"])
    best = next((method for method in bases if method.model in combined), None)
    if best is None:
        return None
    names = set(weights.loc[weights["model"] == best.model, "member"])
    members = [method for method in bases if method.model in names]
    rows = latest_window(standings, [best, *members], level="total")
    panel = forecast_panel(standings, rows, [best, *members], [])
    marks = [_as_part(mark, best, members) for mark in panel.marks]
    caption = "The best combination and all its members, in the latest test window."
    title = "A combination beside its members"
    return Chart("combination", title, caption, [replace(panel, marks=marks)])


def _as_part(mark: Mark, combination: Method, members: Sequence[Method]) -> Mark:
    """Restyles a line: thick for the combination, thin for a member, grey past the leaders."""
    labels = [member.label for member in members]
    if not isinstance(mark, Line) or mark.label not in (combination.label, *labels):
        return mark
    if mark.label == combination.label:
        return replace(mark, style=replace(mark.style, width=2.4))
    if labels.index(mark.label) >= _MOST_NAMED_MEMBERS or mark.style.colour == FAINT:
        return replace(mark, style=Style(FAINT, width=0.9), label="other members")
    return replace(mark, style=replace(mark.style, width=0.9))


def _fitted_chart(standings: Standings) -> Chart | None:
    table = standings.table("fitted")
    if table.empty:
        return None
    panels = []
    for model, rows in table.groupby("model", sort=False):
        times, style = rows["time"].to_numpy(), standings.style(Method(model))
        marks = [
            Line(times, rows["fitted"].to_numpy(), replace(style, marker="", width=0.9)),
            Line(times, rows["actual"].to_numpy(), Style(INK, width=0.7), "actual"),
        ]
        span = span_text(rows["time"], standings.data["frequency"])
        panels.append(Subplot(marks, span, standings.data["value"], model))
    caption = (
        "In colour, the leading models' estimates of the latest values of their training "
        "data. They had seen these values, so the test is the better guide."
    )
    return Chart("fitted", "Fitted values over the history", caption, panels, panel_height=0.85)
