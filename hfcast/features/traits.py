"""What kind of series each is, by its history up to an origin."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, defined_mean, divide
from hfcast.core.row_blocks import CELLS, row_blocks
from hfcast.core.training import TrainingSet
from hfcast.features.steady_trend import NONE, steady_trend
from hfcast.features.zeros import always_zero, has_off_season, is_intermittent

_SMALL_COUNT = 10  # the recent mean under which whole numbers are forecast as counts. A judgement
_NEGLIGIBLE_ZEROS = 0.01  # the share of zeros that a 95% interval can leave out


class DemandSizes(NamedTuple):
    """Statistics of each series' values above zero. Each array is (series,)."""

    is_count: BoolArray
    dispersion: FloatArray  # their mean square over their squared mean
    rate: FloatArray  # their share of all the values

    @classmethod
    def of(cls, values: FloatArray) -> "DemandSizes":
        is_count = ~((values < 0) | (np.abs(values - values.round()) > 0)).any(axis=1)
        sizes = np.fmax(values, 0)
        squares = np.einsum("ij,ij->i", sizes, sizes) * (sizes > 0).sum(axis=1)
        rate = divide((sizes > 0).sum(axis=1), (~np.isnan(values)).sum(axis=1), otherwise=0)
        return cls(np.asarray(is_count), divide(squares, sizes.sum(axis=1) ** 2, otherwise=0), rate)


class Traits(NamedTuple):
    """Facts about each series, such as whether it is intermittent or has a steady trend.

    Each array is (series,), unless it says otherwise.
    """

    never_negative: BoolArray
    is_positive: BoolArray  # not demand, and hardly ever zero or less when it is open
    is_intermittent: BoolArray
    has_off_season: BoolArray
    has_steady_trend: BoolArray
    is_demand: BoolArray  # intermittent, or a count too small for a normal to stand in
    is_count: BoolArray
    dispersion: FloatArray
    rate: FloatArray
    shut_ahead: BoolArray  # (series, time since the first origin) where it is always zero

    @classmethod
    def of(cls, training: TrainingSet) -> "Traits":
        blocks = (
            _traits(training.take(rows))
            for rows in row_blocks(len(training.values), len(training.times), 4 * CELLS)
        )
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))

    @property
    def sizes(self) -> DemandSizes:
        return DemandSizes(self.is_count, self.dispersion, self.rate)


def _traits(training: TrainingSet) -> Traits:
    values = training.own_values()
    past, ahead = np.hsplit(always_zero(training, values), [values.shape[1]])
    never_negative, sizes = ~(values < 0).any(axis=1), DemandSizes.of(values)
    is_sparse = is_intermittent(training, values, past) & never_negative
    is_small = defined_mean(values[:, -max(4 * training.period, 24) :]) < _SMALL_COUNT
    zeros = ((values == 0) & ~past).sum(axis=1)
    is_demand = is_sparse | (sizes.is_count & is_small)
    return Traits(
        np.asarray(never_negative),
        never_negative
        & ~is_demand
        & (zeros <= _NEGLIGIBLE_ZEROS * (~np.isnan(values) & ~past).sum(axis=1)),
        is_sparse,
        has_off_season(training, past),
        steady_trend(training, values) != NONE,
        is_demand,
        *sizes,
        ahead.copy(),
    )
