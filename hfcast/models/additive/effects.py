"""Which effects the additive model looks for, and how large it expects each to be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.public_holidays import weekend_of
from hfcast.core.training import History
from hfcast.features.cycles import Cycle
from hfcast.features.responses import Neighbours, Novelty, Response, is_indicator
from hfcast.features.special_days import (
    AnyHoliday,
    EachHoliday,
    Events,
    Length,
    Recurring,
    WorkedWeekends,
)
from hfcast.features.terms import (
    FadingTrend,
    Interaction,
    Polynomial,
    Ramps,
    Term,
    Waves,
    step_in_days,
)
from hfcast.models.additive.day_rows import DayRows

TREND, SEASONS = "trend", "seasons"
DATES, HOLIDAYS, EVENTS = "recurring dates", "holidays", "events"
WORKING_DAYS = "working days"
_MOST_KNOTS = 30  # at which the level may change course. A judgement: more cost time
# The mean ages of a regressor's moving averages. A judgement: heat lingers in a building for hours,
# and in its walls for days.
_DELAYS_IN_DAYS = (0.1, 0.4, 1.5)
# The days around New Year, as 100 × month + day.
_TURN_OF_YEAR = (1223, 1224, 1225, 1226, 1227, 1228, 1229, 1230, 1231, 101, 102)


@dataclass(frozen=True)
class Effect:
    driver: str  # what the report calls it, such as seasons, or a regressor's name
    term: Term
    size: float  # a coefficient's expected size, as a share of the series
    is_sparse: bool = False  # whether one column may be large while the others are nothing
    # What the term is a function of. With either of the first two, it is the same all day.
    follows: Literal["date", "day number", "history"] = "date"
    # What a model with no calendar or regressors would miss: a day's effect, the change in a
    # regressor's since the last cycle, or the year's drift.
    news: Literal["", "days", "changes", "drift"] = ""


def knot_spacing(history: History, start: int) -> float:
    """The steps between the points at which the level may change course."""
    step = step_in_days(history)
    days = 60 if step < MONTHLY else YEAR / 2
    return max(days / step, 2, (len(history.values) - start) / _MOST_KNOTS)


def choose_effects(history: History, start: int, rows: DayRows, is_steady: bool) -> list[Effect]:
    """Returns the effects that suit the frequency, and the history's length from `start` on."""
    step = step_in_days(history)
    years = (len(history.values) - start) * step / YEAR
    effects = [
        *(
            replace(effect, follows="day number")
            for effect in _trend(history, start, rows, is_steady)
        ),
        *_seasons(history, step, years, rows.slots),
        *(replace(effect, news="days") for effect in _calendar(history, step, years)),
        *(replace(effect, news="days") for effect in _holidays(history, step)),
        *(
            replace(effect, follows="history", news="changes")
            for name in history.regressors
            for effect in _regressor(history, name, start, step, rows.slots)
        ),
    ]
    return [effect for effect in effects if effect.term.names]


def _trend(history: History, start: int, rows: DayRows, is_steady: bool) -> Iterator[Effect]:
    end, step = len(history.values) - 1, step_in_days(history)
    first, last = rows.day_of(start), rows.day_of(end)
    count = max(round((end - start) / knot_spacing(history, start)), 1)
    year = YEAR / step / rows.slots
    years_of_growth = 0.1 if step < WEEKLY else 0.8
    yield Effect(TREND, Polynomial(0), 100)
    yield Effect(TREND, Ramps(tuple(np.linspace(min(first, last - 1), last, count + 1))), 0.03)
    if is_steady:  # it is expected to go on for several times as long as it has held
        yield Effect(TREND, FadingTrend(last, last - first + 1, 5 * (last - first + 1)), 10)
    else:
        yield Effect(TREND, FadingTrend(last, year, max(years_of_growth * year, 3)), 0.05)


def _seasons(history: History, step: float, years: float, slots: int) -> Iterator[Effect]:
    has_year = step < WEEKLY and bool(history.periods)
    for period in history.periods:
        if abs(period * step / YEAR - 1) < 0.01:
            has_year = True
        elif np.isclose(period * step, 7):
            if years * YEAR < 10:  # the weekdays' effects would leave no errors to see
                continue
            yield Effect(SEASONS, Recurring("weekday", tuple(range(7))), 0.1, is_sparse=True)
        elif period != slots and period >= 2:
            cycle = Cycle(f"{period:g}", period, harmonics=min(int(period / 2), 12))
            yield Effect(SEASONS, cycle, 0.1, follows="history")
    if has_year and years >= (1.2 if step < WEEKLY else 1):
        yield from _year(step, _weekend(history))


def _weekend(history: History) -> Term:
    return Recurring("weekday", weekend_of(history.holidays))


def _year(step: float, weekend: Term) -> Iterator[Effect]:
    waves = Waves(YEAR, 3 if step < 40 else 1)
    yield Effect(SEASONS, waves, 0.1, news="drift" if step < WEEKLY else "")
    if step < WEEKLY:
        yield Effect(SEASONS, Waves(YEAR, 10), 0.02)
        yield Effect(SEASONS, Interaction(weekend, Waves(YEAR, 2)), 0.01)
    elif step < MONTHLY:
        yield Effect(SEASONS, Waves(YEAR, 8), 0.02)
        yield Effect(
            DATES, Recurring("week of year", tuple(range(52))), 0.05, is_sparse=True, news="days"
        )
    else:
        yield Effect(SEASONS, Recurring("month", tuple(range(1, 13))), step / 300, is_sparse=True)


def _calendar(history: History, step: float, years: float) -> Iterator[Effect]:
    if step < WEEKLY:
        if years > 1:
            yield Effect(DATES, Recurring("date", _TURN_OF_YEAR), 0.05, is_sparse=True)
    elif step < MONTHLY:
        yield Effect(DATES, Recurring("day of month", (1, 8, 15, 22)), 0.1)
        if years > 3:  # by then the weeks have cut December in enough different places
            yield Effect(DATES, Recurring("date", tuple(range(1211, 1232))), 0.05)
    elif step < 100:
        yield Effect(WORKING_DAYS, _weekend(history), 0.3)
        yield Effect(WORKING_DAYS, Length(step), 0.3)


def _holidays(history: History, step: float) -> Iterator[Effect]:
    # A day's effect on a longer period may be far more than that day's share of it.
    size = 0.1 if step < WEEKLY else 0.3
    yield Effect(EVENTS, Events(history.events), 3 * size, is_sparse=True)
    if not history.holidays:
        return
    every, each = AnyHoliday(history.holidays), EachHoliday.seen_in(history, history.holidays)
    yield Effect(HOLIDAYS, every, 2 * size)
    yield Effect(HOLIDAYS, each, size, is_sparse=True)
    if step < WEEKLY:
        yield Effect(HOLIDAYS, Interaction(every, _weekend(history)), size)
        if (worked := WorkedWeekends(history.holidays)).occur_in(history):
            yield Effect(HOLIDAYS, worked, 2 * size)
    around = [1] if step < WEEKLY else range(1, 8)
    for side in (-1, 1):
        offsets = tuple(side * days for days in around)
        yield Effect(HOLIDAYS, replace(each, offsets=offsets), size / 3, is_sparse=True)


def _regressor(
    history: History, name: str, start: int, step: float, slots: int
) -> Iterator[Effect]:
    seen = history.regressors[name][start : len(history.values)]
    if not np.ptp(seen) > 1e-9 * np.abs(seen).max():
        return
    line = Response.line(name, seen)
    if is_indicator(seen):
        around = Neighbours(name, slots, line.centre, line.spread)
        yield Effect(name, line, 0.2)
        yield Effect(name, around, 0.03, is_sparse=True)
        yield Effect(name, Novelty.of(name, seen, 4 * slots), 0.1, is_sparse=True)
        return
    # With few values to learn from, a regressor is easily mistaken for the season.
    size = 0.1 if step < WEEKLY else 0.03
    yield Effect(name, line, size)
    yield Effect(name, Response.bends(name, seen), size / 2)
    for delay in [days / step for days in _DELAYS_IN_DAYS if days / step > 0.5] or [1.0]:
        yield Effect(name, Response.line(name, seen, delay), size / 2)
        if step < WEEKLY:
            yield Effect(name, Response.bends(name, seen, delay), size / 4)
    if step < WEEKLY and len(seen) * step > 1.5 * YEAR:
        yield Effect(name, Interaction(line, Waves(YEAR, 1)), 0.02)
