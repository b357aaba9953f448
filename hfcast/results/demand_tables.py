"""The tables of price effects, launches and lost demand."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.long_tables import concatenate
from hfcast.engine.driven_fits import DrivenDemand
from hfcast.features.demand_effects import DriverEffect
from hfcast.hierarchy.summing import Hierarchy
from hfcast.preparing.analogues import Guess
from hfcast.preparing.observations import Observations

_Z_OF_80_PERCENT = NormalDist().inv_cdf(0.9)  # standard errors to each end of an 80% range


def effects_table(hierarchy: Hierarchy, demand: DrivenDemand | None) -> pd.DataFrame:
    """Returns each price's elasticity and each promotion's uplift, for every series.

    A parent has the mean of its leaves' effects, weighted by their latest sales.
    """
    if demand is None:
        return pd.DataFrame()
    weights = demand.levels + 1e-9 * (demand.levels.max() or 1)  # closed leaves count alike
    averaging = hierarchy.averaging(weights)
    return concatenate([_effect_rows(averaging, each) for each in demand.effects])


def _effect_rows(hierarchy: Hierarchy, effect: DriverEffect) -> pd.DataFrame:
    driver, leaves, sizes = effect.driver, hierarchy.leaves, hierarchy.sum_up(effect.sizes)
    # A parent's variance is that of its leaves' shared effect, or of their mean if that is larger.
    variances = np.maximum(effect.variances, hierarchy.squared @ effect.variances[leaves])
    bounds = sizes + _Z_OF_80_PERCENT * np.sqrt(variances) * np.array([[-1], [1]])
    if effect.is_signed:
        bounds = driver.sign * (driver.sign * bounds).clip(0) + 0.0  # adding 0 turns -0 into 0
    alone = np.full(hierarchy.size, np.nan)
    alone[leaves] = np.where(np.isfinite(effect.own_variances), effect.own, np.nan)
    numbers = {"effect": sizes, "low": bounds[0], "high": bounds[1], "alone": alone}
    if not driver.is_price:
        numbers = {name: 100 * np.expm1(logs.clip(max=20)) for name, logs in numbers.items()}
    labels = {
        "level": hierarchy.level_of_series,
        "series": hierarchy.names,
        "regressor": driver.name,
    }
    kind = {"kind": "elasticity" if driver.is_price else "uplift"}
    return pd.DataFrame(labels | kind | numbers).assign(at=hierarchy.sum_up(driver.units[:, 0]))


def launches_table(
    series: Observations, guesses: Mapping[int, Guess], mean: FloatArray
) -> pd.DataFrame:
    """Returns a row for each new or replacement item, with its sales so far and its forecast.

    It also names the leaves that the item is modelled on, and says how uncertain its mean is.
    """
    if not series.launches:
        return pd.DataFrame()
    names, rows = series.hierarchy.names[series.hierarchy.leaves], []
    for each in series.launches:
        guess, sold = guesses.get(each.leaf), np.nan_to_num(series.panel.values[each.leaf])
        rows.append(
            {
                "series": names[each.leaf],
                "start": series.time_at(np.array([each.start]))[0],
                "kind": "replaces" if each.is_successor else "like",
                "source": series.some_leaves(np.isin(np.arange(len(names)), each.sources)),
                "sold": sold.sum(),
                "forecast": mean[series.hierarchy.leaves][each.leaf].sum(),
                "level_doubt": np.nan if guess is None else 100 * np.sqrt(guess.level_variance),
            }
        )
    return pd.DataFrame(rows)


def lost_demand_table(series: Observations) -> pd.DataFrame:
    """Returns each leaf's sales and estimated lost demand in each period of a stock-out."""
    if series.stock_outs is None:
        return pd.DataFrame()
    leaves, periods = np.nonzero(series.stock_outs.shares)
    names = np.array(series.hierarchy.names[series.hierarchy.leaves], dtype=object)
    lost = series.stock_outs.lost_at(len(series.panel.times)).toarray()[leaves, periods]
    return pd.DataFrame(
        {
            "series": pd.array(names[leaves], "str"),
            "time": series.panel.times[periods],
            "unavailable": series.stock_outs.shares[leaves, periods],
            "sold": np.nan_to_num(series.panel.values[leaves, periods]),
            "lost": lost,
        }
    )


def driven_part(demand: DrivenDemand | None, mean: FloatArray) -> FloatArray:
    """Returns how much of a (series, step) forecast is due to price changes and promotions."""
    return np.zeros(mean.shape) if demand is None else mean - divide(mean, demand.ahead)
