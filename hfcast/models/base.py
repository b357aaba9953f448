"""What a model is given, and what it gives back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from pydantic import Field

from hfcast.core.arrays import FloatArray, TimeArray
from hfcast.core.options import Options

COMPILED_STL = "hfcast.numerics.stl:compile_stl"


@dataclass(frozen=True, slots=True)
class History:
    """One series up to an origin, and the calendar and regressors of the periods to forecast."""

    values: FloatArray  # (time,) read-only; NaN only for a model that takes gaps
    times: TimeArray  # (time + horizon,)
    periods: tuple[float, ...] = ()  # seasonal cycle lengths, shortest first
    frequency: str = ""  # the name of the grid's spacing, such as monthly
    regressors: Mapping[str, FloatArray] = field(default_factory=dict)  # each (time + horizon,)
    seed: int = 0

    @property
    def horizon(self) -> int:
        return len(self.times) - len(self.values)

    @property
    def period(self) -> int:
        """The shortest cycle as a whole number, or 1 where there is none."""
        return round(self.periods[0]) if self.periods else 1


@dataclass(frozen=True, slots=True)
class Prediction:
    """The forecast distribution of one series from one origin."""

    mean: FloatArray  # (horizon,)
    deviation: FloatArray  # (horizon,)
    quantiles: FloatArray | None = None  # (horizon, PROBABILITIES), when the spread is not normal


@dataclass(frozen=True, slots=True)
class Fit:
    """A model with its parameters estimated on one history.

    `predict` forecasts from the end of that history, or of a longer one with the same start. It
    estimates nothing, which is how a fit is rolled forward.
    """

    predict: Callable[[History], Prediction]
    fitted: FloatArray  # (time,) one step ahead; NaN where undefined
    specification: str
    loglik: float = math.nan  # the full Gaussian one, in the data's units
    aic: float = math.nan
    aicc: float = math.nan
    bic: float = math.nan
    fallback: str = ""  # why this is simpler than what was asked for, if it is
    filled: FloatArray | None = None  # (time,) the values, with the model's estimates in the gaps
    statistics: Mapping[str, float] = field(default_factory=dict)  # extra columns of fits.csv
    coefficients: list[dict[str, str | float]] = field(default_factory=list)  # a row for each term


class FitError(Exception):
    """This model cannot serve this series. The text becomes the recorded reason."""


class Model(Options):
    """A model's options, and how to fit it. Heavy libraries are imported inside `fit`."""

    libraries: ClassVar[tuple[str, ...]] = ()  # distributions whose version shapes the fit

    type: str
    name: str | None = Field(default=None, min_length=1)
    """The name in the results. The default is the type."""
    transform: Literal["log", "box_cox"] | None = None
    """Fit on this scale, and transform the forecasts back."""
    box_cox_lambda: float | None = Field(default=None, ge=0, le=2)
    """The Box-Cox power. The default is Guerrero's choice on the training data."""
    bias_adjust: bool = True
    """After a transform, forecast the mean. False gives the median."""
    reconcile: bool = True
    """False leaves this model's forecasts unreconciled."""

    @property
    def label(self) -> str:
        return self.name or self.type

    def takes_gaps(self) -> bool:
        """Whether `fit` and `predict` accept NaN inside a history."""
        return False

    def regressor_names(self) -> tuple[str, ...]:
        """The regressors that a history must carry."""
        return ()

    def compiled_parts(self) -> tuple[str, ...]:
        """Functions, as `module:name`, that each compile or load code that `fit` needs."""
        return ()

    def fit(self, history: History) -> Fit:
        raise NotImplementedError
