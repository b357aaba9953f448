"""The table and the warnings that record what screening found at the last origin."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, defined_mean
from hfcast.core.formatting import rounded
from hfcast.core.row_blocks import absolute_sums, row_blocks
from hfcast.preparing.episodes import (
    DEAD,
    LAUNCH,
    NEW_PATTERN,
    OUTLIER,
    SHIFT,
    SHOCK,
    STEP,
    STUCK,
    UNCLEAR,
    UNFINISHED,
)
from hfcast.preparing.observations import Observations

_TREATMENTS = {
    UNFINISHED: ("looks unfinished ({when})", "so it is forecast from the values before"),
    DEAD: ("has been zero since {start}", "so it is taken to have stopped"),
    SHIFT: ("has been at a new level since {start}", "so it is forecast at that level"),
    STEP: (
        "stepped to {factor} times its level at {start}",
        "so it is forecast at the new level, with a range that allows for a return to the old",
    ),
    STUCK: ("was stuck on a straight line ({when})", "so the forecast ignores those values"),
    NEW_PATTERN: ("has opened or shut on one weekday since {start}", "and is expected to stay so"),
    LAUNCH: ("was zero until {last}", "so only its later values are used"),
    SHOCK: ("had a shock ({when})", "which is not expected to return"),
    OUTLIER: ("had an outlier ({when})", "so the forecast ignores that value"),
    UNCLEAR: (
        "has been unusual since {start}",
        "and it is too soon to tell whether that will last",
    ),
}
_CURE = "If that is wrong, list those periods in `data.normal`."
_OTHER_CURES = {
    UNCLEAR: "If it will not last, list those periods in `data.abnormal`.",
    STUCK: (
        "The past misses still count them, until you correct them or list them in "
        "`data.abnormal`. If they are real, list them in `data.normal`."
    ),
}
_SUMS_AT_ONCE = 4_000_000  # cells, to bound memory


class ToldEpisode(NamedTuple):
    """An anomaly that screening found, such as an outlier or a level shift, put into words.

    An anomaly that all leaves share is reported once, for the total.
    """

    kind: str
    label: str
    row: int
    text: str
    start: int
    stop: int

    def means(self, series: Observations) -> tuple[float, float]:
        """Returns the series' mean during the anomaly, and its mean just before.

        The earlier span is as long as the anomaly, or one seasonal cycle if that is longer.
        """
        values, length = series.actuals[self.row], self.stop - self.start
        first = max(self.start - max(length, series.panel.frequency.period), 0)
        own, before = values[self.start : self.stop], values[first : self.start]
        return float(defined_mean(own)), float(defined_mean(before))

    @property
    def cure(self) -> str:
        return _OTHER_CURES.get(self.kind, _CURE)

    @property
    def with_treatment(self) -> str:
        return f"{self.text}, {_TREATMENTS[self.kind][1]}"


def told_episodes(series: Observations, end: int) -> list[ToldEpisode]:
    found = {}
    for episode in series.episodes_at(end):
        row = (
            0
            if episode.is_shared or series.hierarchy.size == 1
            else series.hierarchy.leaves.start + episode.leaf
        )
        start, last = series.time_names(episode.start, episode.stop - 1)
        text = _TREATMENTS[episode.kind][0].format(
            start=start,
            last=last,
            when=start if start == last else f"{start} to {last}",
            factor=rounded(np.exp(episode.departure), 2),
        )
        found[row, text] = ToldEpisode(
            episode.kind, episode.label, row, text, episode.start, episode.stop
        )
    return list(found.values())


def screening_warnings(series: Observations, end: int) -> list[str]:
    """Returns a warning for each kind of anomaly found, with the largest series as the example."""
    warnings, everything = [], told_episodes(series, end)
    sizes = absolute_sums(series.actuals[:, :end])
    for kind in _TREATMENTS:
        if alike := [each for each in everything if each.kind == kind]:
            first = max(alike, key=lambda each: (sizes[each.row], each.stop))
            name = series.hierarchy.names[first.row]
            if first.row == 0:
                name = "The series" if series.hierarchy.size == 1 else "Every series"
            others = len(alike) - 1
            more = f" In the results, the file `screened` lists {others:,} more like it."
            warnings.append(f"{name} {first.with_treatment}.{more if others else ''} {first.cure}")
    return warnings


def screened_table(series: Observations, end: int) -> pd.DataFrame:
    """Returns a row for each value before `end` that screening flagged, with the value used."""
    episodes, hierarchy = series.episodes_at(end), series.hierarchy
    if not episodes:
        return pd.DataFrame()
    cells = {
        (row, time): each.label
        for each in reversed(episodes)
        for row in {hierarchy.leaves.start + each.leaf, *([0] if each.is_shared else [])}
        for time in range(each.start, each.stop, each.stride)
    }
    rows, times = np.array(sorted(cells)).T
    return pd.DataFrame(
        {
            "series": np.array(hierarchy.names, dtype=object)[rows],
            "time": series.panel.times[times],
            "kind": [cells[cell] for cell in sorted(cells)],
            "observed": series.actuals[rows, times],
            "used": _used(series, end, rows, times),
        }
    )


def _used(series: Observations, end: int, rows: IntArray, times: IntArray) -> FloatArray:
    """Returns the screened values at these cells, summing a block at a time to spare memory."""
    leaves, used = series.leaves_at(end, screened=True).values, np.empty(len(rows))
    for span in row_blocks(end, series.hierarchy.size, _SUMS_AT_ONCE):
        if (within := (times >= span.start) & (times < span.stop)).any():
            sums = series.roll_up(leaves[:, span], span.start)
            used[within] = sums[rows[within], times[within] - span.start]
    return used
