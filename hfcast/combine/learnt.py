"""Combinations that learn their weights."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field

from hfcast.combine.combination import Combination, LearntCombination, Rule
from hfcast.combine.eigenvectors import eig1, eig2, eig3, eig4
from hfcast.combine.fixed import MeanCombination, Median, TrimmedMean, WinsorizedMean
from hfcast.combine.regression_weights import (
    MOST_CSR_MEMBERS,
    Criterion,
    cls,
    csr,
    lad,
    newbold_granger,
    ols,
)
from hfcast.combine.weights import Weights, bates_granger, inverse_rank
from hfcast.core.arrays import FloatArray

RULES: dict[str, Callable[..., Weights]] = {
    rule.__name__: rule
    for rule in (
        bates_granger,
        inverse_rank,
        newbold_granger,
        ols,
        lad,
        cls,
        csr,
        eig1,
        eig2,
        eig3,
        eig4,
    )
}
_SHARED_OPTIONS = set(LearntCombination.model_fields)
_MOST_MEMBERS_FOR_SUBSETS = 6


class _NamedRule(LearntCombination):
    """A combination that learns its weights by the function in `RULES` that its `type` names."""

    def learn(self, actual: FloatArray, members: FloatArray) -> Rule:
        options = {name: value for name, value in self if name not in _SHARED_OPTIONS}
        return RULES[self.type](actual, members, **options)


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
    """Eigenvector weights, as in `eig1` or `eig2`, on the most accurate members alone."""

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


class AutoCombination(LearntCombination):
    """The type that errs least on the last third of the evidence, having learnt on the rest."""

    type: Literal["auto"] = "auto"

    def fewest_points(self, members: int) -> int:
        return 3

    def choose_type(self, actual: FloatArray, members: FloatArray) -> Combination:
        split = len(actual) * 2 // 3

        def unseen_error(candidate: Combination) -> float:
            rule = candidate.learn(actual[:split], members[:split])
            return float(np.mean((actual[split:] - _apply(rule, members[split:])) ** 2))

        return min(_candidates(split, members.shape[1]), key=unseen_error)


def _candidates(points: int, members: int) -> list[Combination]:
    """Returns the combinations that can be learnt from `points` observations.

    The simplest comes first, so that it wins ties.
    """
    learnt: list[LearntCombination] = [BatesGranger(), InverseRank(), Best()]
    learnt += [
        JointWeights(type=name) for name in ("cls", "newbold_granger", "ols", "lad", "eig1", "eig2")
    ]
    learnt += [TrimmedEigenvector(type="eig3"), TrimmedEigenvector(type="eig4")]
    if members <= _MOST_MEMBERS_FOR_SUBSETS:
        learnt.append(SubsetRegression())
    feasible = [candidate for candidate in learnt if candidate.fewest_points(members) <= points]
    return [MeanCombination(), Median(), TrimmedMean(), WinsorizedMean(), *feasible]


def _apply(rule: Rule, members: FloatArray) -> FloatArray:
    return members @ rule.values + rule.intercept if isinstance(rule, Weights) else rule(members.T)
