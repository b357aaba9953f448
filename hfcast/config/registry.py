"""The models, combinations and reconciliations that a config can name."""

from functools import cache
from importlib.metadata import entry_points
from typing import TypeVar, get_args

from hfcast.combine.auto import Auto
from hfcast.combine.combination import Combination
from hfcast.combine.ensemble import Ensemble
from hfcast.combine.fixed import MeanCombination, Median, TrimmedMean, Weighted, WinsorizedMean
from hfcast.combine.learnt import (
    AutoCombination,
    BatesGranger,
    Best,
    InverseRank,
    JointWeights,
    SubsetRegression,
    TrimmedEigenvector,
)
from hfcast.combine.pooled import Pooled
from hfcast.core.options import Options
from hfcast.models.additive import Additive
from hfcast.models.arima import Arima
from hfcast.models.boosted_trees import BoostedTrees
from hfcast.models.chronos import Chronos
from hfcast.models.decimated_arima import DecimatedArima
from hfcast.models.ets import Ets
from hfcast.models.intermittent import Croston, Tsb
from hfcast.models.model import Model
from hfcast.models.nnar import Nnar
from hfcast.models.pooled_ar import PooledAutoregression
from hfcast.models.prophet import Prophet
from hfcast.models.regression import Regression
from hfcast.models.simple import Drift, Mean, Naive, SeasonalMean, SeasonalNaive
from hfcast.models.stlm import Stlm
from hfcast.models.supplied import Supplied
from hfcast.models.tbats import Tbats
from hfcast.models.theta import Theta
from hfcast.reconcile.erm import Erm
from hfcast.reconcile.least_squares import (
    AutoReconciliation,
    MintCovariance,
    MintShrink,
    Ols,
    StructuralWls,
    VarianceWls,
)
from hfcast.reconcile.reconciliation import Reconciliation
from hfcast.reconcile.single_level import BottomUp, MiddleOut, TopDown

ENTRY_POINT_GROUP = "hfcast.models"
Entry = TypeVar("Entry", bound=Options)


def _by_type(*kinds: type[Entry]) -> dict[str, type[Entry]]:
    """Returns each class under every name that its `type` field allows."""
    fields = {kind: kind.model_fields["type"] for kind in kinds}
    return {
        name: kind
        for kind, field in fields.items()
        for name in get_args(field.annotation) or [field.default]
    }


# fmt: off
MODELS: dict[str, type[Model]] = _by_type(
    Auto, Mean, Naive, SeasonalNaive, Drift, SeasonalMean, Ets, Arima, Theta, Stlm, Tbats, Prophet,
    Nnar, DecimatedArima, Regression, Additive, BoostedTrees, Croston, Tsb,
    PooledAutoregression, Chronos, Supplied, Ensemble,
)
COMBINATIONS: dict[str, type[Combination]] = _by_type(
    MeanCombination, Weighted, Median, TrimmedMean, WinsorizedMean, BatesGranger, InverseRank,
    JointWeights, TrimmedEigenvector, SubsetRegression, Best, Pooled, AutoCombination,
)
RECONCILIATIONS: dict[str, type[Reconciliation]] = _by_type(
    AutoReconciliation, BottomUp, TopDown, MiddleOut, Ols, StructuralWls, VarianceWls,
    MintCovariance, MintShrink, Erm,
)
# fmt: on


def model_types() -> list[str]:
    return [*MODELS, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]


@cache
def find_model(type_name: str) -> type[Model] | None:
    """A built-in model, or one from another package, which is imported only when it is named."""
    if type_name in MODELS:
        return MODELS[type_name]
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=type_name):
        try:
            loaded = entry.load()
        except Exception as error:
            raise ValueError(f"'{entry.value}' failed to load: {error}. Reinstall it.") from error
        if not (isinstance(loaded, type) and issubclass(loaded, Model)):
            raise ValueError(f"'{entry.value}' must be a subclass of hfcast.Model.")
        return loaded
    return None
