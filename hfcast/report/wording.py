"""Numbers, times, levels and metrics as the page spells them."""

from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.formatting import IN_PERCENT
from hfcast.core.names import ALL_LEVELS, metric_name

TEST_NAMES = {
    "diebold_mariano": "Diebold-Mariano",
    "wilcoxon_signed_rank": "Wilcoxon signed-rank",
    "wilcoxon_rank_sum": "Wilcoxon rank-sum",
    "friedman": "Friedman",
    "model_confidence_set": "Model confidence set",
}
_MEANINGS = {
    "me": "Actual minus forecast, on average. Above 0, the forecasts run too low.",
    "mae": "The average miss, in the data's units.",
    "mse": "The average squared miss.",
    "rmse": "The typical miss in the data's units, with large misses counting for more.",
    "mape": "The average miss as a share of each actual value. It misleads near zero.",
    "smape": "The average miss as a share of the mean of actual and forecast, from 0 to 200.",
    "wmape": "All the misses as a share of all the actual values.",
    "theil_i": "RMSE as a share of the typical size of the actual values.",
    "cv_rmse": "RMSE as a share of the mean actual value.",
    "mase": "The average miss, where 1 is what repeating the last season missed by in training.",
    "rmsse": "Like MASE, with large misses counting for more.",
    "crps": "The miss of the whole forecast range. It rewards narrow, honest intervals.",
    "scaled_crps": "CRPS as a share of the size of the actual values.",
}


def metric_title(metric: str) -> str:
    """Returns the name and unit, for a heading or an axis."""
    if metric.startswith("coverage_"):
        return f"Inside {metric.removeprefix('coverage_')}% interval (%)"
    if metric.startswith("pinball_"):
        return f"Pinball loss at {metric.removeprefix('pinball_')}%"
    name = metric_name(metric.removesuffix("_skill"))
    if metric == "me":  # its sign is the opposite of a bias's
        return f"{name} (actual − forecast)"
    if metric.endswith("_skill"):
        return f"{name} skill (%)"
    return f"{name} (%)" if metric in IN_PERCENT else name


def metric_meaning(metric: str) -> str:
    family, _, percent = metric.partition("_")
    if metric.endswith("_skill"):
        name = metric_name(metric.removesuffix("_skill"))
        subject = "CRPS, the miss of the whole range," if metric == "crps_skill" else name
        return (
            f"How much lower the {subject} is than the benchmark's, in the average series. "
            "Higher is better."
        )
    if family == "coverage":
        return f"The share of actual values that the interval held. Near {percent} is best."
    if family == "winkler":
        return "The interval's width, plus a penalty for each value outside it."
    if family == "pinball":
        return "The quantile's average miss, with its two sides weighed by its probability."
    return _MEANINGS[metric]


def skill_metric(rank_by: str, columns: Any) -> str:
    """Returns the name of the skill column for a ranking metric: `mae_skill` if it has none.

    CRPS also gets `mae_skill`, since the skill wanted is that of the point forecast.
    """
    wanted = f"{rank_by}_skill"
    return wanted if wanted in columns and rank_by != "crps" else "mae_skill"


def level_title(level: str) -> str:
    return "all series" if level == ALL_LEVELS else level


def time_texts(times: Any, frequency: str) -> list[str]:
    index = pd.DatetimeIndex(times)
    at_midnight = bool((index == index.normalize()).all())
    if at_midnight and (index.day == 1).all():
        if frequency == "yearly" and (index.month == 1).all():
            return index.strftime("%Y").tolist()
        if frequency == "quarterly" and (index.month % 3 == 1).all():
            return [f"{time.year} Q{time.quarter}" for time in index]
        if frequency in ("monthly", "quarterly", "half_yearly", "yearly"):
            return index.strftime("%b %Y").tolist()
    unit: Any = "s" if index.second.any() else "D" if at_midnight and frequency != "hourly" else "m"
    return [text.replace("T", " ") for text in np.datetime_as_string(index.to_numpy(), unit)]


def span_text(times: Any, frequency: str) -> str:
    return " to ".join(dict.fromkeys(time_texts([min(times), max(times)], frequency)))
