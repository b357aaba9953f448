"""What a reconciliation is given, and the map that it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Literal, get_args

import numpy as np
from pydantic import Field

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.options import Options

if TYPE_CHECKING:
    from hfcast.hierarchy.summing import Hierarchy
    from hfcast.reconcile.residuals import Residuals

Correlation = Literal["shrunk", "sample", "none"]
OverTime = Literal["auto", "bottom_up", "ols", "wls_struct", "wls_var", "mint_shrink"]
IntervalMethod = Literal["calibrated", "normal", "bootstrap", "conformal"]


@dataclass(frozen=True)
class ReconciliationProblem:
    """The inputs for reconciling one model's forecasts from one origin."""

    hierarchy: Hierarchy
    history: FloatArray  # (series, time)
    residuals: Residuals
    idle: BoolArray  # (series,) closed or not yet started, so held at zero
    warnings: list[str] = field(default_factory=list)  # a reconciliation adds to it
    fitted: FloatArray | None = None  # (series, time); NaN where undefined


class Projection:
    """A map from base forecasts to coherent ones. This one leaves them as they are."""

    nonnegative: BoolArray | bool = False  # (series, 1) where it keeps forecasts at or above zero
    keeps_certain_zeros = False  # whether a leaf that is surely zero, as when it is shut, stays so

    @property
    def is_coherent(self) -> bool:
        return type(self) is not Projection

    def means(self, base: FloatArray) -> FloatArray:
        """Reconciles (series, column) forecasts."""
        return base

    def rough_means(self, base: FloatArray) -> FloatArray:
        """Reconciles as `means` does, but may clip negatives where that is quicker."""
        return self.means(base)

    def errors(self, errors: FloatArray, base: FloatArray) -> FloatArray:
        """Returns (series, any) base forecast errors as they would be after reconciliation.

        `base` has one forecast for each series, since the map may depend on the forecasts.
        """
        return errors

    def independent_variance(self, variances: FloatArray, base: FloatArray) -> FloatArray:
        """Returns the reconciled (series, column) variances, were the errors independent."""
        return variances

    def bias(self, base: FloatArray) -> FloatArray:
        """Returns the (series, column) bias that reconciling adds to the forecasts.

        It is zero except for a split by historical proportions.
        """
        return np.zeros(base.shape)


class Reconciliation(Options):
    needs_tree: ClassVar[bool] = False
    needs_history: ClassVar[bool] = False

    type: str
    name: str | None = Field(default=None, min_length=1)
    """The name in the results. The default is the type."""
    correlation: Correlation = "shrunk"
    """The residual correlation behind normal intervals; `none` treats series as independent."""
    interval_method: IntervalMethod | None = None
    """How its intervals are made. The default is `evaluation.interval_method`."""
    over_time: OverTime | None = None
    """How it reconciles the `temporal` frequencies. The default is its own type where that is
    listed here, and otherwise `bottom_up`."""

    @property
    def label(self) -> str:
        return self.name or self.type

    @property
    def method_over_time(self) -> str:
        return self.over_time or (self.type if self.type in get_args(OverTime) else "bottom_up")

    @property
    def is_one_projection(self) -> bool:
        """Whether the same weights serve across the hierarchy and over time."""
        return self.method_over_time == self.type != "auto"

    def forbids_negatives(self, problem: ReconciliationProblem) -> BoolArray:
        """Returns a mask of the series whose forecasts are kept at or above zero."""
        return np.zeros(problem.hierarchy.size, dtype=bool)

    def check(self, hierarchy: Hierarchy, training_length: int) -> None:
        """Raises ValueError, before any fit, if this method cannot be used with the data."""
        if self.needs_history and training_length == 0:
            raise ValueError(f"{self.type} needs training data. Use ols or wls_struct.")

    def projection(self, problem: ReconciliationProblem) -> Projection:
        """Returns the map from base forecasts to coherent ones."""
        raise NotImplementedError
