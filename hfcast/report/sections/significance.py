"""The statistical tests behind the verdicts, and the run times with their own tests."""

import numpy as np
import pandas as pd

from hfcast.core.long_tables import methods_of
from hfcast.core.names import BASE, Method
from hfcast.report.blocks import (
    MOST_ROWS,
    Notes,
    Section,
    TableBlock,
    cut_note,
    numbers,
    p_values,
    texts,
)
from hfcast.report.figures.chart import Boxes, Chart, Spans, Subplot
from hfcast.report.sections.headline import verdict_notes
from hfcast.report.standings import METHOD, Standings, labels_of
from hfcast.report.wording import TEST_NAMES, level_title

_MOST_ROWS = 500
_MOST_PANELS = 3
_BOX = "A box spans the middle half of the repeats, its whiskers the rest; the tick is the median."
_Times = dict[Method, np.ndarray]


def significance_section(standings: Standings) -> Section:
    selection = standings.results.manifest.get("selection")
    return Section(
        "Tests",
        "A lower score may be luck. These tests ask whether the differences are larger than "
        "chance would make them.",
        [
            Notes("Why this method", [("", selection["reason"])]) if selection else None,
            verdict_notes(standings) if len(standings.ranked) > 1 else None,
            accuracy_tests(standings),
        ],
    )


def accuracy_tests(standings: Standings) -> TableBlock | None:
    return tests_table(standings, "Tests of accuracy", standings.metric)


def tests_table(standings: Standings, title: str, subject: str) -> TableBlock | None:
    table = standings.table("tests", subject=subject)
    if table.empty or table["p_value"].isna().all():
        return None
    made = table.dropna(subset="p_value")
    # If some must go, those over all series stay.
    rows = made.sort_values("level", key=lambda x: x != standings.levels[-1], kind="stable")
    rows = rows.head(_MOST_ROWS)
    columns = [
        texts("Test", rows["test"].replace(TEST_NAMES)),
        texts("Level", rows["level"].map(level_title)),
        texts("Method", rows["a"]),
        texts("Against", rows["b"]),
        numbers("Statistic", rows["statistic"], ",.2f"),
        p_values("p", rows["p_value"]),
        p_values("Adjusted p", rows["p_adjusted"]),
        texts("Note", rows["note"]),
    ]
    note = "An adjusted p below 0.05 marks a real difference, allowing for the many comparisons."
    if "model_confidence_set" in set(rows["test"]):
        note += (
            " The verdict and the tags rest on the model confidence set alone. The other tests ask "
            "other questions, so their p can differ: Diebold-Mariano weighs the sizes of the "
            "differences, and Wilcoxon how often they go one way."
        )
    if len(made) < len(table):
        note += f" Left out for too little data: {len(table) - len(made):,}."
    return TableBlock(
        title, columns, note + cut_note(len(made), "tests", _MOST_ROWS), is_folded=True
    )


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
        panel = Subplot([Spans(np.zeros(len(every)), every, colours, 9)], "Seconds")
        caption = "Each model was timed once. Set timing.repeats for box plots and tests."
    else:
        is_wide = 0 < 100 * every.min() < every.max()
        axis = "Seconds (logarithmic)" if is_wide else "Seconds"
        panel, caption = Subplot([Boxes(samples, colours)], axis, is_logarithmic=is_wide), _BOX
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
        panels.append(Subplot([Boxes(samples, standings.colours(methods))], "Seconds", title=model))
    caption = f"The fit alone (base), and a separate fit plus each reconciliation. {_BOX}"
    if len(models) > len(panels):
        caption += f" Shown: the leading {len(panels)} of {len(models)} models."
    title = "Run time with and without reconciling"
    return Chart("timings_reconciled", title, caption, panels, len(panels), kinds)


def _summary_table(standings: Standings) -> TableBlock | None:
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
    return TableBlock("Means and deviations", columns, note, is_folded=True)
