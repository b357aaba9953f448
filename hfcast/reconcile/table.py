"""The reconciliation types that a config can name."""

from hfcast.reconcile.auto import AutoReconciliation
from hfcast.reconcile.base import Reconciliation
from hfcast.reconcile.least_squares import (
    MintCovariance,
    MintShrink,
    Ols,
    StructuralWls,
    VarianceWls,
)
from hfcast.reconcile.single_level import BottomUp, MiddleOut, TopDown

RECONCILIATIONS: dict[str, type[Reconciliation]] = {
    "auto": AutoReconciliation,
    "bottom_up": BottomUp,
    "top_down": TopDown,
    "middle_out": MiddleOut,
    "ols": Ols,
    "wls_struct": StructuralWls,
    "wls_var": VarianceWls,
    "mint_cov": MintCovariance,
    "mint_shrink": MintShrink,
}
