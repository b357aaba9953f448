"""How each built-in dataset is read: the same options that a user's file would need."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import InputError, suggest
from hfcast.core.panel import Panel, Regressor
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Column, Table, combine, folded
from hfcast.reading.frequencies import DAY, spacing_named

DIVISIONS = {
    "New England": "CT ME MA NH RI VT",
    "Middle Atlantic": "NJ NY PA",
    "East North Central": "IL IN MI OH WI",
    "West North Central": "IA KS MN MO NE ND SD",
    "South Atlantic": "DE DC FL GA MD NC SC VA WV",
    "East South Central": "AL KY MS TN",
    "West South Central": "AR LA OK TX",
    "Mountain": "AZ CO ID MT NV NM UT WY",
    "Pacific": "AK CA HI OR WA",
}


@dataclass(frozen=True)
class Declaration:
    options: Mapping[str, Any]  # a regressor's `path` is the name of one of the dataset's files
    value_name: str
    keys: tuple[str, ...] = ()
    prepare: Callable[[Table], Table] = lambda table: table

    def merged_with(self, given: DataOptions, files: Sequence[Path]) -> DataOptions:
        """Returns the declared options, with whatever the user has set laid over them."""
        paths = {path.name: path for path in files}
        chosen = given.model_dump(exclude_defaults=True, exclude={"regressors"})
        # A declared second file is daily, and so has nothing to give to shorter periods.
        daily = given.frequency is not None and spacing_named(given.frequency).length >= DAY
        regressors: dict[str, object] = {
            declared["name"]: {**declared, "path": paths[declared["path"]]}
            for declared in self.options.get("regressors", ())
            if daily
        }
        for regressor in given.regressors:
            if regressor.name not in regressors or regressor.path or regressor.value:
                regressors[regressor.name] = regressor
        options = {"subtotals": "keep", **self.options, **chosen}
        return DataOptions.model_validate(options | {"regressors": list(regressors.values())})

    def positions_of(self, key_names: Sequence[str], dataset: str) -> list[int]:
        for name in key_names:
            if folded(name) not in self.keys:
                hint = suggest(name, self.keys) if self.keys else "It is a single series."
                raise InputError(f"hierarchy: {dataset} has no key '{name}'. {hint}")
        return [self.keys.index(folded(name)) for name in key_names]


def summed_to(panel: Panel, positions: list[int], key_names: Sequence[str]) -> Panel:
    """Returns the panel summed over all keys but those at `positions`.

    A sum that lacks a part is missing.
    """
    paths = [tuple(key[position] for position in positions) for key in panel.keys]
    keys = sorted(set(paths))
    groups = np.array([keys.index(path) for path in paths])

    def merged(values: FloatArray, rule: str) -> FloatArray:
        if len(values) < len(paths):
            return values
        return np.array([getattr(values[groups == i], rule)(axis=0) for i in range(len(keys))])

    def summed(regressor: Regressor) -> Regressor:
        rule, earlier = regressor.across, regressor.earlier
        return replace(
            regressor,
            values=merged(regressor.values, rule),
            earlier=None if earlier is None else merged(earlier, rule),
            stations={column: summed(each) for column, each in regressor.stations.items()},
        )

    keyed = [
        name for name, own in panel.regressors.items() if own.issued and own.issued.places[1:].size
    ]
    if keyed and len(positions) < len(panel.key_names):
        raise InputError(f"hierarchy: the forecasts of '{keyed[0]}' need all the dataset's keys.")
    regressors = {name: summed(regressor) for name, regressor in panel.regressors.items()}
    notes = list(panel.notes)
    if len(keys) < len(paths):
        notes.append(f"summed to {len(keys):,} series")
    return replace(
        panel,
        values=merged(panel.values, "sum"),
        key_names=tuple(key_names),
        keys=keys,
        regressors=regressors,
        notes=notes,
    )


def _add_divisions(table: Table) -> Table:
    """Adds each state's division, and drops the territories and the footnote, which have none."""
    division_of = {state: name for name, states in DIVISIONS.items() for state in states.split()}
    states = table.columns[table.find("State", "hierarchy")].labels()
    names = np.array([division_of.get(state, "") for state in states.names], dtype=object)
    return table.with_column("division", Column(states.codes, names)).take(
        states.among(division_of)
    )


def _number_hours(table: Table) -> Table:
    """Adds an `hour` column that numbers each day's rows from 0, since the file has none."""
    parts = (table.columns[table.find(name, "data.time")] for name in ("year", "month", "day"))
    days = combine((part.labels().codes for part in parts), len(table.lines))[0]
    hours = pd.Series(days).groupby(days).cumcount().to_numpy()
    return table.with_column("hour", Column(hours, np.arange(hours.max(initial=0) + 1.0)))


_STATE_KEYS = ("division", "state")
_HOURLY_MEANS = {"aggregate": "mean", "incomplete": "last"}
_HELSINKI_TEMPERATURE = {
    "name": "temperature",
    "path": "FI000000304.csv",
    "time": "DATE",
    "value": ["TMAX", "TMIN"],
    "scale": 0.1,
}

DECLARATIONS = {
    "eia_state_generation": Declaration(
        {"time": "month", "layout": "series_columns", "column_keys": _STATE_KEYS, "missing": "NM"},
        "generation (thousand MWh)",
        _STATE_KEYS,
    ),
    "eia_state_sales": Declaration(
        {"sheet": 1, "time": {"year": "Year", "month": "Month"}, "value": "TOTAL / Sales"},
        "sales (MWh)",
        _STATE_KEYS,
        _add_divisions,
    ),
    "dublin_temperature": Declaration(
        {"time": {"year": "year", "month": "month"}, "value": "meant", "aggregate": "mean"},
        "temperature (°C)",
    ),
    "ukraine_demand": Declaration(
        {
            "time": {"year": "year", "month": "month", "day": "day", "hour": "hour"},
            "value": "load",
            **_HOURLY_MEANS,
        },
        "load",
        prepare=_number_hours,
    ),
    "ukraine_market": Declaration(
        {
            "time": {"date": "date", "hour": "hour"},
            "time_zone": "Europe/Kyiv",
            "value": "demand",
            "decimal": ".",
            "duplicates": "sum",
            **_HOURLY_MEANS,
        },
        "demand",
    ),
    "poland_load": Declaration(
        {
            "time": {"date": "Data", "hour": "Godzina"},
            "value": "Wykonanie KSE",
            "aggregate": "mean",
        },
        "load (MW)",
    ),
    "helsinki_heat": Declaration(
        {
            "time": "datetime_utc",
            "time_zone": "UTC",
            "day_first": True,
            "value": "dh_MWh",
            "decimal": ",",
            "regressors": [_HELSINKI_TEMPERATURE],
        },
        "heat (MWh)",
    ),
    "geothermal_heat": Declaration({"time": "month", "value": "actual"}, "heat (GJ)"),
}
