"""The arena: fourteen real hierarchies, and the backtest that each is scored on."""

import os
from pathlib import Path
from typing import Any, NamedTuple

FOLDER = Path(
    os.environ.get("HFCAST_ARENA") or Path(os.environ.get("HFCAST_DATA", "data"), "..", "arena")
).resolve()


class ArenaSet(NamedTuple):
    name: str
    hierarchy: list[list[str]]
    horizon: int
    origins: int
    step: int
    regressors: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.csv.gz"

    @property
    def config(self) -> dict[str, Any]:
        """No model is named, so the default runs."""
        return {
            "data": {"time": "date", "value": "y", "regressors": list(self.regressors)},
            "hierarchy": self.hierarchy,
            "evaluation": {"horizon": self.horizon, "origins": self.origins, "step": self.step},
        }


_M5_KEYS = [["state", "store"], ["category", "dept", "item"]]
SETS = {
    each.name: each
    for each in (
        ArenaSet("gefcom2012", [["zone"]], 168, 6, 1344, ("temp", "holiday")),
        ArenaSet("isone_2017", [["state", "zone"]], 24, 12, 96, ("temp", "dewpoint", "holiday")),
        ArenaSet("gefcom2012_wind", [["farm"]], 24, 12, 504),
        ArenaSet("pjm_daily", [["zone"]], 14, 12, 30, ("holiday",)),
        ArenaSet("nem_generation", [["renewable", "fuel", "source"]], 7, 12, 14),
        ArenaSet("m5_tiny", _M5_KEYS, 28, 3, 28, ("price", "on_sale", "snap", "event")),
        ArenaSet(
            "walmart", [["type", "store"], ["dept"]], 13, 4, 13, ("holiday", "temp", "markdown")
        ),
        ArenaSet("us_gas", [["state"], ["sector"]], 12, 6, 12),
        ArenaSet("pbs", [["concession"], ["type"], ["atc1", "atc2"]], 12, 4, 12),
        ArenaSet("prison", [["state"], ["gender"], ["legal"]], 4, 5, 4),
        ArenaSet("pjm_hourly", [["region", "zone"]], 24, 10, 552, ("temp", "holiday")),
        ArenaSet("malaysia_transit", [["mode", "line"]], 14, 10, 23, ("holiday",)),
        ArenaSet("flu_weekly", [["region", "state"]], 4, 8, 4),
        ArenaSet("europe_cars", [["country"], ["fuel"]], 6, 4, 6),
    )
}
# Most of their test windows are newer than Chronos-2.
RECENT = ("pjm_hourly", "malaysia_transit", "flu_weekly", "europe_cars")
