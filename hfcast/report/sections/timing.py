"""Run times: box plots, their means, and the tests between them."""

import numpy as np
import pandas as pd

from hfcast.core.methods import BASE, Method
from hfcast.report.blocks import MOST_ROWS, Section, Table, cut_note, numbers
from hfcast.report.figures.chart import Boxes, Chart, Panel, Spans
from hfcast.report.sections.significance import tests_table
from hfcast.report.standings import METHOD, Standings, labels_of, methods_of

_MOST_PANELS = 3
_BOX = "A box spans the middle half of the repeats, its whiskers the rest; the tick is the median."
_Times = dict[Method, np.ndarray]


def timing_section(standings: Standings) -> Section:
    table = standings.table("timings")
    times: _Times = {}
    if len(table):
        groups = table.dropna(subset="seconds").groupby(METHOD)["seconds"]
        times = {Method(*key): seconds.to_numpy() for key, seconds in groups}
    return Section(
        "Run times",
        "Seconds to fit all the series, summed over the workers. Cached fits are not timed.",
        [
            _models_chart(standings, times),
            _reconciliations_chart(standings, times),
            _summary_table(standings),
            tests_table(standings, "Tests of run time", "seconds"),
        ],
    )


def _models_chart(standings: Standings, times: _Times) -> Chart | None:
    bases = [m for m in standings.ranked if m.reconciliation == BASE and m in times]
    if not bases:
        return None
    methods = standings.rows(bases)
    samples, colours = [times[method] for method in methods], standings.colours(methods)
    every = np.concatenate(samples)
    if len(every) == len(samples):
        panel = Panel([Spans(np.zeros(len(every)), every, colours, 9)], "Seconds")
        caption = "Each model was timed once. Set timing.repeats for box plots and tests."
    else:
        is_wide = 0 < 100 * every.min() < every.max()
        axis = "Seconds" + " (logarithmic)" * bool(is_wide)
        panel, caption = Panel([Boxes(samples, colours)], axis, is_logarithmic=is_wide), _BOX
    caption += standings.shown(methods, bases)
    return Chart("timings", "Run time of each model", caption, [panel], rows=labels_of(methods))


def _reconciliations_chart(standings: Standings, times: _Times) -> Chart | None:
    repeated = [
        m for m in standings.ranked if m.reconciliation != BASE and len(times.get(m, ())) > 1
    ]
    models = list(dict.fromkeys(method.model for method in repeated))
    if not models:
        return None
    kinds = [BASE, *sorted({method.reconciliation for method in repeated})]
    panels = []
    for model in models[:_MOST_PANELS]:
        methods = [Method(model, kind) for kind in kinds]
        samples = [times.get(method, [np.nan]) for method in methods]
        panels.append(Panel([Boxes(samples, standings.colours(methods))], "Seconds", title=model))
    caption = f"The fit alone (base), and a separate fit plus each reconciliation. {_BOX}"
    if len(models) > len(panels):
        caption += f" Shown: the leading {len(panels)} of {len(models)} models."
    title = "Run time with and without reconciling"
    return Chart("timings_reconciled", title, caption, panels, len(panels), kinds)


def _summary_table(standings: Standings) -> Table | None:
    table: pd.DataFrame = standings.table("timing_summary")
    if table.empty:
        return None
    rows = table.head(MOST_ROWS)
    headings = {"mean": "Mean", "deviation": "Standard deviation", "median": "Median"}
    columns = [
        standings.method_column(methods_of(rows)),
        numbers("Repeats", rows["repeats"], ".0f"),
        *(numbers(f"{title} (s)", rows[name], ",.3f") for name, title in headings.items()),
    ]
    note = cut_note(len(table), "timing_summary")
    return Table("Means and deviations", columns, note, is_folded=True)
