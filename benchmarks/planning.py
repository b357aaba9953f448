"""Measures launches, stock-outs and price effects on the arena: `make planning`."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import hfcast
from benchmarks.arena_sets import SETS, ArenaSet
from benchmarks.measure import show, target

_DEFAULT = {"model": "auto", "reconciliation": "auto"}
_SIBLINGS = {"m5_tiny": "*/*/{category}/{dept}/{item}", "walmart": "{type}/*/{dept}"}
_STOCK_OUT_DAYS = 14


def launches(settings: dict[str, Any]) -> None:
    """A tenth of the leaves are hidden until the last test, as like the same item elsewhere."""
    rows = [_launch_row(SETS[name], settings) for name in _SIBLINGS]
    headers = ["set", "leaves", "in 80%", "with ties shared", "parents' error", "if left out"]
    show("Launches, in percent", headers, rows)
    for name, _, held, _, error, without in rows:
        target(f"{name}: the 80% intervals hold 70% to 90% ({held:.1f})", 70 <= held <= 90)
        target(
            f"{name}: the parents are better ({error:.2f} against {without:.2f})", error < without
        )


def _launch_row(arena_set: ArenaSet, settings: dict[str, Any]) -> list[Any]:
    frame, leaves = _with_paths(arena_set)
    start = np.sort(frame["date"].unique())[-arena_set.horizon]
    leaves["like"] = [_SIBLINGS[arena_set.name].format(**row) for _, row in leaves.iterrows()]
    new = leaves.sample(frac=0.1, random_state=0)
    new = new[new["like"].isin(leaves.drop(new.index)["like"])]
    known = frame[~frame["path"].isin(new["path"]) | (frame["date"] >= start)]
    entries = [
        {"series": path, "like": like, "start": start}
        for path, like in zip(new["path"], new["like"], strict=True)
    ]
    quantiles = {"quantiles": list(np.arange(1, 40) / 40)}
    launched, left_out = (
        _tests(arena_set, known, settings | quantiles, origins=1, launches=each)
        for each in (entries, [])
    )
    own = launched[launched["series"].isin(new["path"])]
    held = own["actual"].between(own["lo_80"], own["hi_80"]).mean()
    errors = [_error(each[each["level"] != own["level"].iloc[0]]) for each in (launched, left_out)]
    return [arena_set.name, len(new), 100 * held, 100 * _held_with_ties_shared(own), *errors]


def _held_with_ties_shared(rows: pd.DataFrame) -> float:
    """A count on a bound, such as zero, is inside for the part of its chance that is inside."""
    grid, actual = rows.filter(regex=r"^q\d").to_numpy(), rows[["actual"]].to_numpy()
    low, high = (grid < actual).sum(axis=1) / 40, ((grid <= actual).sum(axis=1) + 1) / 40
    return float(((np.minimum(high, 0.9) - np.maximum(low, 0.1)).clip(0) / (high - low)).mean())


def stock_outs(settings: dict[str, Any]) -> None:
    """A fifth of the leaves sell nothing in the two weeks before the last test."""
    arena_set = SETS["m5_tiny"]
    frame, leaves = _with_paths(arena_set)
    days = np.sort(frame["date"].unique())[: -arena_set.horizon][-_STOCK_OUT_DAYS:]
    is_out = frame["path"].isin(leaves["path"].sample(frac=0.2, random_state=0))
    is_out &= frame["date"].isin(days)
    struck = frame.assign(y=frame["y"].mask(is_out, 0), sold_out=is_out.astype(int))
    cases = {
        "untouched": (frame, {}),
        "marked": (struck, {"unavailable": "sold_out"}),
        "unmarked": (struck, {}),
    }
    errors = {
        name: _error(_tests(arena_set, table, settings, origins=1, **data))
        for name, (table, data) in cases.items()
    }
    show("Stock-outs on m5_tiny", ["data", "error"], errors.items())
    ratio = errors["marked"] / errors["untouched"]
    target(f"the error is within 3% of that on the untouched data ({ratio:.3f})", ratio <= 1.03)


def price_cut(settings: dict[str, Any]) -> None:
    arena_set = SETS["m5_tiny"]
    frame, leaves = _with_paths(arena_set)
    is_past = frame["date"] < np.sort(frame["date"].unique())[-arena_set.horizon]
    config = arena_set.config | {"forecast": {"scenarios": {"cut": {"price": "-10%"}}}}
    config["evaluation"]["origins"] = 1
    results = hfcast.forecast(config, frame=frame.assign(y=frame["y"].where(is_past)), **settings)
    usual, cut = (
        results.table(name, series=list(leaves["path"])).groupby("series")["mean"].sum()
        for name in ("forecasts", "scenarios")
    )
    share = 100 * (cut < usual).mean()
    print(f"A price cut of 10% moves the total by {cut.sum() / usual.sum() - 1:+.1%}.")
    target(f"it lowers the forecast of under 5% of the items ({share:.1f})", share < 5)


def _with_paths(arena_set: ArenaSet) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The set's rows, and one for each leaf, both with the leaf's `path`."""
    frame = pd.read_csv(arena_set.path)
    first, *rest = (key for chain in arena_set.hierarchy for key in chain)
    frame["path"] = frame[first].str.cat(frame[rest], sep="/")
    return frame, frame.drop_duplicates("path").reset_index(drop=True)


def _tests(
    arena_set: ArenaSet, frame: pd.DataFrame, settings: dict[str, Any], origins: int, **data: Any
) -> pd.DataFrame:
    config = arena_set.config
    config["evaluation"]["origins"] = origins
    return hfcast.run(config, frame=frame, data=data, **settings).table("forecasts", **_DEFAULT)


def _error(rows: pd.DataFrame) -> float:
    """As the arena has it."""
    terms = rows.assign(miss=(rows["actual"] - rows["mean"]).abs(), size=rows["actual"].abs())
    levels = terms.groupby("level")[["miss", "size"]].sum()
    return float(100 * (levels["miss"] / levels["size"]).mean())


if __name__ == "__main__":
    sections = {"launches": launches, "stock-outs": stock_outs, "price": price_cut}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; by default all")
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    for name in arguments.sections or sections:
        sections[name]({"jobs": arguments.jobs} if arguments.jobs else {})
