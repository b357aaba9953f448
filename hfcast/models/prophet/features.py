"""The columns of Prophet's linear part, built in NumPy as the package builds them in pandas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.models.base import History
from hfcast.models.calendar import named_holidays

if TYPE_CHECKING:
    from hfcast.models.prophet.model import Prophet

_YEAR = 365.25  # days
_USUAL_ORDERS = {1.0: 4, 7.0: 3, _YEAR: 10}  # Prophet's own, by the cycle's length in days
_DAY = np.timedelta64(1, "D")


class Season(NamedTuple):
    days: float
    order: int


@dataclass(frozen=True)
class Features:
    """The terms chosen on a training window."""

    seasons: list[Season]
    country: str | None
    holidays: list[str]
    regressors: dict[str, tuple[float, float]]  # the centre and the spread of each

    @property
    def seasonal_terms(self) -> int:
        return sum(2 * season.order for season in self.seasons)

    def matrix(self, history: History, rows: slice) -> FloatArray:
        """(time, term), with the seasons first, then the holidays, then the regressors."""
        days = (history.times[rows] - np.datetime64(0, "s")) / _DAY
        columns = [
            wave(harmonic / season.days * (2 * np.pi * days))
            for season in self.seasons
            for harmonic in range(1, season.order + 1)
            for wave in (np.sin, np.cos)
        ]
        if self.country:
            # The whole grid is passed, since a single time would not tell its spacing.
            found = named_holidays(history.times, self.country)
            columns += [found[name][rows] for name in self.holidays]
        for name, (centre, spread) in self.regressors.items():
            columns.append((history.regressors[name][rows] - centre) / spread)
        # Stan's program needs at least one column.
        return np.column_stack(columns or [np.zeros(len(days))])


def choose_features(model: "Prophet", history: History) -> Features:
    seen = np.flatnonzero(np.isfinite(history.values))
    found = named_holidays(history.times, model.holidays) if model.holidays else {}
    return Features(
        _seasons(history, model.fourier_order),
        model.holidays,
        [name for name, indicator in found.items() if indicator[seen].any()],
        {name: _standardisation(history.regressors[name][seen]) for name in model.regressors},
    )


def _seasons(history: History, order: int | None) -> list[Season]:
    step = _step_in_days(history)
    periods = {_nearest_usual(period * step): period for period in history.periods}
    if step < 2:
        periods.setdefault(_YEAR, _YEAR / step)
    seasons = []
    for days, period in periods.items():
        wanted = _USUAL_ORDERS.get(days, 10) if order is None else order
        if wanted and period >= 2 and len(history.values) >= int(2 * period):
            seasons.append(Season(days, min(wanted, int(period / 2))))
    return seasons


def _step_in_days(history: History) -> float:
    """The grid's average spacing over the long run."""
    if history.frequency == "business_daily":
        return 7 / 5
    step = float((history.times[1] - history.times[0]) / _DAY)
    by_month = history.times[:3].astype("datetime64[M]") == history.times[:3]
    return round(step * 12 / _YEAR) * _YEAR / 12 if by_month.all() else step


def _nearest_usual(days: float) -> float:
    return next((usual for usual in _USUAL_ORDERS if abs(days / usual - 1) < 0.005), days)


def _standardisation(values: FloatArray) -> tuple[float, float]:
    """Prophet leaves an indicator as it is."""
    if values.min() == values.max():
        return float(values[0]), np.inf
    if np.isin(values, (0, 1)).all():
        return 0.0, 1.0
    return float(values.mean()), float(values.std(ddof=1))
