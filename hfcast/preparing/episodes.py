"""A stretch of a leaf that is no guide to its future, and the kinds that there are."""

import math
from typing import NamedTuple

OUTLIER, SHOCK, SHIFT, UNFINISHED = "outlier", "shock", "shift", "unfinished"
UNCLEAR, DEAD, LAUNCH, NEW_PATTERN = "unclear", "dead", "launch", "new pattern"
STEP, STUCK = "step", "stuck"  # a step is a shift that is abrupt, and too young to be sure of


class Episode(NamedTuple):
    """An anomaly in one leaf, such as an outlier or a level shift, over positions `start:stop`."""

    kind: str
    leaf: int
    start: int
    stop: int
    departure: float = 0.0  # of its level from the old one, as a logarithm
    is_shared: bool = False  # by the whole hierarchy
    stride: int = 1  # a new pattern concerns one day of each week

    @property
    def other_level(self) -> float:
        """The log change that the forecast would need if screening misjudged this anomaly.

        It is 0 for the kinds that are not in doubt.
        """
        if self.kind == STEP:
            return -self.departure
        if self.kind == UNCLEAR:  # the models follow it in part, so it may go either way
            return math.log1p(math.tanh(self.departure))
        # A drop in the last period, or in every series, is nearly always figures still to come.
        may_be_real = self.kind == UNFINISHED and not self.is_shared and self.stop > self.start + 1
        return self.departure if may_be_real else 0.0

    @property
    def label(self) -> str:
        """The anomaly's kind as the results name it. A recent `step` is reported as a `shift`."""
        return SHIFT if self.kind == STEP else self.kind

    @property
    def periods(self) -> slice:
        return slice(self.start, self.stop, self.stride)
