"""Places the backtest's origins, and the periods that a gap experiment hides."""

from typing import get_args

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, TimeArray
from hfcast.core.errors import InputError, counted
from hfcast.core.window import Window
from hfcast.evaluate.evaluation_options import Evaluation, HidingRule, Weekday
from hfcast.reading.bounds import periods_in


def backtest_windows(evaluation: Evaluation, length: int, fewest_training: int) -> list[Window]:
    """Returns a window for each test origin, or one with all of them under `refit: false`."""
    held_out = evaluation.horizon + (evaluation.origins - 1) * evaluation.origin_step
    if length - held_out < fewest_training:
        raise InputError(
            f"evaluation: a horizon of {evaluation.horizon} with "
            f"{counted(evaluation.origins, 'origin')} holds out {held_out:,} periods, but the data "
            f"has {length:,}, which leaves too few to train on. "
            f"Lower evaluation.horizon or evaluation.origins{_feasible(evaluation, length)}. "
            "To forecast further than you test, set forecast.horizon."
        )
    ends = range(length - held_out, length - evaluation.horizon + 1, evaluation.origin_step)
    if evaluation.refit:
        return [window_ending(end, evaluation.horizon, evaluation) for end in ends]
    first = window_ending(ends[0], evaluation.horizon, evaluation)
    return [Window(first.start, first.end, first.horizon, tuple(ends[1:]))]


def _feasible(evaluation: Evaluation, length: int) -> str:
    horizon = length // 2 // evaluation.origins
    return f": a horizon of {horizon} would leave half" if horizon and not evaluation.step else ""


def window_ending(end: int, horizon: int, evaluation: Evaluation) -> Window:
    """Returns the window whose training stops at `end`: expanding, or else sliding."""
    return Window(max(end - (evaluation.window or end), 0), end, horizon)


def hidden_times(rule: HidingRule | None, times: TimeArray) -> BoolArray:
    """Returns (time,) whether `evaluation.hide` withholds each period from training."""
    if rule is None:
        return np.zeros(len(times), dtype=bool)
    calendar = pd.DatetimeIndex(times)
    weekdays = [get_args(Weekday).index(day) for day in rule.weekdays]
    hidden = (
        calendar.month.isin(rule.months)
        | calendar.day_of_week.isin(weekdays)
        | calendar.hour.isin(rule.hours)
        | (not (rule.months or rule.weekdays or rule.hours))
    )
    span = periods_in(rule.start, rule.end, times)
    hidden[: span.start] = hidden[span.stop :] = False
    if hidden.all() or not hidden.any():
        share = "every" if hidden.any() else "no"
        raise InputError(
            f"evaluation.hide: the rule matches {share} period. Check its dates and lists."
        )
    return hidden
