"""Guesses at a regressor's future from its past: earlier years' values, or else its last."""

import numpy as np

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.panel import MONTHLY, YEAR
from hfcast.numerics.filling import fill_gaps

# These are judgements. More guesses give a steadier spread, and each costs a prediction.
_FEWEST_OUTLOOKS, _MOST_OUTLOOKS = 6, 30
_SHIFT_IN_DAYS = 3  # between copies of one year, so that its heat wave falls on other weekdays too


def guess_ahead(past: FloatArray, horizon: int, step: float) -> FloatArray:
    """Returns several guesses at a regressor's future, as (guess, series, step).

    They copy earlier years or weeks of `past`, or else there is one, which repeats the last value.
    `past` is (series, time), with values `step` days apart.
    """
    past = np.array(
        [np.zeros(len(row)) if np.isnan(row).all() else fill_gaps(row, "last") for row in past]
    )
    lags = _analogue_lags(past.shape[1], horizon, step)
    if not lags or keeps_its_last_value(past, step):
        return np.repeat(past[None, :, -1:], horizon, axis=2)
    end, steps = past.shape[1], np.arange(horizon)
    outlooks = np.array([past[:, end - lag + steps % lag] for lag in lags])
    # Today's departure from an earlier year fades, as a spell of weather does.
    day = max(round(1 / step), 1)
    departures = np.array([past[:, -1:] - past[:, [end - lag - 1]] for lag in lags])
    fading = _persistence(past[:, lags[0] :] - past[:, : -lags[0]], day) ** ((steps + 1) / day)
    return (outlooks + departures * fading).clip(
        past.min(axis=1)[:, None], past.max(axis=1)[:, None]
    )


def keeps_its_last_value(past: FloatArray, step: float) -> bool:
    """Whether a regressor is best forecast by its last value, as a price is.

    It is if the value of some months ago predicts clearly better than that of a year ago, or than
    the mean in a short history.
    """
    length, year = past.shape[1], round(YEAR / step)
    # Half a day is added, so that a daily cycle counts against the last value.
    lag = max(min(year // 4, length // 8), 1) + (round(0.5 / step) if step < 1 else 0)
    if lag >= length:
        return True
    recent = defined_mean(np.ravel(past[:, lag:] - past[:, :-lag]) ** 2)
    if length > 1.25 * year:
        return bool(recent <= 0.7 * defined_mean(np.ravel(past[:, year:] - past[:, :-year]) ** 2))
    return bool(recent <= 0.5 * defined_mean(np.ravel(past - defined_mean(past)[:, None]) ** 2))


def _analogue_lags(length: int, horizon: int, step: float) -> list[int]:
    """Returns the lags, of about whole years, from which a regressor's future is copied.

    Each lag gives one guess. A long horizon gets a guess for each of its weeks, since its peak
    rests on a rare day. With under a year of data, the lags are whole weeks.
    """
    day, week = max(round(1 / step), 1), round(7 / step) if step < MONTHLY else 0
    years = [lag for lag in year_lags(_MOST_OUTLOOKS, step) if 0 < lag < length + week]
    count = np.clip(
        max(len(years), round(horizon * step / 7) * bool(week)), _FEWEST_OUTLOOKS, _MOST_OUTLOOKS
    )
    shift = max(round(_SHIFT_IN_DAYS / step / day) * day, 1) if week else 0
    shifts = [0, *(side * times * shift for times in range(1, 5) for side in (1, -1))]
    lags = [year + each for each in shifts for year in years if 0 < year + each < length]
    lags = lags or [*range(max(week, 1), length, max(week, 1))]
    return list(dict.fromkeys(lags))[:count]


def year_lags(count: int, step: float) -> list[int]:
    """Returns the number of steps in 1, 2, ... `count` years, each rounded to whole days."""
    day = max(round(1 / step), 1)
    return [round(years * YEAR / step / day) * day for years in range(1, count + 1)]


def _persistence(departures: FloatArray, lag: int) -> float:
    """Returns the autocorrelation at a lag, kept between 0 and 1."""
    products = (departures[:, lag:] * departures[:, :-lag]).sum()
    return float(np.clip(divide(products, (departures**2).sum(), otherwise=0), 0, 1))
