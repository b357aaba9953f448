"""The summary of a gap experiment: each model's filling beside its forecasting."""

from collections.abc import Mapping

import pandas as pd

from hfcast.core.names import ALL_LEVELS, BASE

_FIT_STATISTICS = ("r_squared", "standard_error", "standard_error_ratio")


def gap_ranking(
    metrics: pd.DataFrame,
    unhidden: pd.DataFrame | None,
    fits: Mapping[str, pd.DataFrame],
    metric: str,
) -> pd.DataFrame:
    """Returns each model's score and rank at filling hidden values and at forecasting.

    The scores are over all series. `unhidden` has the metrics of a run with nothing hidden.
    """
    tasks = {"fill": _scores(metrics, "fill", metric), "forecast": _scores(metrics, "test", metric)}
    if unhidden is not None:
        tasks["unhidden"] = _scores(unhidden, "test", metric)
    table = pd.DataFrame(tasks).loc[tasks["fill"].index]
    ranks = table.rank(method="min").add_suffix("_rank")
    means = pd.DataFrame(
        {model: rows.filter(_FIT_STATISTICS).mean() for model, rows in fits.items()}
    ).T
    return table.join([ranks, means]).assign(metric=metric).rename_axis("model").reset_index()


def gap_correlations(ranking: pd.DataFrame) -> pd.DataFrame:
    """How the models' scores and fit statistics go together, pair by pair."""
    measures = [
        name for name in ("fill", "forecast", "unhidden", *_FIT_STATISTICS) if name in ranking
    ]
    pearson, spearman = (ranking[measures].corr(method=kind) for kind in ("pearson", "spearman"))
    rows = [
        (first, second, pearson.loc[first, second], spearman.loc[first, second])
        for position, first in enumerate(measures)
        for second in measures[position + 1 :]
    ]
    return pd.DataFrame(rows, columns=["a", "b", "pearson", "spearman"])


def _scores(metrics: pd.DataFrame, sample: str, metric: str) -> pd.Series:
    chosen = (metrics["sample"] == sample) & (metrics["level"] == ALL_LEVELS)
    rows = metrics[chosen & (metrics["reconciliation"] == BASE)]
    return pd.Series(rows[metric].to_numpy(), index=rows["model"].astype(str))
