"""The series that hfcast and its peers are given."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from hfcast.backtest.study import open_study
from hfcast.config.load_plan import plan_from
from hfcast.core.progress import Listener
from hfcast.data.cleaning.filling import fill_gaps

TOURISM_FILE = Path(os.environ.get("HFCAST_DATA", "data")).absolute() / "tourism_monthly.csv"
USA = {"dataset": "eia_state_sales", "frequency": "quarterly", "end": "2021Q4"}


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


def write_large_job(folder: Path, leaves: int) -> Path:
    """Simulated quarterly shops, 20 to a town and 50 towns to a region. Returns the config."""
    random, steps, shop = np.random.default_rng(0), np.arange(60), np.arange(leaves)
    season = 0.15 * np.sin(np.pi / 2 * steps + random.uniform(0, 2, (leaves, 1)))
    walk = random.normal(0.003, 0.02, (leaves, 60)).cumsum(axis=1) + random.normal(0, 0.02, 60)
    noise = random.normal(0, 0.04, (leaves, 60))
    sales = np.exp(random.normal(6, 1, (leaves, 1)) + season + walk + noise)
    keys = {"region": shop // 1000, "town": shop // 20, "shop": shop}
    table = pd.DataFrame(
        {
            name: pd.Categorical([f"{name[0]}{n}" for n in values]).repeat(60)
            for name, values in keys.items()
        }
    )
    table["date"] = np.tile(
        pd.date_range("2010", periods=60, freq="QS").strftime("%Y-%m-%d"), leaves
    )
    table["sales"] = sales.ravel().round(2)
    table.to_csv(folder / f"shops_{leaves}.csv", index=False)
    config = {
        "data": {"path": f"shops_{leaves}.csv", "time": "date", "value": "sales"},
        "hierarchy": list(keys),
        "evaluation": {"horizon": 8, "interval_method": "normal"},
        "models": ["ets"],
        "reconcile": ["mint_shrink"],
    }
    path = folder / f"shops_{leaves}.yaml"
    path.write_text(yaml.safe_dump(config))
    return path
