"""A method's forecast of every series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution, join_distributions
from hfcast.core.names import Method


class Joint(Protocol):
    """How a forecast's errors move together, over series and steps."""

    def sample(self, marginals: Distribution, count: int, /) -> FloatArray: ...


@dataclass(frozen=True)
class StepErrors:
    """Each series' error spread over the horizon at one origin, with its earlier errors."""

    deviation: FloatArray  # (series, step) the model's own, before reconciling
    departures: FloatArray | None  # (series, step, outlook), as a `Forecast` has them
    scores: FloatArray | None = None  # (series, origin, step) of the errors at earlier origins
    # Only for calibrated intervals: the earlier forecasts' means, their outcomes, and the
    # (series, origin) ratio of this forecast's uncalibrated spread to each of theirs.
    means: FloatArray | None = None
    outcomes: FloatArray | None = None
    scales: FloatArray | None = None
    # (series,) the share of the variance that all the steps have in common: a new leaf's level
    lasting: FloatArray | None = None

    def __getitem__(self, rows: slice | list[int]) -> "StepErrors":
        parts: list[Any] = [None if each is None else each[rows] for each in vars(self).values()]
        return StepErrors(*parts)


@dataclass(frozen=True)
class Forecast:
    """A method's forecast distributions and fitted values, for every series."""

    distribution: Distribution  # (series, column), a column being one step from one origin
    fitted: FloatArray  # (series, training time); NaN where undefined
    filled: FloatArray | None = None  # (series, training time), with estimates in the gaps
    # One for each origin. It holds on to the residuals, so only a run that draws paths keeps it.
    joints: tuple[Joint, ...] = ()
    # (series, period) under `temporal`: the sum of the steps that remain of each coarser period
    coarser: Distribution | None = None
    # (series, column, outlook) how far each guess at the regressors' future moves the mean
    departures: FloatArray | None = None
    # One for each origin: of every series if sums or peaks are asked for, or else of the top one.
    step_errors: tuple[StepErrors, ...] = ()

    @property
    def mean(self) -> FloatArray:
        return self.distribution.mean

    def sample(self, count: int) -> FloatArray:
        """Draws `count` sample paths, as (series, column, path). They add up if the means do."""
        origins = np.split(np.arange(self.mean.shape[1]), len(self.joints))
        pairs = zip(self.joints, origins, strict=True)
        return np.hstack([joint.sample(self.distribution[:, own], count) for joint, own in pairs])


@dataclass(frozen=True, kw_only=True)
class ModelForecast(Forecast):
    """One model's forecast, as an ensemble takes it."""

    special_days: FloatArray | None = None  # (series, column), as `Fit.special_days` gives it


def join_forecasts(forecasts: Sequence[Forecast]) -> Forecast:
    """Joins one method's forecasts from several windows. The fitted values are the first's."""
    if len(forecasts) == 1:
        return forecasts[0]
    coarser = [forecast.coarser for forecast in forecasts if forecast.coarser is not None]
    return replace(
        forecasts[0],
        distribution=join_distributions([each.distribution for each in forecasts], np.hstack),
        joints=tuple(joint for forecast in forecasts for joint in forecast.joints),
        step_errors=tuple(each for forecast in forecasts for each in forecast.step_errors),
        coarser=join_distributions(coarser, np.hstack) if coarser else None,
    )


def shared_departures(members: Sequence[Forecast]) -> FloatArray | None:
    """Returns how far each guess at future regressors moves the mean, averaged over members.

    The members that do not use those regressors are left out, since they would dilute it.
    """
    found = [each.departures for each in members if each.departures is not None]
    alike = [each for each in found if each.shape == found[0].shape]
    if not alike:
        return None
    users = sum(each.any(axis=(1, 2), keepdims=True) for each in alike)
    return np.sum(alike, axis=0) / np.maximum(users, 1)


def distributions_of(forecasts: Mapping[Method, Forecast]) -> dict[Method, Distribution]:
    return {method: forecast.distribution for method, forecast in forecasts.items()}
