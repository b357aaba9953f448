"""A stretch of a leaf that is no guide to its future, and the kinds that there are."""

from typing import NamedTuple

OUTLIER, SHOCK, SHIFT, UNFINISHED = "outlier", "shock", "shift", "unfinished"
UNCLEAR, DEAD, LAUNCH, NEW_PATTERN = "unclear", "dead", "launch", "new pattern"
STEP, STUCK = "step", "stuck"  # a step is a shift that is abrupt, and too young to be sure of


class Episode(NamedTuple):
    kind: str
    leaf: int
    start: int
    stop: int
    departure: float = 0.0  # of its level from the old one, as a logarithm
    is_shared: bool = False  # by the whole hierarchy
    stride: int = 1  # a new pattern concerns one day of each week

    @property
    def periods(self) -> slice:
        return slice(self.start, self.stop, self.stride)
