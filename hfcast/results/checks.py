"""The last check before a forecast is published: which series a person should look at."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, defined_mean
from hfcast.core.errors import counted
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.fit_record import FitRecord
from hfcast.preparing.observations import Observations
from hfcast.results.screening_tables import findings

_BEYOND_HISTORY = 1.5
_WORSE_THAN_BENCHMARK = 1.5
_LARGE_ERROR = 10  # percent. Under this, losing to the benchmark hardly matters
_Reasons = Iterator[tuple[int, str]]  # a series' row, and why


def checks_table(
    record: FitRecord, method: Method, future: Window, mean: FloatArray, scores: pd.DataFrame
) -> pd.DataFrame:
    """The largest first. `scores` has the method's test metrics by series."""
    series = record.series
    reasons: dict[int, list[str]] = {}
    for row, reason in (
        *_treated(record, method, future),
        *_outside_history(series, mean),
        *_fallen_back(record, method, future),
        *_badly_tested(record, scores),
    ):
        reasons.setdefault(row, []).append(reason)
    latest = series.actuals[:, -max(future.horizon, series.panel.frequency.period) :]
    sizes = np.fmax(defined_mean(np.abs(latest)), np.abs(mean).mean(axis=1))
    rows = sorted(reasons, key=lambda row: (-sizes[row], row))
    return pd.DataFrame(
        {
            "series": pd.array([series.hierarchy.names[row] for row in rows], "str"),
            "level": pd.array([series.hierarchy.level_of_series[row] for row in rows], "str"),
            "size": sizes[rows],
            "reason": pd.array(["; ".join(dict.fromkeys(reasons[row])) for row in rows], "str"),
        }
    )


def _treated(record: FitRecord, method: Method, future: Window) -> _Reasons:
    """Older episodes hardly move the forecast."""
    series = record.series
    recent = future.end - max(series.panel.frequency.period, future.horizon)
    is_screened = record.plan.is_screened(method.model)
    if series.options.screen != "none":
        for each in findings(series, future.end):
            if each.stop > recent:
                untreated = f"{each.text}, which {method.model} takes as it is"
                yield each.row, each.with_treatment if is_screened else untreated
    lateness = series.leaves_at(future.end).lateness
    for leaf in np.flatnonzero(lateness).tolist():
        yield (
            series.hierarchy.leaves.start + leaf,
            f"has no usable value for its last {counted(int(lateness[leaf]), 'period')}",
        )


def _outside_history(series: Observations, mean: FloatArray) -> _Reasons:
    lowest, highest = np.fmin.reduce(series.actuals, axis=1), np.fmax.reduce(series.actuals, axis=1)
    margin = (_BEYOND_HISTORY - 1) * np.maximum(np.abs(highest), np.abs(lowest))
    floor = np.where(lowest >= 0, lowest / _BEYOND_HISTORY - 1e-9 * margin, lowest - margin)
    for side, is_outside in (
        ("above", mean.max(axis=1) > highest + margin),
        ("below", mean.min(axis=1) < floor),
    ):
        yield from (
            (row, f"is forecast far {side} anything in its history")
            for row in np.flatnonzero(is_outside).tolist()
        )


def _fallen_back(record: FitRecord, method: Method, future: Window) -> _Reasons:
    for model in record.plan.models_behind(method.model):
        if fitted := record.fits.get((model, future)):
            reasons = fitted.fits["fallback"].tolist()
            yield from (
                (row, f"needed a fallback: {text}") for row, text in enumerate(reasons) if text
            )


def _badly_tested(record: FitRecord, own: pd.DataFrame) -> _Reasons:
    is_bad = (own["mae_skill"] < 100 * (1 - _WORSE_THAN_BENCHMARK)) & (own["wmape"] > _LARGE_ERROR)
    is_bad &= ~(own["mase"] <= _WORSE_THAN_BENCHMARK)  # or else the benchmark was merely lucky
    for name, error in own.loc[is_bad, ["series", "wmape"]].itertuples(index=False):
        yield (
            record.series.hierarchy.positions[name],
            f"was {error:,.0f}% off in tests on the past, far more than the simple benchmark",
        )
