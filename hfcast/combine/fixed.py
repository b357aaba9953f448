"""Combinations that learn nothing."""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from hfcast.combine.base import FixedCombination, Rule, equal_weights
from hfcast.combine.rules import order
from hfcast.combine.rules.weights import Weights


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
        return order.median


class _Trimming(FixedCombination):
    trim: float = Field(default=0.2, ge=0, le=0.5)
    """The share of the members to drop, or to clip, at each end."""


class TrimmedMean(_Trimming):
    """The mean without the extreme members."""

    type: Literal["trimmed_mean"] = "trimmed_mean"

    def rule(self, members: int) -> Rule:
        return partial(order.trimmed_mean, trim=self.trim)


class WinsorizedMean(_Trimming):
    """The mean after clipping the extreme members."""

    type: Literal["winsorized_mean"] = "winsorized_mean"

    def rule(self, members: int) -> Rule:
        return partial(order.winsorized_mean, trim=self.trim)
