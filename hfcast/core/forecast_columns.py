"""The intervals and quantiles that a table of forecasts gives, and the names of their columns."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution


class Bounds(NamedTuple):
    intervals: Sequence[float] = ()  # in percent
    quantiles: Sequence[float] = ()  # as probabilities

    def columns(self, forecast: Distribution) -> dict[str, FloatArray]:
        """The mean, each interval's ends, and each quantile."""
        columns = {"mean": forecast.mean}
        for percent in self.intervals:
            columns[f"lo_{percent:g}"], columns[f"hi_{percent:g}"] = forecast.interval(percent)
        return columns | {f"q{100 * each:g}": forecast.quantile(each) for each in self.quantiles}


def quantile_columns(columns: Iterable[str]) -> dict[str, float]:
    """The probability of each column that is a quantile."""
    names = (name for name in columns if re.fullmatch(r"q\d+(\.\d+)?", name))
    return {name: float(name[1:]) / 100 for name in names}


def bound_columns(columns: Iterable[str]) -> list[str]:
    """The columns that are an interval's end or a quantile."""
    names = list(columns)
    return [name for name in names if name.startswith(("lo_", "hi_"))] + [*quantile_columns(names)]
