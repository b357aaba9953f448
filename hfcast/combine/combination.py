"""What a combination is, and the rule that it yields for each series."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from hfcast.combine.weights import Weights
from hfcast.core.arrays import FloatArray
from hfcast.core.options import Options
from hfcast.core.window import Fold, Window

OrderRule: TypeAlias = Callable[[FloatArray], FloatArray]  # reduces the members' axis, the first
Rule: TypeAlias = Weights | OrderRule

_WANTED_POINTS = 24  # earlier forecasts to learn weights from. A judgement: two years of months


def equal_weights(members: int) -> Weights:
    return Weights(np.full(members, 1 / members))


class Combination(Options):
    type: str
    name: str | None = Field(default=None, min_length=1)
    """The name in the results. The default is `combined_<type>`."""
    of: tuple[str, ...] = ()
    """Models, grids or earlier combinations; `*` is a wildcard. The default is all
    models but the benchmark."""
    reconcile: bool = True
    """False leaves this combination unreconciled."""

    @property
    def label(self) -> str:
        return self.name or f"combined_{self.type}"

    def check(self, members: int) -> None:
        """Raises ValueError if the options do not suit this many members."""

    def folds(self, window: Window, period: int, last_end: int) -> list[Fold]:
        """Returns the validation splits to learn the weights from. See `Window.validation`."""
        return []

    def choose_type(self, actual: FloatArray, members: FloatArray) -> "Combination":
        """The combination that serves this series: itself, unless it chooses among others."""
        return self

    def learn(self, actual: FloatArray, members: FloatArray) -> Rule:
        """Learns a rule from (time,) `actual` and (time, member) forecasts, which have no NaN."""
        raise NotImplementedError


class FixedCombination(Combination):
    """A combination whose rule is set in advance, such as the mean or the median."""

    def rule(self, members: int) -> Rule:
        raise NotImplementedError

    def learn(self, actual: FloatArray, members: FloatArray) -> Rule:
        return self.rule(members.shape[1])


class LearntCombination(Combination):
    """Learns a rule for each series from the training data."""

    learn_on: Literal["fitted", "backtest"] | None = None
    """Learn from fitted values or from earlier origins. The default is `backtest`
    where the data is long enough."""
    origins: int | None = Field(default=None, ge=1, le=1000)
    """How many earlier origins. The default is 3, or up to 12 for a short horizon."""

    def fewest_points(self, members: int) -> int:
        return 1

    def folds(self, window: Window, period: int, last_end: int) -> list[Fold]:
        if self.learn_on == "fitted":
            return []
        origins = self.origins or int(np.clip(-(-_WANTED_POINTS // window.horizon), 3, 12))
        folds = window.earlier(origins, period)
        return folds if len(folds) * window.horizon >= self.fewest_points(len(self.of)) else []
