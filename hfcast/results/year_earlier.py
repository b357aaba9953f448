"""The one rule for which period lies a year before another."""

import pandas as pd


def a_year_earlier(times: pd.DatetimeIndex, is_by_months: bool) -> pd.DatetimeIndex:
    """Returns the same months of the year before, or else 52 weeks back, to keep the weekdays."""
    return times - (pd.DateOffset(years=1) if is_by_months else pd.DateOffset(weeks=52))
