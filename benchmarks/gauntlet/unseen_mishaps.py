"""Held-out mishaps, written with no sight of the checks."""

import numpy as np
from numpy.random import Generator

from benchmarks.gauntlet.trial import Mishap, Trial, log_uniform


def running_total_exported(trial: Trial, random: Generator) -> None:
    """The export gives the total so far in each cycle, in place of each period's amount."""
    for start in range(trial.length - trial.age(random, least=3), trial.length, trial.cycle):
        block = trial.values[:, start : start + trial.cycle]
        block[:] = np.where(np.isnan(block), np.nan, np.nancumsum(block, axis=1))


def backlog_booked_at_once(trial: Trial, random: Generator) -> None:
    """Much of the volume goes unposted for a while, and then lands on a single period."""
    posted = trial.length - trial.age(random)
    delayed = trial.values[0, posted - trial.age(random, least=2) : posted]
    share = random.uniform(0.4, 0.95)
    trial.values[0, posted] += share * np.nansum(delayed)
    delayed *= 1 - share


def labels_swapped(trial: Trial, random: Generator) -> None:
    """A wrong lookup table swaps the first leaf with the sibling least like it."""
    recent = trial.values[:, -trial.age(random, least=2) :]
    other = 1 + np.argmax(np.nansum(np.abs(recent[1:] - recent[0]), axis=1))
    recent[[0, other]] = recent[[other, 0]]


def peaks_clipped(trial: Trial, random: Generator) -> None:
    """A meter or a field with too small a range records nothing above its ceiling."""
    recent = trial.values[0, -trial.age(random, least=max(4, trial.horizon // 2)) :]
    ceiling = min(
        np.nanquantile(recent, random.uniform(0.3, 0.6)),
        np.nanmax(recent) * random.uniform(0.7, 0.85),
    )
    np.minimum(recent, ceiling, out=recent)


def feeds_drop_in_and_out(trial: Trial, random: Generator) -> None:
    """The total lacks one of its meters or tills in scattered periods."""
    age = trial.age(random, least=max(4, trial.horizon // 2))
    count = max(2, round(age * random.uniform(0.25, 0.6)))
    struck = trial.length - 1 - random.choice(age, count, replace=False)
    trial.values[0, struck] *= 1 - random.choice(random.uniform(0.25, 0.7, size=2), count)


def coarse_totals_spread_evenly(trial: Trial, random: Generator) -> None:
    """Totals now come by the day, week, four weeks, quarter or year, and are split equally."""
    width = {24: 24, 7: 7, 52: 4, 12: 3, 4: 4}[trial.cycle]
    age = width * max(2, round(trial.age(random) / width))
    for start in range(trial.length - age, trial.length, width):
        block = trial.values[:, start : start + width]
        block[:] = block.mean(axis=1, keepdims=True)


def customers_migrate_gradually(trial: Trial, random: Generator) -> None:
    """Custom is won or lost along a ramp, which levels off some time after the origin."""
    age = trial.age(random, least=max(3, trial.horizon // 2))
    so_far = np.log(log_uniform(random, 1.2, 1.7)) * random.choice([-1, 1])
    end = age + random.integers(1, min(age, trial.horizon) + 1)
    ramp = np.exp(so_far * np.minimum(np.arange(1, age + trial.horizon + 1), end) / age)
    trial.values[0, -age:] *= ramp[:age]
    trial.future[0] *= ramp[age:]


def demand_pulled_forward(trial: Trial, random: Generator) -> None:
    """A rush before a price rise or a shutdown, partly paid back by a lull after the origin."""
    age = min(trial.age(random), max(1, trial.horizon // 2))
    extra = log_uniform(random, 0.3, 1.2) * np.arange(1, age + 1) / age
    fading = np.exp(-np.arange(trial.horizon) / (2 * age))
    lull = random.uniform(0.5, 1) * extra.sum() * fading / fading.sum()
    trial.values[:, -age:] *= 1 + extra
    trial.future *= 1 - lull


def working_pattern_changed(trial: Trial, random: Generator) -> None:
    """A shift or a trading day is cut for good, and some of its volume moves to the others."""
    if trial.cycle in (24, 7):
        age = trial.age(random, least=2 * trial.cycle)
        width = random.integers(5, 10) if trial.is_hourly else random.integers(1, 3)
        phase = (np.arange(age + trial.horizon) + random.integers(trial.cycle)) % trial.cycle
        cut = random.uniform(0.3, 0.9)
        moved = random.uniform(0, 0.8) * cut * width / (trial.cycle - width)
        factors = np.where(phase < width, 1 - cut, 1 + moved)
        trial.values[0, -age:] *= factors[:age]
        trial.future[0] *= factors[age:]


def weather_forecast_runs_short(trial: Trial, random: Generator) -> None:
    """The feed ends before the horizon does, and the join fills the rest with 0 °C or 0 °F."""
    if trial.temperature is not None:
        start = trial.length + round(trial.horizon * random.uniform(0.1, 0.7))
        is_cold = np.nanmean(trial.temperature[:, start:]) < 8  # 0 °C would pass unseen
        trial.temperature[:, start:] = -32 / 1.8 if is_cold or random.random() < 0.3 else 0


MISHAPS: list[Mishap] = [
    running_total_exported,
    backlog_booked_at_once,
    labels_swapped,
    peaks_clipped,
    feeds_drop_in_and_out,
    coarse_totals_spread_evenly,
    customers_migrate_gradually,
    demand_pulled_forward,
    working_pattern_changed,
    weather_forecast_runs_short,
]
