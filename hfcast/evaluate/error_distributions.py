"""How errors are distributed: histograms, and nominal against achieved coverage."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.long_tables import Axes, leading, long_table, method_axis
from hfcast.core.names import Method
from hfcast.evaluate.metrics import coverage
from hfcast.evaluate.samples import Sample

_NOMINAL = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)
_BINS = 41


def coverage_table(
    sample: Sample,
    forecasts: Mapping[Method, Distribution],
    levels: Mapping[str, slice],
    intervals: Sequence[float],
) -> pd.DataFrame:
    nominal = np.array(sorted({*_NOMINAL, *intervals}), dtype=float)

    def by_level(forecast: Distribution, percent: float) -> list[FloatArray]:
        by_series = defined_mean(coverage(sample.actual, *forecast.interval(percent)))
        return [defined_mean(by_series[rows]) for rows in levels.values()]

    achieved = [
        [by_level(forecast, percent) for percent in nominal] for forecast in forecasts.values()
    ]
    axes: Axes = [method_axis(list(forecasts)), {"nominal": nominal}, {"level": list(levels)}]
    return leading(long_table(axes, {"achieved": achieved}), "level")


def histogram_table(sample: Sample, forecasts: Mapping[Method, Distribution]) -> pd.DataFrame:
    """Errors in percent of each series' mean size, which zeros cannot upset as they do MAPE.

    All methods share the bins, and the two outer bins take whatever lies beyond them.
    """
    size = defined_mean(np.abs(sample.actual))[:, None]
    errors = [100 * divide(sample.actual - forecast.mean, size) for forecast in forecasts.values()]
    errors = [values[~np.isnan(values)] for values in errors]
    reaches = [np.quantile(np.abs(values), 0.99) for values in errors if len(values)]
    reach = (float(np.median(reaches)) if reaches else 0) or 1.0
    edges = np.linspace(-reach, reach, _BINS + 1)
    counts = [np.histogram(np.clip(values, -reach, reach), edges)[0] for values in errors]
    bins = {"lower": edges[:-1], "upper": edges[1:]}
    return long_table(
        [{"sample": [sample.name]}, method_axis(list(forecasts)), bins], {"count": counts}
    )
