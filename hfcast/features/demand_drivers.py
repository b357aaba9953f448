"""Which regressors drive demand, as a price or a promotion does, and on what scale."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.training import TrainingSet
from hfcast.numerics.running import row_quantiles
from hfcast.reading.data_options import RegressorOptions

_USUAL_PERIODS = 90  # the latest, whose median is a leaf's usual price. A judgement


class Driver(NamedTuple):
    name: str
    sign: int  # of the effect that is expected
    is_declared: bool  # by `effect` or `elasticity`, and not by its name alone
    is_price: bool  # it then has an elasticity, and otherwise an uplift
    elasticity: float | None  # as the config gives it
    units: FloatArray  # (leaf, 1) the usual price; or the usual value, when it is not zero

    def scaled(self, values: FloatArray) -> FloatArray:
        """Returns (..., leaf, time) values as the regression takes them: a price as a log ratio."""
        ratios = values / self.units
        return np.log(np.where(ratios > 0, ratios, np.nan)) if self.is_price else ratios


def find_drivers(
    training: TrainingSet, leaves: slice, options: Sequence[RegressorOptions], by_name: bool
) -> Iterator[Driver]:
    """Yields the regressors that drive demand, such as prices and promotions.

    They are those that the config declares and, if `by_name`, those with price or promo in the
    name.
    """
    entries = {each.name: each for each in options}
    for name, rows in training.regressors.items():
        column = name.partition("=")[0]
        entry = entries.get(name) or entries.get(column) or RegressorOptions(name=name)
        is_declared = entry.effect is not None or entry.elasticity is not None
        word = next((word for word in ("price", "promo") if word in column.lower()), None)
        if not is_declared and not (by_name and word):
            continue
        if name == _usual_category(training, column):
            continue
        values = rows[leaves, : training.lengths[0]]
        is_elastic = entry.elasticity is not None or is_price(values, word == "price")
        sign = -1 if is_elastic and word == "price" else 1 if "promo" in column.lower() else 0
        if is_declared:
            sign = 1 if entry.effect == "positive" or (entry.elasticity or 0) > 0 else -1
        if sign:
            units = _usual_prices(values) if is_elastic else _usual_size(values)
            yield Driver(name, sign, is_declared, is_elastic, entry.elasticity, units)


def _usual_category(training: TrainingSet, column: str) -> str | None:
    """Returns the commonest label, such as `promo=none`, from which effects are measured."""
    shares = {
        name: np.nansum(rows[0, : training.lengths[0]])
        for name, rows in training.regressors.items()
        if name.startswith(f"{column}=")
    }
    # Where most periods have no label at all, that is the usual one.
    is_labelled = sum(shares.values()) > 0.99 * training.lengths[0]
    return max(shares, key=shares.__getitem__) if is_labelled else None


def is_price(values: FloatArray, is_named_so: bool) -> bool:
    """Whether the values look like a price: above zero, but for periods in which nothing sold."""
    known = values[~np.isnan(values)]
    if np.isin(known, (0, 1)).all() or (known < 0).any():
        return False
    return bool((known > 0).mean() > 0.5 if is_named_so else (known > 0).all())


def _usual_prices(values: FloatArray) -> FloatArray:
    prices = np.where(values > 0, values, np.nan)
    [latest], [ever] = row_quantiles(prices[:, -_USUAL_PERIODS:], 0.5), row_quantiles(prices, 0.5)
    return np.where(np.isnan(latest), ever, latest)


def _usual_size(values: FloatArray) -> FloatArray:
    sizes = np.abs(values[np.nan_to_num(values) != 0])
    return np.full((len(values), 1), np.median(sizes) if len(sizes) else 1.0)
