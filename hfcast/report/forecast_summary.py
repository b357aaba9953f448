"""The forecast in a planner's terms: how much, and how that compares with last year."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.formatting import number_texts
from hfcast.report.plain_names import period_name, periods_text, top_name
from hfcast.report.standings import Standings
from hfcast.report.wording import span_text, time_texts
from hfcast.results.year_earlier import a_year_earlier

_LEAST_KNOWN = 0.5  # the share of last year's values that a comparison needs. A judgement.
_DAY, _WEEK, _YEAR = (pd.Timedelta(days=days) for days in (1, 7, 364))
_NAMELESS = ("value", "y")  # column names that say nothing of what is forecast
_TOO_SHORT = "The history is too short to compare with last year."


class Growth(NamedTuple):
    amount: str  # as "+2.1%"
    number: float  # the same, to sort by
    against: str  # as "the same months a year earlier"
    text: str
    part: str  # the periods compared, where those are not the whole forecast
    forecast: float  # over those periods
    times: pd.Index  # those periods


class ForecastSummary:
    """The headline figures and sentences for one series' forecast, by default the top one's."""

    def __init__(self, standings: Standings, rows: pd.DataFrame | None = None) -> None:
        self._standings, self._data = standings, standings.data
        self.rows = standings.table("forecasts", level="total") if rows is None else rows
        self._mean = self.rows.set_index("time")["mean"]
        self._history = self._finished_history(self.rows["series"].iloc[0])
        self.span = span_text(self.rows["time"], self._data["frequency"])
        self._is_by_months = self._history.index.day.nunique() == 1
        self.is_summed = is_summed_over_time(self._data, self._history.index.to_series())
        self.amount = self._over_time(self._mean)
        self.amount_name = "In all" if self.is_summed else "On average"

    def headline(self) -> str:
        value, top = self._data["value"], top_name(self._data)
        subject = value if top == "the series" else f"{top.removeprefix('the ')} {value}"
        if value in _NAMELESS:
            subject = top
        how = " in all" if self.is_summed else " on average"
        if len(self._mean) <= 1:
            how = ""
        return f"Forecast of {subject}, {self.span}: {_figure(self.amount)}{how}"

    def sentences(self) -> list[str]:
        change = self.change()
        is_short = self._mean.index[0] - pd.Timestamp(self._data["start"]) < _YEAR
        # The range is of the headline's figure, so a sentence on other periods must follow it.
        opening = [change and change.text, self._range()]
        found = [
            *(opening[::-1] if change and change.part else opening),
            _TOO_SHORT if is_short and not self.change_on_last_year() else "",
            self._peak(),
            self._adjustments(),
        ]
        return list(filter(None, found))

    def year_earlier(self) -> pd.Series:
        """Returns the actual value a year before each forecast: 52 weeks, where weekdays matter."""
        return self._history.reindex(self.times_a_year_earlier()).set_axis(self._mean.index)

    def times_a_year_earlier(self) -> pd.DatetimeIndex:
        return a_year_earlier(pd.DatetimeIndex(self._mean.index), self._is_by_months)

    @property
    def first_year(self) -> int:
        """How many of the forecast's periods lie within a year of its start."""
        return int((self._mean.index < self._mean.index[0] + _YEAR).sum())

    def change_on_last_year(self, times: pd.Index | None = None) -> Growth | None:
        """Compares the forecast with a year earlier, or returns None if too little is known.

        It takes the forecast's first year, since nothing later has an actual value to compare.
        """
        first_year = self.year_earlier().head(self.first_year)
        if times is not None:  # a part is compared on the same periods as its whole
            first_year = first_year.where(first_year.index.isin(times))
        if first_year.notna().mean() < _LEAST_KNOWN:
            return None
        return self._compared(first_year, "a year")

    def change(self) -> Growth | None:
        """Compares the forecast with last year, or else with the latest weeks' same weekdays."""
        if change := self.change_on_last_year():
            return change
        times = self._mean.index
        weeks = (times[-1] - times[0]) // _WEEK + 1
        before = self._history.reindex(times - weeks * _WEEK).set_axis(times)
        if self._is_by_months or before.isna().all():
            return None
        return self._compared(before, "a week" if weeks == 1 else f"{weeks} weeks")

    def _compared(self, earlier: pd.Series, lag: str) -> Growth:
        """Compares the forecast with `earlier` actuals, indexed by the forecast's own times."""
        before, frequency = earlier.dropna(), self._data["frequency"]
        new, old = self._over_time(self._mean[before.index]), self._over_time(before)
        plural = "s" if len(before) > 1 else ""
        against = f"the same {period_name(frequency)}{plural} {lag} earlier"
        if frequency == "yearly":
            against = "the year before"
        subject, part = "That is", ""
        if len(before) < len(self._mean):
            some = f"the {periods_text(len(before), frequency)} that can be compared"
            part = some if len(before) < len(earlier) else span_text(before.index, frequency)
            subject = f"For {part} it is {_figure(new)}, which is"
        # A percentage means nothing for a quantity that can be negative, such as a temperature.
        if old > 0 and not (self._history < 0).any():
            number = 100 * (new / old - 1)
            size = f"{abs(number):,.1f}%"
        else:
            number = new - old
            size = number_texts([abs(number), old, old])[0]  # with the decimals of the values
        if not size.strip("0.%"):
            amount, relation = "No change", "level with"
        else:
            amount = f"{'+' if new > old else '−'}{size}"
            relation = f"{size} {'above' if new > old else 'below'}"
        text = f"{subject} {relation} {against} ({_figure(old)})."
        return Growth(amount, number, against, text, part, new, before.index)

    def figures(self, of: str) -> dict[str, float]:
        """Returns the mean and bounds of the top series' peak (`max`) or total (`sum`) forecast.

        For data that is not summed over time, `sum` gives the average over the horizon.
        """
        rows = self._standings.table("headline", of=of)
        if rows.empty:  # an earlier release has none
            return {}
        periods = len(self._mean) if of == "sum" and not self.is_summed else 1
        return {str(name): cell / periods for name, cell in rows.iloc[0].drop("of").items()}

    def _within(self, of: str) -> str:
        """Words the main interval, such as `80% likely to lie between 90 and 110`."""
        figures, percent = self.figures(of), self._standings.main_interval
        ends = [figures.get(f"{side}_{percent:g}", np.nan) for side in ("lo", "hi")]
        if not ends[0] < ends[1]:
            return ""
        return "{:g}% likely to lie between {} and {}".format(percent, *number_texts(ends))

    def _range(self) -> str:
        subject = "The total" if self.is_summed else "The average"
        within = self._within("sum")
        return within and f"{subject if len(self._mean) > 1 else 'It'} is {within}."

    def _peak(self) -> str:
        """Says how high the peak should be, and when.

        The expected peak is above the largest mean, since it may come in any of many periods.
        """
        if np.allclose(self._mean, self._mean.iloc[0], 1e-6, 0):
            return ""
        when = time_texts(self._mean.index, self._data["frequency"])[int(self._mean.argmax())]
        if not np.isfinite(peak := self.figures("max").get("mean", np.nan)):
            return f"Its highest forecast is {_figure(self._mean.max())} ({when})."
        within = self._within("max")
        text = f"The peak is expected to be {_figure(peak)}" + (within and f", and {within}")
        return f"{text}. Its likeliest time is {when}."

    def _adjustments(self) -> str:
        table = self._standings.table("adjustments")
        if table.empty:
            return ""
        count = counted(table["adjustment"].nunique(), "adjustment").removeprefix("1 ")
        without = _figure(self._over_time(self.rows["unadjusted"]))
        return f"The forecast includes your {count}, without which it would be {without}."

    def _over_time(self, values: pd.Series) -> float:
        return float(values.sum() if self.is_summed else values.mean())

    def _finished_history(self, name: str) -> pd.Series:
        """Returns a series' actuals, with NaN for periods whose figures have not all come in.

        Those would pass for growth a year later.
        """
        history = self._standings.table("history", series=name).set_index("time")["actual"]
        unfinished = self._standings.table("screened", series=name, kind="unfinished")
        return history.mask(history.index.isin(unfinished.get("time", [])))


def is_summed_over_time(data: Mapping[str, Any], times: pd.Series) -> bool:
    """Whether a figure for several periods is their sum, and not their mean.

    A folder that does not say gets the mean, which is true of any quantity. So do readings within
    a day, which are more often power than energy.
    """
    rules = (data.get("across"), data.get("over_time"))
    return rules == ("sum", "sum") and not times.diff().min() < _DAY


def _figure(value: float) -> str:
    return number_texts([value])[0]
