"""Scores one method on one sample, a block of series at a time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.forecast_columns import Bounds
from hfcast.evaluate.metrics import (
    METRICS,
    additive_losses,
    loss_metric,
    metrics_from,
    pointwise_terms,
)
from hfcast.evaluate.samples import Sample


class Scored(Protocol):
    """A forecast to score: anything that gives a `Distribution` for a slice of the series."""

    def __getitem__(self, rows: slice, /) -> Distribution: ...


@dataclass(frozen=True)
class InSample:
    """Fitted values as a forecast, whose spread is that of their own errors."""

    estimates: FloatArray
    actual: FloatArray

    def __getitem__(self, rows: slice) -> Distribution:
        estimates = np.asarray(self.estimates[rows], dtype=float)
        deviation = np.sqrt(defined_mean((self.actual[rows] - estimates) ** 2))[:, None]
        return Distribution(estimates, np.broadcast_to(deviation, estimates.shape))


@dataclass(frozen=True)
class Scores:
    by_series: dict[str, FloatArray]  # metric: (series,)
    by_origin: dict[str, FloatArray]  # metric: (series, origin)
    losses: dict[str, FloatArray]  # metric: (series, origin), whose mean is the series' score
    totals: dict[str, FloatArray]  # term: (2, level, column), its sum and its count

    def pooled(self, codes: IntArray, groups: int) -> dict[str, FloatArray]:
        """Returns each metric by hierarchy level and group of columns, as (level, group).

        `codes` gives the group of each column.
        """

        def mean(totals: FloatArray) -> FloatArray:
            sums, counts = ([np.bincount(codes, row, groups) for row in part] for part in totals)
            return divide(np.array(sums), np.array(counts))

        return metrics_from({term: mean(totals) for term, totals in self.totals.items()})


def score(
    sample: Sample,
    forecast: Scored,
    blocks: Iterable[slice],
    levels: Mapping[str, slice],
    bounds: Bounds,
    by_origin: Sequence[str] = (),
) -> Scores:
    """Scores a forecast by series and level, in `blocks` of rows that cover the series.

    Only the metrics named in `by_origin` are kept for each origin.
    """
    whole = Scores({}, {}, {}, {})
    for rows in blocks:
        within = [_within(level, rows) for level in levels.values()]
        part = _score_block(sample[rows], forecast[rows], within, bounds, by_origin)
        for field in ("by_series", "by_origin", "losses"):
            _place(getattr(part, field), getattr(whole, field), rows, len(sample.actual))
        for term, totals in part.totals.items():
            whole.totals[term] = whole.totals.get(term, 0) + totals
    return whole


def _within(level: slice, block: slice) -> slice:
    return slice(max(level.start - block.start, 0), max(level.stop - block.start, 0))


def _place(
    part: Mapping[str, FloatArray], whole: dict[str, FloatArray], rows: slice, series: int
) -> None:
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.empty((series, *values.shape[1:]))
        whole[name][rows] = values


def _score_block(
    sample: Sample,
    forecast: Distribution,
    levels: Sequence[slice],
    bounds: Bounds,
    by_origin: Sequence[str],
) -> Scores:
    sums, counts, totals = {}, {}, {}
    tally = None
    for term, values in pointwise_terms(sample, forecast, bounds):
        undefined = np.isnan(values)
        # Most terms are undefined in the same places, which then need counting only once.
        if tally is None or (undefined != tally[0]).any():
            tally = (undefined, *_sums(1.0 * ~undefined, len(sample.origins), levels))
        known = np.where(undefined, 0, values) if undefined.any() else values
        sums[term], by_level = _sums(known, len(sample.origins), levels)
        counts[term], totals[term] = tally[1], np.array([by_level, tally[2]])
    means = {term: divide(sums[term].sum(axis=1), counts[term].sum(axis=1)) for term in sums}
    return Scores(metrics_from(means), *_by_origin(sums, counts, by_origin), totals)


def _sums(
    values: FloatArray, origins: int, levels: Sequence[slice]
) -> tuple[FloatArray, FloatArray]:
    """Returns sums by (series, origin) and (level, column). einsum is quicker on a short axis."""
    by_level = np.zeros((len(levels), values.shape[1]))
    for level, rows in enumerate(levels):
        if len(own := values[rows]):
            np.einsum("sc->c", own, out=by_level[level])
    return np.einsum("soc->so", values.reshape(len(values), origins, -1)), by_level


def _by_origin(
    sums: Mapping[str, FloatArray], counts: Mapping[str, FloatArray], metrics: Sequence[str]
) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
    """Returns each metric at each origin, and its losses for the significance tests."""
    means, shares = {}, {}
    for term, count in counts.items() if metrics else ():
        means[term] = divide(sums[term], count)
        usual_count = defined_mean(np.where(count > 0, count, np.nan))[:, None]
        shares[term] = np.where(count > 0, sums[term] / usual_count, np.nan)
    return (
        {metric: METRICS[metric](means) for metric in metrics},
        {metric: additive_losses(shares, loss_metric(metric)) for metric in metrics},
    )
