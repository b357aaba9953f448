"""The intervals and quantiles that a table of forecasts gives, and the names of their columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution


class Bounds(NamedTuple):
    intervals: Sequence[float] = ()  # in percent
    quantiles: Sequence[float] = ()  # as probabilities

    def columns(self, forecast: Distribution) -> dict[str, FloatArray]:
        """Returns the mean, each interval's ends, and each quantile."""
        columns = {"mean": forecast.mean}
        for percent in self.intervals:
            columns[f"lo_{percent:g}"], columns[f"hi_{percent:g}"] = forecast.interval(percent)
        return columns | {f"q{100 * each:g}": forecast.quantile(each) for each in self.quantiles}


def quantile_columns(columns: Iterable[str]) -> dict[str, float]:
    """Returns the probability of each column that is a quantile."""
    names = (name for name in columns if re.fullmatch(r"q\d+(\.\d+)?", name))
    return {name: float(name[1:]) / 100 for name in names}


def bound_columns(columns: Iterable[str]) -> list[str]:
    """Returns the columns that are an interval's end or a quantile."""
    names = list(columns)
    return [name for name in names if name.startswith(("lo_", "hi_"))] + [*quantile_columns(names)]


def probability_columns(columns: Iterable[str], mean: str) -> dict[float, str]:
    """Returns the names of a forecast's quantile columns, by probability.

    `mean` names the point forecast's column. Columns that start with that name, such as
    `ETS-lo-80`, are preferred to plain ones such as `lo_80`, `q10` and `0.1`.
    """
    names = list(columns)
    for prefix in (f"{re.escape(mean)}[-_]", ""):
        pattern = re.compile(rf"{prefix}(?:(lo|hi)[-_]|(q)|(?=0\.))(\d+(?:\.\d+)?)")
        matches = filter(None, map(pattern.fullmatch, names))
        found = {_probability(each[1] or each[2], float(each[3])): each[0] for each in matches}
        if found := {chance: name for chance, name in found.items() if 0 < chance < 1}:
            return found
    return {}


def _probability(kind: str | None, number: float) -> float:
    by_kind = {"lo": 0.5 - number / 200, "hi": 0.5 + number / 200, "q": number / 100, None: number}
    return round(by_kind[kind], 9)


def from_given_quantiles(mean: FloatArray, quantiles: Mapping[float, FloatArray]) -> Distribution:
    """Returns the distribution with this mean and these quantiles.

    If only one quantile is given, the mean is taken as the median.
    """
    known = dict(quantiles) if len(quantiles) > 1 else {0.5: mean, **quantiles}
    if len(known) == 1:
        return Distribution(mean, np.full(mean.shape, np.nan))
    values = np.stack(list(known.values()), axis=-1)
    values[np.isnan(values).any(axis=-1)] = np.nan
    return Distribution.from_quantiles(list(known), values, mean)
