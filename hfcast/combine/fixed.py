"""Combinations that learn nothing."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from hfcast.combine.combination import FixedCombination, Rule, equal_weights
from hfcast.combine.weights import Weights
from hfcast.core.arrays import FloatArray


class MeanCombination(FixedCombination):
    """The members' mean."""

    type: Literal["mean"] = "mean"

    def rule(self, members: int) -> Rule:
        return equal_weights(members)


class Weighted(FixedCombination):
    """Your own weights."""

    type: Literal["weighted"] = "weighted"
    weights: tuple[float, ...]
    """One for each member, in order. They are scaled to sum to 1."""

    def check(self, members: int) -> None:
        if len(self.weights) != members:
            raise ValueError(f"{len(self.weights)} weights for {members} members. Give one each.")
        if sum(self.weights) <= 0:
            raise ValueError("the weights must have a positive sum.")

    def rule(self, members: int) -> Rule:
        return Weights(np.array(self.weights) / sum(self.weights))


class Median(FixedCombination):
    """The members' median."""

    type: Literal["median"] = "median"

    def rule(self, members: int) -> Rule:
        return median


class _Trimming(FixedCombination):
    trim: float = Field(default=0.2, ge=0, le=0.5)
    """The share of the members to drop, or to clip, at each end."""


class TrimmedMean(_Trimming):
    """The mean without the extreme members."""

    type: Literal["trimmed_mean"] = "trimmed_mean"

    def rule(self, members: int) -> Rule:
        return partial(trimmed_mean, trim=self.trim)


class WinsorizedMean(_Trimming):
    """The mean after clipping the extreme members."""

    type: Literal["winsorized_mean"] = "winsorized_mean"

    def rule(self, members: int) -> Rule:
        return partial(winsorized_mean, trim=self.trim)


def median(members: FloatArray) -> FloatArray:
    return np.median(members, axis=0)


def trimmed_mean(members: FloatArray, trim: float) -> FloatArray:
    """Drops the share `trim` of the members, rounded down, at each end. The middle always stays."""
    count = len(members)
    dropped = min(int(round(count * trim, 9)), (count - 1) // 2)  # 100 * 0.29 is 28.999...
    kept = np.sort(members, axis=0)[dropped : count - dropped]
    # Sorting puts NaN last, where it would be trimmed as if it were the largest value.
    return np.where(np.isnan(members).any(axis=0), np.nan, kept.mean(axis=0))


def winsorized_mean(members: FloatArray, trim: float) -> FloatArray:
    """Clips the members to their `trim` and `1 - trim` quantiles, and averages them."""
    lower, upper = np.quantile(members, [trim, 1 - trim], axis=0)
    return np.clip(members, lower, upper).mean(axis=0)
