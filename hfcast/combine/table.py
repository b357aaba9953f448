"""The combination types that a config can name."""

from hfcast.combine.auto import AutoCombination
from hfcast.combine.base import Combination
from hfcast.combine.fixed import MeanCombination, Median, TrimmedMean, Weighted, WinsorizedMean
from hfcast.combine.learnt import (
    BatesGranger,
    Best,
    InverseRank,
    JointWeights,
    SubsetRegression,
    TrimmedEigenvector,
)

COMBINATIONS: dict[str, type[Combination]] = {
    "mean": MeanCombination,
    "weighted": Weighted,
    "median": Median,
    "trimmed_mean": TrimmedMean,
    "winsorized_mean": WinsorizedMean,
    "bates_granger": BatesGranger,
    "inverse_rank": InverseRank,
    "newbold_granger": JointWeights,
    "ols": JointWeights,
    "lad": JointWeights,
    "cls": JointWeights,
    "eig1": JointWeights,
    "eig2": JointWeights,
    "eig3": TrimmedEigenvector,
    "eig4": TrimmedEigenvector,
    "csr": SubsetRegression,
    "best": Best,
    "auto": AutoCombination,
}
