"""Empirical risk minimisation (Ben Taieb and Koo, 2019), with a ridge penalty."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from hfcast.core.arrays import BoolArray
from hfcast.reconcile.learnt_map import LearntMap
from hfcast.reconcile.reconciliation import Projection, Reconciliation, ReconciliationProblem


class Erm(Reconciliation):
    """Learns the map that would have erred least in training, so it can correct a bias."""

    needs_history: ClassVar[bool] = True

    type: Literal["erm"] = "erm"
    penalty: float | None = Field(default=None, ge=0)
    """How hard the map is pulled towards `bottom_up`; 0 is plain least squares. The default is
    chosen by validation inside the training data."""
    recent: int | None = Field(default=None, ge=2)
    """Learn from only this many of the latest periods. The default is all of the training data."""
    nonnegative: bool = False
    """Raise negative leaves to zero before summing."""

    def forbids_negatives(self, problem: ReconciliationProblem) -> BoolArray:
        return np.full(problem.hierarchy.size, self.nonnegative)

    def projection(self, problem: ReconciliationProblem) -> Projection:
        return LearntMap(problem, self.penalty, self.recent, self.nonnegative)
