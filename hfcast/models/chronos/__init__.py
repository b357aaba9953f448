"""Amazon's pretrained Chronos models, which forecast a series without being fitted to it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import HfcastError
from hfcast.core.progress import Listener
from hfcast.core.training import History, TrainingSet
from hfcast.models.additive import Additive
from hfcast.models.chronos.finding_weights import find_weights
from hfcast.models.model import Fit, FitError, PretrainedModel, UsesEveryRegressor

if TYPE_CHECKING:
    from hfcast.models.chronos.network import Network

_USUAL_CONTEXT = 4096  # values. On hourly load, 8,192 did no better, and 2,048 did 5% worse
# A batch has about so many values: enough to keep a core's arithmetic busy, in a second or two.
_VALUES_IN_A_BATCH, _LARGEST_BATCH = 8192, 128
# From the news in the package's README.
_PUBLISHED = {
    "amazon/chronos-3": date(2026, 12, 6),
    "amazon/chronos-2": date(2025, 10, 20),
    "amazon/chronos-bolt": date(2024, 11, 26),
    "amazon/chronos-t5": date(2024, 3, 13),
}
_Path = Callable[[History], FloatArray]


class Chronos(UsesEveryRegressor, PretrainedModel):
    """A pretrained network, which is not fitted to your data. It needs the `chronos` extra."""

    libraries: ClassVar[tuple[str, ...]] = (
        "chronos-forecasting",
        "torch",
        "transformers",
        "holidays",
    )

    type: Literal["chronos"] = "chronos"
    weights: str = Field(default="amazon/chronos-2", min_length=1, max_length=250)
    """A model's name on the Hugging Face hub, such as amazon/chronos-bolt-small, or a folder."""
    revision: str | None = None
    """The hub's branch or commit. The default is the copy on this machine, or else the latest."""
    context: int | None = Field(default=None, ge=2)
    """How many of the latest values it reads, up to the model's own cap. The default is 4,096."""
    guide: Literal["additive", "none"] | None = None
    """With `additive`, that model's trend, calendar and regressors reach it as one regressor, in
    place of the data's. The default is none, except where `auto` chooses it."""
    point: Literal["median", "mean"] = "median"
    """The point forecast. The package gives the median, but means add up, as sparse sales need."""
    precision: Literal["float32", "bfloat16"] | None = None
    """Of its linear layers. The default is bfloat16 where the hardware is faster with it."""

    @field_validator("weights")
    @classmethod
    def _folder_beside_config(cls, name: str, info: ValidationInfo) -> str:
        folder = Path((info.context or {}).get("folder", ""), Path(name).expanduser())
        if folder.is_dir():
            return str(folder.absolute())
        if Path(name).is_absolute() or name.startswith((".", "~")):
            raise ValueError(f"{folder} is not a folder. Name one, or a model on the hub.")
        return name

    @property
    def published(self) -> date | None:
        days = (day for family, day in _PUBLISHED.items() if self.weights.startswith(family))
        return next(days, None)

    def takes_gaps(self) -> bool:
        return True

    def pinned(self, listener: Listener) -> Self:
        if not (find_spec("chronos") and find_spec("torch")):
            raise HfcastError(
                f"The model '{self.label}' needs chronos-forecasting and torch. "
                "Install hfcast with its [chronos] extra, or leave the model out."
            )
        revision = find_weights(self.weights, self.revision, listener).revision
        precision = self.precision
        if precision is None:
            from hfcast.models.chronos.precision import fastest_precision

            precision = fastest_precision()
        return self.model_copy(update={"revision": revision, "precision": precision})

    def load(self) -> "Network":
        from hfcast.models.chronos.network import load_network

        return load_network(self.weights, self.revision, self.precision)

    def batch_size(self, training: TrainingSet) -> int:
        rows = 2 if self.guide == "additive" else 1 + len(training.regressors)
        values = min(training.lengths[0], self.context or _USUAL_CONTEXT) + training.horizon
        return min(max(_VALUES_IN_A_BATCH // (rows * values), 1), _LARGEST_BATCH)

    def fit_all(self, training: TrainingSet) -> Fit:
        network, is_guided = self.load(), self.guide == "additive"
        context = min(self.context or _USUAL_CONTEXT, network.pipeline.model_context_length)
        names, fallback = ["additive"] if is_guided else list(training.regressors), ""
        if names and not network.takes_regressors:
            names, fallback = [], "these weights take no regressors, so none was used"
        paths = _additive_paths(training) if names and is_guided else []

        def predict(later: TrainingSet) -> Distribution:
            regressors = _along_paths(paths, later) if paths else later.regressors
            used = {name: regressors[name] for name in names}
            return self._forecast(network, later, used, context)

        details = [Path(self.weights).name, f"context {context}", *names]
        if training.horizon > (reach := network.pipeline.model_prediction_length):
            details.append(f"fed its own forecasts after step {reach}")
        fitted = np.full(training.values.shape, np.nan)
        return Fit(predict, fitted, f"Chronos({', '.join(details)})", fallback=fallback)

    def _forecast(
        self,
        network: "Network",
        known: TrainingSet,
        regressors: Mapping[str, FloatArray],
        context: int,
    ) -> Distribution:
        """Forecasts every series. One with no value in the context gets NaN, and so falls back."""
        first = max(known.lengths[0] - context, int(known.starts.min()))
        values = known.own_values()[:, first:]
        has_started = np.arange(first, len(known.times)) >= known.starts[:, None]
        recent = {
            name: np.where(has_started, own[:, first:], np.nan) for name, own in regressors.items()
        }
        quantiles = network.quantiles(values, recent, known.horizon, known.seed)
        quantiles[np.isnan(values).all(axis=1)] = np.nan
        shape = Distribution.from_quantiles(network.probabilities, quantiles)
        return shape if self.point == "mean" else replace(shape, mean=shape.quantile(0.5))


def _additive_paths(training: TrainingSet) -> list[_Path]:
    """Fits the additive model to each series, and returns functions that give its expected values.

    The function of a series that is too short gives NaN.
    """
    paths: list[_Path] = [lambda later: np.full(len(later.times), np.nan)] * len(training.values)
    for row in range(len(paths)):
        with suppress(FitError):
            paths[row] = Additive().fit_path(training.history(row))
    return paths


def _along_paths(paths: Sequence[_Path], known: TrainingSet) -> dict[str, FloatArray]:
    values = np.full((len(paths), len(known.times)), np.nan)
    for row, (path, start) in enumerate(zip(paths, known.starts, strict=True)):
        values[row, start:] = path(known.history(row))
    return {"additive": values}
