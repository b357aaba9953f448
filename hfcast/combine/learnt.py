"""Combinations that learn their weights."""

from typing import Literal

import numpy as np
from pydantic import Field

from hfcast.combine.base import LearntCombination, Rule
from hfcast.combine.rules.subsets import MOST_CSR_MEMBERS, Criterion
from hfcast.combine.rules.weights import Weights
from hfcast.core.arrays import FloatArray

_SHARED_OPTIONS = set(LearntCombination.model_fields)


class _NamedRule(LearntCombination):
    """Calls the rule that bears the type's name, with the type's own options."""

    def learn(self, actual: FloatArray, members: FloatArray) -> Rule:
        from hfcast.combine.rules import learnt

        options = {name: value for name, value in self if name not in _SHARED_OPTIONS}
        return getattr(learnt, self.type)(actual, members, **options)


class BatesGranger(_NamedRule):
    """Weights in inverse proportion to each member's mean squared error."""

    type: Literal["bates_granger"] = "bates_granger"
    power: float = Field(default=1, ge=0, le=20)
    """The power to which the mean squared errors are raised."""


class InverseRank(_NamedRule):
    """Weights in inverse proportion to each member's rank."""

    type: Literal["inverse_rank"] = "inverse_rank"


class _Joint(_NamedRule):
    def fewest_points(self, members: int) -> int:
        return 2 * (members + 1)


class JointWeights(_Joint):
    """Weights from the members' joint errors, by regression or by an eigenvector."""

    type: Literal["newbold_granger", "ols", "lad", "cls", "eig1", "eig2"]


class TrimmedEigenvector(_Joint):
    """`eig1` or `eig2` on the best members."""

    type: Literal["eig3", "eig4"]
    top: int = Field(default=3, ge=1)
    """How many of the best members to keep."""


class SubsetRegression(_Joint):
    """Regressions on every subset of the members, weighted by an information criterion."""

    type: Literal["csr"] = "csr"
    criterion: Criterion = "aic"
    """The criterion that weights the subsets."""

    def check(self, members: int) -> None:
        if members > MOST_CSR_MEMBERS:
            raise ValueError(
                f"csr fits every subset, so it takes at most {MOST_CSR_MEMBERS} members, "
                f"not {members}. List fewer in `of`."
            )


class Best(LearntCombination):
    """The one member with the least mean squared error."""

    type: Literal["best"] = "best"

    def learn(self, actual: FloatArray, members: FloatArray) -> Rule:
        errors = ((actual[:, None] - members) ** 2).mean(axis=0)
        return Weights((np.arange(len(errors)) == errors.argmin()).astype(float))
