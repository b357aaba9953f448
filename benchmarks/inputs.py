"""The series that hfcast and its peers are given."""

import os
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from hfcast.config.load_plan import plan_from
from hfcast.core.progress import Listener
from hfcast.engine.study import open_study
from hfcast.numerics.filling import fill_gaps

TOURISM_FILE = Path(os.environ.get("HFCAST_DATA", "data")).absolute() / "tourism_monthly.csv"
USA = {"dataset": "eia_state_sales", "frequency": "quarterly", "end": "2021Q4"}
_SHOPS_PER_PART = 50_000


def all_series(data: dict[str, object], hierarchy: list) -> np.ndarray:
    plan = plan_from(
        {"data": data, "hierarchy": hierarchy, "evaluation": {"horizon": 1}}, "bench", Path()
    )
    return open_study(plan, Listener()).series.actuals


def real_series() -> dict[str, dict[str, object]]:
    """For each frequency: a period, a horizon and series in a seeded random order."""
    load = fill_gaps(all_series({"dataset": "poland_load"}, [])[0], "linear")
    daily = load[: len(load) // 24 * 24].reshape(-1, 24).mean(axis=1)
    sets = {"quarterly": (4, 16, all_series(USA, ["division", "state"]))}
    if TOURISM_FILE.exists():
        data = {"path": TOURISM_FILE, "time": "date", "value": "nights"}
        sets["monthly"] = (12, 12, all_series(data, [["state", "zone", "region"], ["purpose"]]))
    else:
        print(f"Monthly series are left out, since {TOURISM_FILE} is absent.")
    sets["daily"] = (7, 28, daily[: 9 * 400].reshape(9, -1))
    sets["hourly"] = (24, 24, load[: 9 * 696].reshape(9, -1))
    random = np.random.default_rng(0)
    return {
        name: {"period": period, "horizon": horizon, "series": random.permutation(values).tolist()}
        for name, (period, horizon, values) in sets.items()
    }


def write_large_job(
    folder: Path, leaves: int, form: str = "csv", reconciliation: str = "mint_shrink"
) -> Path:
    """Simulated quarterly shops, 20 to a town and 50 towns to a region. Returns the config."""
    config = {
        "hierarchy": ["region", "town", "shop"],
        "evaluation": {"horizon": 8, "interval_method": "normal"},
        "models": ["ets"],
        "reconcile": [reconciliation],
    }
    name = f"shops_{leaves}" + f"_{form}" * (form != "csv")
    return write_job(folder / f"{name}.{form}", _shops(leaves), config)


def _shops(leaves: int) -> Iterator[pd.DataFrame]:
    random, times = np.random.default_rng(0), pd.date_range("2010", periods=60, freq="QS")
    economy = random.normal(0, 0.02, 60)
    for first in range(0, leaves, _SHOPS_PER_PART):
        shop = np.arange(first, min(first + _SHOPS_PER_PART, leaves))
        each, cells = (len(shop), 1), (len(shop), 60)
        season = 0.15 * np.sin(np.pi / 2 * np.arange(60) + random.uniform(0, 2, each))
        walk = random.normal(0.003, 0.02, cells).cumsum(axis=1) + economy
        sales = np.exp(random.normal(6, 1, each) + season + walk + random.normal(0, 0.04, cells))
        keys = {"region": shop // 1000, "town": shop // 20, "shop": shop}
        yield long_table(keys, times, sales.round(2))


def long_table(
    keys: dict[str, np.ndarray], times: pd.DatetimeIndex, sales: np.ndarray
) -> pd.DataFrame:
    columns = {
        name: pd.Categorical([f"{name[0]}{number}" for number in numbers]).repeat(len(times))
        for name, numbers in keys.items()
    }
    return pd.DataFrame(columns | {"date": np.tile(times, len(sales)), "sales": sales.ravel()})


def write_job(path: Path, parts: Iterator[pd.DataFrame], config: dict[str, Any]) -> Path:
    """The results take the format of the data."""
    form = path.suffix[1:]
    if form == "parquet":
        _write_parquet(path, parts)
    else:
        with path.open("w", newline="") as file:
            for number, part in enumerate(parts):
                part.to_csv(file, header=not number, index=False)
    data = {"data": {"path": path.name, "time": "date", "value": "sales"}}
    text = yaml.safe_dump(data | config | {"output": {"format": form}})
    path.with_suffix(".yaml").write_text(text)
    return path.with_suffix(".yaml")


def _write_parquet(path: Path, parts: Iterator[pd.DataFrame]) -> None:
    """Keys are plain strings, as a database would export them."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.Table.from_pandas(part) for part in parts)
    first = next(tables)
    schema = pa.schema(
        field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field
        for field in first.schema
    )
    with pq.ParquetWriter(path, schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(schema))
