"""The spacings that a time grid can have, with their names and seasonal cycles."""

import re
from collections import Counter
from typing import NamedTuple

from hfcast.core.errors import suggest
from hfcast.core.panel import YEAR, Frequency
from hfcast.core.working_week import Week

MINUTE, HOUR, DAY, WEEK = 60, 3_600, 86_400, 604_800


class Spacing(NamedTuple):
    """The length of a time step in months or seconds, and any times of the week it keeps to."""

    months: int = 0
    seconds: int = 0
    week: Week = ()

    @property
    def business(self) -> bool:
        return self == NAMED["business_daily"]

    @property
    def name(self) -> str:
        if self.business:
            return "business_daily"
        for name, spacing in NAMED.items():
            if spacing == self._replace(week=()):
                return name
        if self.months:
            return f"{self.months}mo"
        unit = next(unit for unit, seconds in _UNITS.items() if self.seconds % seconds == 0)
        return f"{self.seconds // _UNITS[unit]}{unit}"

    @property
    def length(self) -> float:
        """The usual seconds in one step."""
        return self.seconds or self.months * YEAR * DAY / 12

    @property
    def days(self) -> float:
        """The days that pass in one step, over the long run."""
        return 7 / len(self.week) if self.week else self.length / DAY

    @property
    def cycle(self) -> int:
        return int(min(self.periods, default=1))

    @property
    def periods(self) -> tuple[float, ...]:
        """The seasonal cycles that such data usually has, in steps."""
        if self.week:
            in_a_day = set(Counter(start // DAY for start in self.week).values())
            cycles = [*map(float, in_a_day if len(in_a_day) == 1 else ()), float(len(self.week))]
        elif self.months:
            cycles = [12 / self.months]
        elif self.seconds % WEEK == 0:
            cycles = [52 * WEEK / self.seconds]
        else:
            cycles = [DAY / self.seconds, WEEK / self.seconds]
        return tuple(sorted({int(cycle) for cycle in cycles if cycle > 1 and cycle.is_integer()}))


NAMED = {
    "yearly": Spacing(months=12),
    "half_yearly": Spacing(months=6),
    "quarterly": Spacing(months=3),
    "monthly": Spacing(months=1),
    "weekly": Spacing(seconds=WEEK),
    "daily": Spacing(seconds=DAY),
    "business_daily": Spacing(seconds=DAY, week=tuple(range(0, 5 * DAY, DAY))),
    "hourly": Spacing(seconds=HOUR),
}
_UNITS = {"w": WEEK, "d": DAY, "h": HOUR, "min": MINUTE, "s": 1}
_OTHER_WORDS = {"annual": "yearly", "annually": "yearly", "business": "business_daily"}


def spacing_of(frequency: Frequency) -> Spacing:
    spacing = spacing_named(frequency.name)
    return spacing._replace(week=frequency.week or spacing.week)


def spacing_named(name: str) -> Spacing:
    """Returns the spacing called `monthly`, say, or `15min`."""
    word = name.strip().lower()
    if spacing := NAMED.get(_OTHER_WORDS.get(word, word)):
        return spacing
    if step := re.fullmatch(r"([1-9]\d{0,3}) ?(mo|w|d|h|min|s)", word):
        count, unit = int(step[1]), step[2]
        return Spacing(months=count) if unit == "mo" else Spacing(seconds=count * _UNITS[unit])
    raise ValueError(f"unknown frequency '{name}'. {suggest(name, [*NAMED, '30min', '15min'])}")
