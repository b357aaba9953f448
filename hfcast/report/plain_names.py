"""What prose calls methods, periods and the top series. Tables keep the config's own labels."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.names import BASE, Method

# A model and a combination can both be `auto` or `mean`, so those names are true of either.
_MODELS = {
    "auto": "the automatic blend of models",
    "ensemble": "the blend of models",
    "mean": "the simple average",
    "naive": "repeating the last value",
    "drift": "extending the past trend",
    "seasonal_mean": "the average of each season",
    "ets": "exponential smoothing",
    "arima": "ARIMA",
    "tbats": "TBATS",
    "theta": "the theta method",
    "stlm": "seasonal decomposition",
    "prophet": "Prophet",
    "nnar": "the neural network",
    "decimated_arima": "decimated ARIMA",
    "regression": "the regression",
    "additive": "the additive model",
    "boosted_trees": "the boosted-tree model",
    "croston": "Croston's method",
    "tsb": "the TSB method",
    "pooled_ar": "the pooled autoregression",
    "chronos": "Chronos",
    "supplied": "the supplied forecast",
}
_RECONCILIATIONS = {
    BASE: "not made to add up",
    "auto": "made to add up",
    "bottom_up": "summed from the bottom",
    "top_down": "split from the top",
    "middle_out": "split and summed from the middle",
}
_PERIODS = {
    "yearly": "year",
    "half_yearly": "half-year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
    "business_daily": "working day",
    "hourly": "hour",
}
_CYCLES = {
    ("half_yearly", 2): "last year",
    ("quarterly", 4): "last year",
    ("monthly", 12): "last year",
    ("weekly", 52): "last year",
    ("daily", 7): "last week",
    ("business_daily", 5): "last week",
    ("hourly", 24): "the last day",
    ("30min", 48): "the last day",
    ("15min", 96): "the last day",
}
_ANY_CYCLE = "the latest values"


def model_name(model: str, cycle: str = _ANY_CYCLE) -> str:
    """Returns what prose calls a model, quoting a name that the user gave.

    `cycle` is what seasonal naive repeats.
    """
    return f"repeating {cycle}" if model == "snaive" else _MODELS.get(model, f"“{model}”")


def reconciliation_name(name: str) -> str:
    return _RECONCILIATIONS.get(name, f"made to add up by {name}")


def with_label(method: Method) -> str:
    """Returns a method's plain name, with its label in the tables in brackets."""
    return f"{model_name(method.model)} ({method.label})"


def repeated_cycle(data: Mapping[str, Any], origin: str) -> str:
    """Returns what seasonal naive repeats at an origin, such as "last year"."""
    cycle = _CYCLES.get((data["frequency"], min(data["periods"], default=1)), _ANY_CYCLE)
    history = pd.Timestamp(origin) - pd.Timestamp(data["start"])
    return _ANY_CYCLE if cycle == "last year" and history.days < 358 else cycle


def period_name(frequency: str) -> str:
    return _PERIODS.get(frequency, "period")


def periods_text(count: int, frequency: str) -> str:
    return counted(count, period_name(frequency))


def top_name(data: Mapping[str, Any]) -> str:
    """Returns what prose calls the series named Total, which under `across: mean` is no total."""
    if data["series"] == 1:
        return "the series"
    return "the average" if data.get("across") == "mean" else "the total"


def capitalised(text: str) -> str:
    """Capitalises the first letter and, unlike `str.capitalize`, leaves the others alone."""
    return text[:1].upper() + text[1:]
