"""How errors are distributed: histograms, and nominal against achieved coverage."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.long_tables import Axes, leading, long_table, method_axis
from hfcast.core.names import Method
from hfcast.core.row_blocks import row_blocks
from hfcast.evaluate.metrics import coverage
from hfcast.evaluate.samples import Sample

_NOMINAL = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)  # intervals, in percent
_BINS = 41  # odd, so that one is centred on zero
_BANDS = np.arange(0.0, 35, 5)  # where each band of percentage errors starts; the last has no end


def coverage_table(
    sample: Sample,
    forecasts: Mapping[Method, Distribution],
    levels: Mapping[str, slice],
    intervals: Sequence[float],
) -> pd.DataFrame:
    nominal = np.array(sorted({*_NOMINAL, *intervals}), dtype=float)

    def of_block(forecast: Distribution, actual: FloatArray) -> FloatArray:
        return np.array([defined_mean(coverage(actual, *forecast.interval(p))) for p in nominal])

    def by_level(forecast: Distribution) -> FloatArray:
        blocks = row_blocks(*sample.actual.shape)
        by_series = np.hstack([of_block(forecast[rows], sample.actual[rows]) for rows in blocks])
        return np.transpose([defined_mean(by_series[:, rows]) for rows in levels.values()])

    achieved = [by_level(forecast) for forecast in forecasts.values()]
    axes: Axes = [method_axis(list(forecasts)), {"nominal": nominal}, {"level": list(levels)}]
    return leading(long_table(axes, {"achieved": achieved}), "level")


def histogram_table(sample: Sample, means: Mapping[Method, FloatArray]) -> pd.DataFrame:
    """Returns a histogram of each method's errors, in percent of the series' mean size.

    All methods share the bins, and the two outer bins take whatever lies beyond them.
    """
    size = defined_mean(np.abs(sample.actual))[:, None]

    def errors() -> Iterator[FloatArray]:
        """Yields one method's errors at a time, to spare memory."""
        for mean in means.values():
            values = 100 * divide(sample.actual - mean, size)
            yield values[~np.isnan(values)]

    reaches = [np.quantile(np.abs(values), 0.99) for values in errors() if len(values)]
    reach = (float(np.median(reaches)) if reaches else 0) or 1.0
    edges = np.linspace(-reach, reach, _BINS + 1)
    counts = [np.histogram(np.clip(values, -reach, reach), edges)[0] for values in errors()]
    bins = {"lower": edges[:-1], "upper": edges[1:]}
    return long_table(
        [{"sample": [sample.name]}, method_axis(list(means)), bins], {"count": counts}
    )


def percentage_error_table(sample: Sample, means: Mapping[Method, FloatArray]) -> pd.DataFrame:
    """The count and the share of absolute percentage errors in each band of five points."""

    def count(mean: FloatArray, rows: slice) -> IntArray:
        errors = 100 * np.abs(divide(sample.actual[rows] - mean[rows], sample.actual[rows]))
        places = np.searchsorted(_BANDS, errors[~np.isnan(errors)], side="right") - 1
        return np.bincount(places, minlength=len(_BANDS))

    blocks = row_blocks(*sample.actual.shape)
    counts = np.array([sum(count(mean, rows) for rows in blocks) for mean in means.values()])
    bands = {"lower": _BANDS, "upper": np.append(_BANDS[1:], np.nan)}
    return long_table(
        [{"sample": [sample.name]}, method_axis(list(means)), bands],
        {"count": counts, "share": 100 * divide(counts, counts.sum(axis=1, keepdims=True))},
    )
