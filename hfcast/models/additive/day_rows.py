"""Folds a series into days, so that each time of day can have a regression of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.training import History
from hfcast.features.terms import Term, calendar_matrix, step_in_days

_WEEK = np.timedelta64(7, "D")


class DayRows(NamedTuple):
    """The layout of a series as days of slots, where a slot is a time of day.

    In daily and coarser data, each period is a day of one slot.
    """

    slots: int = 1
    lead: int = 0  # the slots of the first day that precede the history

    @classmethod
    def of(cls, history: History) -> "DayRows":
        """Returns the layout of a history as days, with a slot for each time of day.

        Slots are counted on the fullest day, since the grid may skip closed hours and days.
        If the days are uneven, each step counts as a day of one slot.
        """
        if step_in_days(history) >= 1:
            return cls()
        first_week = history.times[: history.times.searchsorted(history.times[0] + _WEEK)]
        counts = np.unique(first_week.astype("datetime64[D]"), return_counts=True)[1]
        slots = int(counts.max())
        is_even = slots in history.periods and (counts[1:-1] == slots).all()
        return cls(slots, slots - int(counts[0])) if is_even else cls()

    def day_of(self, position: int) -> int:
        return (position + self.lead) // self.slots

    def slots_of(self, start: int, stop: int) -> IntArray:
        return np.arange(start + self.lead, stop + self.lead) % self.slots

    def days(self, start: int, stop: int) -> IntArray:
        return np.arange(self.day_of(start), self.day_of(stop - 1) + 1)

    def calendar(
        self, terms: Sequence[Term], times: TimeArray, start: int, stop: int
    ) -> FloatArray:
        """Returns the calendar terms as (day, column), taken at the start of each day."""
        if self.slots > 1:
            times = np.concatenate([times[:1], times[self.slots - self.lead :: self.slots]])
        return calendar_matrix(terms, times, self.day_of(start), self.day_of(stop - 1) + 1)

    def fold(self, values: FloatArray, start: int) -> FloatArray:
        """Reshapes (time, ...) values from `start` on into (slot, day, ...), padded with zeros."""
        if self.slots == 1:
            return values[None]
        before = (start + self.lead) % self.slots
        days = -(-(before + len(values)) // self.slots)
        padded = np.zeros((days * self.slots, *values.shape[1:]))
        padded[before : before + len(values)] = values
        return padded.reshape(days, self.slots, *values.shape[1:]).swapaxes(0, 1)

    def unfold(self, folded: FloatArray, start: int, stop: int) -> FloatArray:
        flat = folded.swapaxes(0, 1).reshape(folded.shape[0] * folded.shape[1], *folded.shape[2:])
        return flat[(start + self.lead) % self.slots :][: stop - start]
