"""Scores forecasts that are rows of a table, such as those of a track record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.forecast_columns import quantile_columns
from hfcast.evaluate.metrics import coverage, pinball


def scores_by(
    rows: pd.DataFrame, labels: Sequence[str], actual: FloatArray, **misses: FloatArray
) -> pd.DataFrame:
    """Scores the forecasts in `rows` against `actual`, grouped by the columns in `labels`.

    The weighted MAPE, the bias and any further errors in `misses` are in percent of the actuals.
    """
    errors = rows["mean"].to_numpy() - actual
    relative = {"wmape": np.abs(errors), "bias": errors, **misses}
    terms = {"size": np.abs(actual), **relative}
    for percent in (name[3:] for name in rows if name.startswith("lo_")):
        lower, upper = (rows[f"{side}_{percent}"].to_numpy() for side in ("lo", "hi"))
        terms[f"coverage_{percent}"] = coverage(actual, lower, upper)
    for name, probability in quantile_columns(rows).items():
        quantile = rows[name].to_numpy()
        terms[f"under_{name[1:]}"] = coverage(actual, np.minimum(actual, quantile), quantile)
        terms[f"pinball_{name[1:]}"] = pinball(actual, quantile, probability)
    table = (
        rows[list(labels)].assign(**terms).groupby(list(labels), sort=False, observed=True).mean()
    )
    for name in relative:
        table[name] = 100 * divide(table[name].to_numpy(), table["size"].to_numpy())
    return table.drop(columns="size")


def adjustment_verdicts(scores: pd.DataFrame) -> np.ndarray:
    """Says of each row of `adjustment_scores` whether its adjustment helped."""
    own, without = scores["mae"], scores["unadjusted_mae"]
    return np.select(
        [np.isclose(own, without, atol=0), own < without], ["no difference", "helped"], "hurt"
    )
