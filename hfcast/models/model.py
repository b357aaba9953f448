"""What a model is given, and what it gives back."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import Any, ClassVar, Literal, Self, TypedDict

from pydantic import Field

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.options import Options
from hfcast.core.progress import Listener
from hfcast.core.training import History, TrainingSet

Prediction = Distribution  # the public name for what a local model predicts
COMPILED_STL = "hfcast.numerics.stl:compile_stl"


class Explanation(TypedDict):
    """What drives a forecast, as plain lists in the data's units."""

    parts: dict[str, list[float]]  # each driver's part in each step
    curves: dict[str, list[list[float]]]  # some values of each regressor, and their effects


@dataclass(frozen=True, slots=True)
class Fit:
    """A model with its parameters estimated on one history, or on a training set.

    `predict` forecasts from the end of that history, or of a longer one with the same start. It
    estimates nothing, which is how a fit is rolled forward.
    """

    predict: Callable[[Any], Distribution]
    fitted: FloatArray  # (..., time) one step ahead; NaN where undefined
    specification: str
    loglik: float = math.nan  # the full Gaussian one, in the data's units
    aic: float = math.nan
    aicc: float = math.nan
    bic: float = math.nan
    fallback: str = ""  # why this is simpler than what was asked for, if it is
    filled: FloatArray | None = None  # (time,) the values, with estimates in the gaps
    statistics: Mapping[str, float] = field(default_factory=dict)  # extra columns of fits.csv
    coefficients: list[dict[str, str | float]] = field(default_factory=list)  # a row for each term
    # How far special days move each step's forecast, in deviations. An ensemble heeds it.
    special_days: Callable[[History], FloatArray] | None = None
    # From the history under each guess at the regressors' future.
    explain: Callable[[Sequence[History]], Explanation] | None = None


class FitError(Exception):
    """Raised when a model cannot serve a series. The text becomes the recorded reason."""


class Model(Options):
    """A local model: its options, and how to fit one series. Heavy libraries load inside `fit`."""

    libraries: ClassVar[tuple[str, ...]] = ()  # distributions whose version shapes the fit
    # A class from outside hfcast is cached only if it sets this, and must change it with its code.
    cache_version: ClassVar[str | None] = None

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

    def regressors_among(self, available: Iterable[str]) -> tuple[str, ...]:
        """The regressors that it is given, out of those in the data."""
        return self.regressor_names()

    def with_categories(self, available: Sequence[str]) -> Self:
        """Returns a copy that names each categorical regressor by its `name=label` columns."""
        named = getattr(self, "regressors", None)
        if not (is_built_in(self) and named) or set(named) <= set(available):
            return self
        columns = [
            [each for each in available if each.startswith(f"{name}=")] or [name] for name in named
        ]
        return self.model_copy(update={"regressors": tuple(chain.from_iterable(columns))})

    def compiled_parts(self) -> tuple[str, ...]:
        """Functions, as `module:name`, that each compile or load code that `fit` needs."""
        return ()

    def fit(self, history: History) -> Fit:
        raise NotImplementedError


def is_built_in(model: Model) -> bool:
    """Whether hfcast defines the model's class. A user's subclass does not count."""
    return type(model).__module__.startswith("hfcast.")


class GlobalModel(Model):
    """A model that learns from all the series together."""

    def fit_all(self, training: TrainingSet) -> Fit:
        """Fits every series at once, a row each. A series with a NaN forecast gets a simpler model.

        Reconciliation learns from the errors of `fitted`, so a model that can overfit should give
        values that it was not trained on, and NaN elsewhere.
        """
        raise NotImplementedError


class PretrainedModel(GlobalModel):
    """A model that forecasts each series alone, a batch at a time, from weights that it is given.

    It runs on threads of the main process, which share one copy of the weights.
    """

    weights: str
    revision: str | None = None

    @property
    def published(self) -> date | None:
        """When the weights came out, if that is known. They cannot have seen later data."""
        raise NotImplementedError

    def pinned(self, listener: Listener) -> Self:
        """Fetches the weights, and returns a copy whose options fully determine its forecasts."""
        raise NotImplementedError

    def load(self) -> object:
        """Reads the weights into memory, once."""
        raise NotImplementedError

    def batch_size(self, training: TrainingSet) -> int:
        raise NotImplementedError


class UsesEveryRegressor(Model):
    regressors: tuple[str, ...] | None = None
    """The regressors to use. The default is all of `data.regressors`."""

    def regressor_names(self) -> tuple[str, ...]:
        return self.regressors or ()

    def regressors_among(self, available: Iterable[str]) -> tuple[str, ...]:
        return tuple(available) if self.regressors is None else self.regressors


class MayLookBackLess(Model):
    lookback: int | None = Field(default=None, ge=2)
    """Fit on only this many of the latest periods. The default is all of the training data."""
