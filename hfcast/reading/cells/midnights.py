"""Notices dates that were stored as UTC instants, and so may show the day before their own."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import TimeArray
from hfcast.core.errors import some_of
from hfcast.reading.files.table import Source
from hfcast.reading.questions import Choice

_HOUR = np.timedelta64(1, "h")
_FURTHEST_AHEAD = 14 * _HOUR  # of UTC, in Kiribati
_MOST_ZONES = 3  # offered as choices


def refuse_midnights_elsewhere(instants: TimeArray, source: Source) -> None:
    """Raises a question about the time zone, if the UTC times look like local midnights.

    It does so only if some of them would fall on another date in that zone.
    """
    times = np.unique(instants)
    days = times.astype("datetime64[D]")
    is_late = times - days >= 24 * _HOUR - _FURTHEST_AHEAD
    if len(times) < 2 or not is_late.any() or (np.diff(times) < 23 * _HOUR).any():
        return
    # A day's reading is often stamped at noon or before, but hardly on the eve of every month.
    is_fixed = np.ptp(times - days) == np.timedelta64(0)
    are_eves = ((days + 1).astype("datetime64[M]") == days + 1).all()
    if is_fixed and times[0] - days[0] <= 12 * _HOUR and not are_eves:
        return
    if zones := _zones_at_midnight(times)[:_MOST_ZONES]:
        choices = [Choice(f"they are dates in {zone}", {"time_zone": zone}) for zone in zones]
        if is_fixed:  # times that follow a zone's summer time are that zone's
            choices.append(Choice("they are times in UTC", {"time_zone": "UTC"}))
        raise source.question(
            f"{times[is_late.argmax()]}Z is the next day's midnight in {some_of(zones)}, and every "
            "other time is a midnight there too. Set data.time_zone.",
            choices,
        )


def _zones_at_midnight(times: TimeArray) -> list[str]:
    from zoneinfo import available_timezones

    from babel.core import get_global

    # Windows lists one well-known city for each set of rules.
    zones = set(get_global("windows_zone_mapping").values()) & available_timezones()
    instants = pd.DatetimeIndex(times, tz="UTC")
    return [
        zone
        for zone in sorted(
            zones, key=lambda zone: (not zone.startswith("Europe"), "Etc" in zone, zone)
        )
        if instants.tz_convert(zone).tz_localize(None).is_normalized
    ]
