"""Chooses the type of combination for each series."""

from typing import Literal

import numpy as np

from hfcast.combine.base import Combination, LearntCombination, Rule
from hfcast.combine.fixed import MeanCombination, Median, TrimmedMean, WinsorizedMean
from hfcast.combine.learnt import (
    BatesGranger,
    Best,
    InverseRank,
    JointWeights,
    SubsetRegression,
    TrimmedEigenvector,
)
from hfcast.combine.rules.weights import Weights
from hfcast.core.arrays import FloatArray

_MOST_MEMBERS_FOR_SUBSETS = 6


class AutoCombination(LearntCombination):
    """The type that errs least on the last third of the evidence, having learnt on the rest."""

    type: Literal["auto"] = "auto"

    def fewest_points(self, members: int) -> int:
        return 3

    def settle(self, actual: FloatArray, members: FloatArray) -> Combination:
        split = len(actual) * 2 // 3

        def unseen_error(candidate: Combination) -> float:
            rule = candidate.learn(actual[:split], members[:split])
            return float(np.mean((actual[split:] - _apply(rule, members[split:])) ** 2))

        return min(_candidates(split, members.shape[1]), key=unseen_error)


def _candidates(points: int, members: int) -> list[Combination]:
    """The simplest first, so that they win ties."""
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
