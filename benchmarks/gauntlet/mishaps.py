"""The mishaps that the checks and the screening were developed on."""

import numpy as np
from numpy.random import Generator

from benchmarks.gauntlet.trial import Mishap, Trial, log_uniform


def _factor(random: Generator) -> float:
    return log_uniform(random, 1.25, 3) ** random.choice([-1, 1])


def stuck_meter(trial: Trial, random: Generator) -> None:
    age = trial.age(random, least=3)
    trial.values[0, -age:] = trial.values[0, -age]


def meter_stuck_earlier(trial: Trial, random: Generator) -> None:
    stop = trial.length - trial.age(random)
    start = stop - trial.age(random, least=3)
    trial.values[0, start:stop] = trial.values[0, start]


def file_loaded_twice(trial: Trial, random: Generator) -> None:
    trial.values[:, -trial.age(random) :] *= 2


def unit_changed(trial: Trial, random: Generator) -> None:
    factor = random.choice([1e-3, 0.01, 3.6, 1e3])
    trial.values[0, -trial.age(random) :] *= factor
    trial.future[0] *= factor


def level_shift(trial: Trial, random: Generator) -> None:
    factor = _factor(random)
    trial.values[0, -trial.age(random) :] *= factor
    trial.future[0] *= factor


def load_moved_to_a_sibling(trial: Trial, random: Generator) -> None:
    share = random.uniform(0.2, 0.6)
    for values in (trial.values[:, -trial.age(random) :], trial.future):
        values[1] += share * values[0]
        values[0] *= 1 - share


def outage_until_now(trial: Trial, random: Generator) -> None:
    trial.values[0, -trial.age(random) :] = 0


def outage_earlier(trial: Trial, random: Generator) -> None:
    stop = trial.length - trial.age(random)
    trial.values[0, stop - trial.age(random) : stop] = 0


def mistyped_value(trial: Trial, random: Generator) -> None:
    trial.values[0, -trial.age(random)] *= random.choice([10, 100, 1000])


def last_period_incomplete(trial: Trial, random: Generator) -> None:
    trial.values[:, -1] *= random.uniform(0.1, 0.7)


def figures_late(trial: Trial, random: Generator) -> None:
    trial.values[0, -trial.age(random) :] = np.nan


def long_gap(trial: Trial, random: Generator) -> None:
    stop = trial.length - trial.age(random)
    trial.values[0, stop - trial.age(random, least=trial.horizon // 2) : stop] = np.nan


def sign_flipped(trial: Trial, random: Generator) -> None:
    trial.values[0, -trial.age(random) :] *= -1


def gap_drawn_as_a_line(trial: Trial, random: Generator) -> None:
    age = trial.age(random, least=4)
    trial.values[0, -age:] = np.linspace(trial.values[0, -age], trial.values[0, -1], age)


def clock_shifted(trial: Trial, random: Generator) -> None:
    if trial.cycle in (24, 7):
        lag, age = random.integers(1, trial.cycle // 3 + 1), trial.age(random, least=trial.cycle)
        trial.values[:, -age:] = trial.values[:, -age - lag : -lag].copy()


def weather_in_fahrenheit(trial: Trial, random: Generator) -> None:
    if trial.temperature is not None:
        ahead = trial.temperature[:, trial.length :]
        ahead[:] = 1.8 * ahead + 32


def weather_on_another_clock(trial: Trial, random: Generator) -> None:
    if trial.temperature is not None and trial.is_hourly:
        ahead = trial.temperature[:, trial.length :]
        ahead[:] = np.roll(ahead, random.integers(4, 13), axis=1)


def thermometer_stuck(trial: Trial, random: Generator) -> None:
    if trial.temperature is not None:
        start = trial.length - trial.age(random)
        trial.temperature[0, start:] = trial.temperature[0, start]


MISHAPS: list[Mishap] = [
    stuck_meter,
    meter_stuck_earlier,
    file_loaded_twice,
    unit_changed,
    level_shift,
    load_moved_to_a_sibling,
    outage_until_now,
    outage_earlier,
    mistyped_value,
    last_period_incomplete,
    figures_late,
    long_gap,
    sign_flipped,
    gap_drawn_as_a_line,
    clock_shifted,
    weather_in_fahrenheit,
    weather_on_another_clock,
    thermometer_stuck,
]
