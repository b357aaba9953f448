"""Fresh instances of the kinds of series that were once forecast wrongly, in silence."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import hfcast

WEEK = np.array([1.0, 0.95, 0.95, 1.0, 1.1, 1.3, 1.2])


class Case(NamedTuple):
    times: pd.DatetimeIndex
    truth: np.ndarray  # over the history and the horizon
    horizon: int
    regressors: dict[str, Any] = {}  # noqa: RUF012
    data: dict[str, Any] = {}  # noqa: RUF012
    recorded: np.ndarray | None = None  # the history, where it differs from the truth

    @property
    def future(self):
        return self.truth[-self.horizon :]

    def forecast(self, **config):
        history = self.truth[: -self.horizon] if self.recorded is None else self.recorded
        values = np.append(history, np.full(self.horizon, np.nan))
        frame = pd.DataFrame({"date": self.times, "y": values, **self.regressors})
        data = {"time": "date", "value": "y", "regressors": list(self.regressors)} | self.data
        evaluation = {"horizon": self.horizon, "origins": 1}
        return hfcast.forecast(frame, data=data, evaluation=evaluation, jobs=1, **config)


def noisy(values, random, size):
    return values * np.exp(size * random.normal(size=len(values)))


def daily(count, end="2024-03-31"):
    times = pd.date_range(end=end, periods=count)
    return times, WEEK[times.day_of_week]


def hourly_load(random, count=1728):
    times = pd.date_range(end="2024-03-15 23:00", periods=count, freq="h")
    shape = (1 + 0.3 * np.sin((times.hour - 9) * np.pi / 12)) * WEEK[times.day_of_week]
    return times, noisy(300 * shape.to_numpy(), random, 0.03)


def price_rise(random):
    price = np.append(random.choice([8.5, 9, 9.5, 10], 156), np.full(8, 12.5))
    times = pd.date_range("2021-01-04", periods=164, freq="W-MON")
    return Case(times, noisy(500 * (price / 10) ** -2.2, random, 0.04), 8, {"price": price})


def price_barely_moved(random):
    times, week = daily(428)
    price = np.append(np.full(400, 10.0), np.full(28, 13.3))
    price[random.choice(400, 3)] = 9.98
    return Case(times, random.poisson(550 * week / price) * 1.0, 28, {"price": price})


def heat_wave(random):
    times, week = daily(1106, "2024-07-25")
    heat = 14 - 9 * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365)
    heat += random.normal(0, 2.5, len(times))
    heat[-10:] = heat[:-10].max() + np.array([-5, -2, 1, 3, 5, 6, 5, 2, -2, -5])
    load = (1000 + 45 * (heat - 20).clip(0) + 15 * (12 - heat).clip(0)) * week**0.3
    return Case(times, noisy(load, random, 0.02), 10, {"temp": heat})


def promotions(random, as_words):
    kinds = random.integers(1, 8, 169) * (random.random(169) < 0.4)
    lifts = np.append(1, random.uniform(1.1, 2.7, 7))
    words = np.array(["none", "tv", "radio", "flyer", "3 for 2", "shelf", "mail", "web"])
    times = pd.date_range("2021-01-04", periods=169, freq="W-MON")
    data = {} if as_words else {"regressors": [{"name": "promo", "categorical": True}]}
    promo = {"promo": words[kinds] if as_words else kinds}
    return Case(times, noisy(500 * lifts[kinds], random, 0.03), 13, promo, data)


def promo_words(random):
    return promotions(random, as_words=True)


def promo_codes(random):
    return promotions(random, as_words=False)


def campaign_fades(random):
    (times, week), ages = daily(942), np.full(942, np.inf)
    for start in [*(np.arange(40, 850, 120) + random.integers(0, 40, 7)), 907]:
        ages[start : start + 21] = np.arange(21)
    truth = noisy(500 * week * (1 + 2 * np.exp(-ages / 3)), random, 0.05)
    return Case(times, truth, 42, {"campaign": 1.0 * np.isfinite(ages)})


def regressor_starts_late(random):
    times, spend = pd.date_range("2018", periods=84, freq="MS"), random.uniform(10, 60, 84)
    truth = noisy(500 + 8 * spend + 40 * np.sin(np.arange(84) * np.pi / 6), random, 0.02)
    return Case(times, truth, 12, {"spend": np.where(np.arange(84) < 30, np.nan, spend)})


def meter_stuck_now(random):
    times, truth = hourly_load(random)
    recorded, age = truth[:-48].copy(), random.integers(40, 90)
    recorded[-age:] = recorded[-age]
    return Case(times, truth, 48, recorded=recorded)


def meter_stuck_earlier(random):
    times, truth = hourly_load(random)
    recorded = truth[:-48].copy()
    recorded[-288:-48] = recorded[-288]
    return Case(times, truth, 48, recorded=recorded)


def load_stepped_lately(random):
    times, truth = hourly_load(random)
    truth[-168 - random.integers(100, 140) :] *= random.choice([0.6, 1.25])
    return Case(times, truth, 168)


def unit_changed_lately(random):
    times, week = daily(728)
    truth = noisy(30 * week, random, 0.07)
    truth[-48:] *= 1000
    return Case(times, truth, 28)


def gap_over_the_peak(random):
    times = pd.date_range("2021-05-03", periods=156, freq="W-MON")
    from_peak = (times.day_of_year.to_numpy() + 170) % 365 - 182
    truth = noisy(1000 + 800 * np.exp(-((from_peak / 25) ** 2)), random, 0.03)
    recorded = truth[:-26].copy()
    recorded[80:97] = np.nan
    return Case(times, truth, 26, recorded=recorded)


def steady_growth(random):
    times = pd.date_range("2010", periods=19, freq="YS")
    return Case(times, noisy(100 * 1.2 ** np.arange(19), random, 0.02), 5)


def burn_down(random):
    stock = 1300 - random.normal(10, 3, 150).cumsum()
    return Case(daily(150)[0], stock.clip(0), 60)


def share_saturates(random):
    share = 100 / (1 + np.exp(-(np.arange(72) - 29) / 8 + random.normal(0, 0.03, 72)))
    times = pd.date_range("2020", periods=72, freq="MS")
    return Case(times, share, 24, data={"limits": {"min": 0, "max": 100}})


def full_house(random):
    times, week = daily(1187, "2024-08-31")
    demand = (85 - 22 * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 20) / 365)) * week**0.5
    truth = noisy(demand, random, 0.05).clip(0, 100)
    return Case(times, truth, 91, data={"limits": {"max": 100}})


def two_years_ahead(random):
    times, weather = daily(1586, "2025-07-10")[0], np.zeros(1586)
    for day in range(1, len(times)):
        weather[day] = 0.6 * weather[day - 1] + random.normal(0, 2.2)
    season = 11 - 9 * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365.25)
    return Case(times, season + weather, 730)


def ramadan(random):
    (times, week), is_fasting = daily(1522, "2024-04-30"), np.zeros(1522, dtype=bool)
    for feast in ("2020-05-24", "2021-05-13", "2022-05-02", "2023-04-21", "2024-04-10"):
        is_fasting |= np.isin((pd.Timestamp(feast) - times).days, range(1, 31))
    truth = noisy(1000 * week * (1 - 0.45 * is_fasting), random, 0.05)
    return Case(times, truth, 61, data={"holidays": "SA"})


def last_working_day(random):
    times = daily(1187, "2024-04-30")[0]
    is_last = times.isin(pd.date_range(times[0], times[-1], freq="BME"))
    usual = np.where(times.day_of_week < 5, 1000, 300)
    return Case(times, noisy(usual * (1 + 1.5 * is_last), random, 0.05), 91)


def leap_february(random):
    times = pd.date_range("2017", periods=96, freq="MS")
    rate = 1000 * (1 + 0.09 * np.cos((times.month.to_numpy() - 1) * np.pi / 6))
    return Case(times, noisy(rate * times.days_in_month.to_numpy(), random, 0.003), 12)
