"""The list of series to look at: what the checks found, and what the run itself met."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from hfcast.checks.finding import Finding, Subject
from hfcast.checks.listing import listed, stake
from hfcast.core.arrays import FloatArray
from hfcast.core.errors import counted
from hfcast.core.window import Window
from hfcast.engine.fit_record import FitRecord
from hfcast.preparing.at_origin import closing_positions
from hfcast.results.screening_tables import told_episodes

MOST_LISTED = 30  # series. The rest go in a table of their own
# A series is badly tested if its error passes both. They are judgements.
_WORSE_THAN_BENCHMARK = 1.5  # times the benchmark's error
_LARGE_ERROR = 10  # percent. Under this, losing to the benchmark hardly matters


def check_tables(
    subject: Subject, record: FitRecord, future: Window, scores: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Returns the tables of series to check. `scores` has the method's test metrics by series."""
    recorded = chain(
        _screened(subject, record),
        _late(subject),
        _closed(subject),
        _fallen_back(subject, record, future),
        _badly_tested(subject, scores),
    )
    table = _table(subject, listed(subject, recorded))
    rest = table[MOST_LISTED:].reset_index(drop=True)
    return {"checks": table[:MOST_LISTED], "more_checks": rest if len(rest) else pd.DataFrame()}


def _table(subject: Subject, lists: list[list[Finding]]) -> pd.DataFrame:
    """Returns the table of series to check, with a row for each series' list of findings.

    A row's code, dates and numbers are those of the first finding in its list.
    """
    series, firsts = subject.series, [own[0] for own in lists]
    rows, starts, stops = (
        np.array([getattr(each, name) for each in firsts], dtype=int)
        for name in ("row", "start", "stop")
    )
    texts = {
        "series": [series.hierarchy.names[row] for row in rows],
        "level": [series.hierarchy.level_of_series[row] for row in rows],
        "reason": [
            "; ".join(dict.fromkeys(each.text for each in own if each.text)) for own in lists
        ],
        "code": [each.code for each in firsts],
        "advice": [" ".join(dict.fromkeys(each.advice for each in own)) for own in lists],
    }
    table = pd.DataFrame({name: pd.array(cells, "str") for name, cells in texts.items()})
    table.insert(2, "size", subject.sizes[rows])
    return table.assign(
        start=series.time_at(starts),
        end=series.time_at(stops - 1),
        observed=np.array([each.observed for each in firsts], dtype=float),
        expected=np.array([each.expected for each in firsts], dtype=float),
        stake=np.array([stake(subject, own) for own in lists], dtype=float),
    )


def _screened(subject: Subject, record: FitRecord) -> Iterator[Finding]:
    """Yields a finding for each recent anomaly, such as an outlier, that screening found.

    Older anomalies hardly move the forecast.
    """
    series, model = subject.series, subject.method.model
    recent = subject.end - max(series.panel.frequency.period, subject.horizon)
    for each in told_episodes(series, subject.end) if series.options.screen != "none" else ():
        text, advice = each.with_treatment, each.cure
        if not record.plan.is_screened(model):
            text = f"{each.text}, and {model} learns from those values as they are"
            advice = "To have hfcast correct for that, set `data.screen` to all."
        if each.stop > recent:
            means = each.means(series)
            yield Finding(
                each.label.replace(" ", "_"), each.row, each.start, each.stop, text, advice, *means
            )


def _late(subject: Subject) -> Iterator[Finding]:
    series, end = subject.series, subject.end
    lateness = series.leaves_at(end).lateness
    if series.stock_outs is not None:
        lateness = lateness * (series.stock_outs.lasting_at(end) == 0)
    for leaf in np.flatnonzero(lateness).tolist():
        text = f"has no usable value for its last {counted(int(lateness[leaf]), 'period')}"
        advice = "Add the figures, or set `data.ended: zero` if it has closed."
        row = series.hierarchy.leaves.start + leaf
        yield Finding("late", row, end - int(lateness[leaf]), end, text, advice)


def _closed(subject: Subject) -> Iterator[Finding]:
    """Yields a finding for each leaf that `data.ended: auto` has lately taken to have closed.

    Such a leaf's figures may only be late.
    """
    series, end = subject.series, subject.end
    closings = closing_positions(series.past_at(end), series.options, series.panel.frequency)
    is_recent = (
        (closings > 0)
        & (closings < end)
        & (closings >= end - max(4 * subject.horizon, subject.period))
    )
    advice = "If its figures are only late, set `data.ended: gap`."
    for leaf in np.flatnonzero(is_recent & (series.options.ended == "auto")).tolist():
        row, start = series.hierarchy.leaves.start + leaf, int(closings[leaf])
        text = f"has no value {subject.span(start, end)}, so it is taken to have closed"
        yield Finding("closed", row, start, end, text, advice)


def _fallen_back(subject: Subject, record: FitRecord, future: Window) -> Iterator[Finding]:
    ends, advice = subject.future, "Check its forecast by eye, and adjust it if you know better."
    for model in record.plan.models_behind(subject.method.model):
        if fitted := record.fits.get((model, future)):
            for row, text in enumerate(fitted.fits["fallback"].tolist()):
                if text:
                    moved = _moved_by_reconciling(fitted.mean[row], subject.forecast.mean[row])
                    told = f"got a simpler forecast ({text}){moved}"
                    yield Finding("fallback", row, *ends, told, advice)


def _moved_by_reconciling(base: FloatArray, final: FloatArray) -> str:
    """Returns a clause on how far reconciling moved a forecast's sum, or "" if it moved little."""
    before, after = base.sum(), final.sum()
    if not 100 * abs(after - before) > _LARGE_ERROR * abs(before) > 0:
        return ""
    change = (after - before) / abs(before)
    return f", which then moved by {change:+,.0%} to fit in with the other series"


def _badly_tested(subject: Subject, own: pd.DataFrame) -> Iterator[Finding]:
    is_bad = (own["mae_skill"] < 100 * (1 - _WORSE_THAN_BENCHMARK)) & (own["wmape"] > _LARGE_ERROR)
    is_bad &= ~(own["mase"] <= _WORSE_THAN_BENCHMARK)  # with a low MASE, the benchmark was lucky
    advice = "Treat its forecast with care, or try another model."
    for name, error in own.loc[is_bad, ["series", "wmape"]].itertuples(index=False):
        text = f"was {error:,.0f}% off in tests on the past, far more than the simple benchmark"
        row = subject.series.hierarchy.positions[name]
        yield Finding("badly_tested", row, *subject.future, text, advice).as_symptom(error / 100)
