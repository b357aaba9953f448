"""Reconciliations that trust one level: bottom-up, top-down and middle-out."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from hfcast.core.errors import suggest
from hfcast.reconcile.reconciliation import Projection, Reconciliation, ReconciliationProblem

if TYPE_CHECKING:
    from hfcast.hierarchy.summing import Hierarchy


class BottomUp(Reconciliation):
    """Sums the leaves' forecasts."""

    type: Literal["bottom_up"] = "bottom_up"

    def projection(self, problem: ReconciliationProblem) -> Projection:
        from hfcast.reconcile.shares import SumOfLeaves

        return SumOfLeaves(problem.hierarchy)


class _Split(Reconciliation):
    needs_tree: ClassVar[bool] = True

    proportions: Literal["forecast", "average_proportions", "proportion_averages"] = "forecast"
    """Split by shares of the base forecasts, by mean past shares, or by shares of past means."""
    recent: int | None = Field(default=None, ge=1)
    """Take past shares from only this many of the latest periods. It makes `proportion_averages`
    the default."""

    @model_validator(mode="before")
    @classmethod
    def _recent_means_past_shares(cls, given: Any) -> Any:
        has_window = isinstance(given, dict) and given.get("recent") is not None
        return {"proportions": "proportion_averages", **given} if has_window else given

    @model_validator(mode="after")
    def _recent_needs_past_shares(self) -> Self:
        if self.recent and self.proportions == "forecast":
            raise ValueError("`recent` is for past shares. Remove it, or `proportions: forecast`")
        return self

    def check(self, hierarchy: Hierarchy, training_length: int) -> None:
        if self.proportions != "forecast" and training_length == 0:
            raise ValueError(f"{self.proportions} needs training data. Use proportions: forecast.")

    def _split_from(self, level: str, problem: ReconciliationProblem) -> Projection:
        from hfcast.reconcile.shares import InWeightedUnits, SplitByShares

        split = partial(
            SplitByShares, level=level, proportions=self.proportions, recent=self.recent
        )
        return (
            split(problem) if problem.hierarchy.weights is None else InWeightedUnits(problem, split)
        )


class TopDown(_Split):
    """Splits the total's forecast down the tree."""

    type: Literal["top_down"] = "top_down"

    def projection(self, problem: ReconciliationProblem) -> Projection:
        return self._split_from(next(iter(problem.hierarchy.levels)), problem)


class MiddleOut(_Split):
    """Sums one level's forecasts upwards, and splits them downwards."""

    type: Literal["middle_out"] = "middle_out"
    level: str | None = None
    """The level to keep. The default is the outermost key."""

    def check(self, hierarchy: Hierarchy, training_length: int) -> None:
        super().check(hierarchy, training_length)
        if self.level is not None and self.level not in hierarchy.levels:
            raise ValueError(
                f"unknown level '{self.level}'. {suggest(self.level, hierarchy.levels)}"
            )

    def projection(self, problem: ReconciliationProblem) -> Projection:
        return self._split_from(self.level or list(problem.hierarchy.levels)[1], problem)
