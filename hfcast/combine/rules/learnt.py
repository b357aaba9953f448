"""Every rule that learns weights: `rule(actual (time,), members (time, member)) -> Weights`."""

from hfcast.combine.rules.accuracy import bates_granger, inverse_rank
from hfcast.combine.rules.eigenvectors import eig1, eig2, eig3, eig4
from hfcast.combine.rules.regression import cls, lad, newbold_granger, ols
from hfcast.combine.rules.subsets import csr

__all__ = [
    "bates_granger",
    "cls",
    "csr",
    "eig1",
    "eig2",
    "eig3",
    "eig4",
    "inverse_rank",
    "lad",
    "newbold_granger",
    "ols",
]
