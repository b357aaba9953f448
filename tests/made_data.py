"""Small seeded tables for tests of the whole pipeline."""

import numpy as np
import pandas as pd
import yaml

import hfcast

LEAVES = [("North", "a"), ("North", "b"), ("North", "c"), ("South", "d"), ("South", "e")]
KEYS = ["region", "shop"]


def sales(leaves=LEAVES, length=48, seed=0, frequency="QS", period=4):
    """Seasonal, trending and correlated, in long layout."""
    random = np.random.default_rng(seed)
    steps = np.arange(length)
    shared = random.normal(size=length)
    tables = []
    for number, (region, shop) in enumerate(leaves, start=1):
        pattern = 100 + 0.4 * steps + 12 * np.sin(2 * np.pi * (steps + number) / period)
        values = number * (pattern + 2 * shared + 2 * random.normal(size=length))
        dates = pd.date_range("2005-01-01", periods=length, freq=frequency)
        tables.append(
            pd.DataFrame({"date": dates, "region": region, "shop": shop, "sales": values})
        )
    return pd.concat(tables, ignore_index=True)


def run(frame, command=hfcast.run, data=None, **keywords):
    """In this process and uncached, with quick defaults."""
    defaults = {
        "horizon": 4,
        "hierarchy": KEYS,
        "models": ["theta"],
        "reconcile": [],
        "jobs": 1,
        "cache": False,
    }
    # Most tests are of the models' own intervals. Those of the default ask for it by name.
    keywords["evaluation"] = {"interval_method": "normal"} | keywords.get("evaluation", {})
    return command(
        frame, data={"time": "date", "value": "sales", **(data or {})}, **defaults | keywords
    )


def write_project(folder, frame=None, name="sales", **config):
    """A CSV and its config, whose path is returned."""
    (sales() if frame is None else frame).to_csv(folder / f"{name}.csv", index=False)
    defaults = {
        "data": {"path": f"{name}.csv", "time": "date", "value": "sales"},
        "hierarchy": KEYS,
        "evaluation": {"horizon": 4},
        "models": ["drift", "seasonal_mean"],
        "reconcile": ["bottom_up"],
        "output": {"figures": False},
    }
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(defaults | config), encoding="utf-8")
    return path


def numbers(results, **among):
    """The means and bounds of the chosen forecasts."""
    return results.table("forecasts", **among).loc[:, "mean":].to_numpy()


def incoherence(results):
    """The largest relative gap between a level's sum and the total, over reconciled forecasts."""
    forecasts = results.forecasts.query("reconciliation != 'base'")
    sums = forecasts.pivot_table(
        "mean", ["origin", "time", "model", "reconciliation"], "level", "sum"
    )
    assert len(sums) and np.isfinite(forecasts["mean"]).all()
    return (
        sums.sub(sums["total"], axis=0).abs().max(axis=1) / sums["total"].abs().clip(lower=1e-300)
    ).max()


def temporal_incoherence(results, frame):
    """The largest relative gap between a longer period and its parts, which pandas finds."""
    codes = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
    labels, gaps = ["origin", "series", "model", "reconciliation"], []
    steps = results.forecasts.groupby(labels)
    paths = "Total/" + frame["region"] + "/" + frame["shop"] + "/"
    histories = {
        name: frame[paths.str.contains(f"{name}/")].groupby("date")["sales"].sum()
        for name in results.series["series"]
    }
    periods = results.table("temporal_forecasts").query("reconciliation != 'base'")
    for (origin, name, *method, frequency), rows in periods.groupby([*labels, "frequency"]):
        past = histories[name][:origin]
        own = steps.get_group((origin, name, *method)).set_index("time")["mean"]
        parts = pd.concat([past, own])
        sums = parts.groupby(parts.index.to_period(codes[frequency]).start_time).sum()
        misses = np.abs(sums[rows["time"]].to_numpy() - rows["mean"])
        gaps.append(misses.max(skipna=False) / (sums.abs().max() or 1))
    return np.max(gaps)


GRIDS = {"MS": (72, 12), "QS": (40, 4), "W-MON": (210, 52.18), "D": (420, 7)}


def steady(frequency="MS", leaves=4, seed=0, ahead=0):
    """(leaf, time) values that grow, with a ±25% season and 4% of noise; and their dates."""
    random = np.random.default_rng(seed)
    length, period = GRIDS[frequency]
    steps = np.arange(length + ahead)
    shape = (1 + 0.2 * steps / length) * (1 + 0.25 * np.sin(2 * np.pi * steps / period + seed))
    noise = np.exp(0.04 * random.normal(size=(leaves, len(steps))))
    dates = pd.date_range("2014-03-01", periods=len(steps), freq=frequency)
    return random.uniform(200, 900, (leaves, 1)) * shape * noise, dates


def table_of(values, dates, **columns):
    """The long layout of (leaf, time) values, with shops s0, s1 and so on in one region."""
    shops = np.repeat([f"s{leaf}" for leaf in range(len(values))], len(dates))
    cells = {"sales": values, **columns}
    cells = {name: np.broadcast_to(each, np.shape(values)).ravel() for name, each in cells.items()}
    return pd.DataFrame(
        {"date": np.tile(dates, len(values)), "region": "R", "shop": shops, **cells}
    )


def by_default(frame, command=hfcast.forecast, **keywords):
    """With the default model, reconciliation and intervals."""
    keywords["evaluation"] = {"interval_method": "calibrated", "origins": 1} | keywords.get(
        "evaluation", {}
    )
    return run(
        frame,
        command,
        **{"hierarchy": ["shop"], "models": ["auto"], "reconcile": ["auto"]} | keywords,
    )


def leaf_means(results, **among):
    """(leaf, column), in the order of the shops."""
    rows = results.table("forecasts", level="shop", **among)
    return rows["mean"].to_numpy().reshape(rows["series"].nunique(), -1)
