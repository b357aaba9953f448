"""Ranks together the methods of runs that share their data and origins."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.long_tables import concatenate, leading
from hfcast.core.names import ALL_LEVELS, Method
from hfcast.evaluate.metrics import WITH_SKILL, loss_metric
from hfcast.evaluate.score_warnings import observed_regressors
from hfcast.evaluate.scorecard import skills
from hfcast.evaluate.significance.verdict import judge_levels
from hfcast.results.store import Results

_SCALED = {"mase", "rmsse"}
_METHOD = ["model", "reconciliation"]
_Names = dict[str, dict[str, str]]  # for each run, the name under which each model is compared


@dataclass(frozen=True)
class JointRanking:
    tables: dict[str, pd.DataFrame]
    verdicts: list[dict[str, Any]]
    evaluation: dict[str, Any]
    warnings: list[str]


def rank_jointly(runs: Mapping[str, Results]) -> JointRanking:
    first_name, first = next(iter(runs.items()))
    metric, warnings = _common_metric(runs)
    names = _model_names(runs)
    evaluation = first.manifest["evaluation"] | {"rank_by": metric}
    evaluation["benchmark"] = names[first_name].get(evaluation["benchmark"])
    tables = {
        "metrics": _joined(runs, names, "metrics", ["level"], sample="test"),
        "series_metrics": _joined(runs, names, "series_metrics", ["series"], sample="test"),
        "coverage": _joined(runs, names, "coverage", ["level", "nominal"]),
        "breakdown": _joined(
            runs, names, "breakdown", ["level", "by", "value"], sample="test", by=["step", "origin"]
        ).drop(columns="rank"),
    }
    if timed := {name: run for name, run in runs.items() if len(run.timings)}:
        tables["timings"] = _timings(timed, names)
    if evaluation["benchmark"]:
        _rebase_skills(tables["metrics"], tables["series_metrics"], evaluation["benchmark"])
    for name in ("metrics", "series_metrics") if _scales_differ(runs) else ():
        tables[name][[f"{metric}_skill" for metric in _SCALED]] = np.nan
    methods = [Method(*row) for row in tables["metrics"][_METHOD].drop_duplicates().to_numpy()]
    series = first.series
    losses = _loss_array(
        _joined(runs, names, "losses", ["series", "origin"]),
        methods,
        series["series"],
        _loss_column(runs, metric),
    )
    levels = {level: np.flatnonzero(series["level"] == level) for level in series["level"].unique()}
    if len(series) > 1:
        levels[ALL_LEVELS] = np.arange(len(series))
    overlap = math.ceil(evaluation["horizon"] / evaluation["step"])
    judged, verdicts = judge_levels(
        methods, losses, tables["metrics"], levels, metric, overlap, first.manifest["seed"]
    )
    return JointRanking(
        tables | judged, verdicts, evaluation, [*warnings, *_regressor_warnings(runs, names)]
    )


def _common_metric(runs: Mapping[str, Results]) -> tuple[str, list[str]]:
    wanted = {run.manifest["evaluation"]["rank_by"] for run in runs.values()}
    group = ", ".join(runs)
    if _scales_differ(runs) and (len(wanted) > 1 or wanted & _SCALED):
        reason = "scale MASE differently, by their training windows or seasonal periods"
        return "mae", [f"{group} {reason}, so mae ranks them."]
    if len(wanted) == 1:
        return wanted.pop(), []
    metric = (
        "mase"
        if next(iter(runs.values())).table("metrics", sample="test")["mase"].notna().any()
        else "mae"
    )
    return metric, [f"{group} rank by different metrics, so {metric} ranks them together."]


def _scales_differ(runs: Mapping[str, Results]) -> bool:
    manifests = [run.manifest for run in runs.values()]
    scales = {
        (each["config"]["evaluation"]["window"], *each["data"]["periods"][:1]) for each in manifests
    }
    return len(scales) > 1


def _regressor_warnings(runs: Mapping[str, Results], names: _Names) -> Iterator[str]:
    for name, run in runs.items():
        fits = run.fits
        if "observed_regressors" in fits:
            users = fits.loc[fits["observed_regressors"] != "", "model"].unique()
            yield from filter(None, [observed_regressors([names[name][model] for model in users])])


def _model_names(runs: Mapping[str, Results]) -> _Names:
    """Names each run's models, with the run's name too if runs disagree on a model's results."""
    first_seen: dict[Method, FloatArray] = {}
    models, clashes = {}, set()
    for name, run in runs.items():
        metrics = run.table("metrics", sample="test")
        models[name] = metrics["model"].unique()
        for method, rows in metrics.groupby(_METHOD):
            scores = rows[["mae", "mse", "crps"]].to_numpy()
            if not np.allclose(
                first_seen.setdefault(Method(*method), scores),
                scores,
                rtol=1e-9,
                atol=0,
                equal_nan=True,
            ):
                clashes.add(method[0])
    return {
        name: {model: f"{name}: {model}" if model in clashes else model for model in models[name]}
        for name in runs
    }


def _joined(
    runs: Mapping[str, Results], names: _Names, table: str, keys: list[str], **among: Any
) -> pd.DataFrame:
    """Stacks a table of all the runs. A method that several share appears once."""
    parts = []
    for name, run in runs.items():
        rows = run.table(table, **among)
        parts.append(rows.assign(run=name, model=rows["model"].map(names[name])))
    return leading(concatenate(parts).drop_duplicates([*_METHOD, *keys], ignore_index=True), "run")


def _timings(runs: Mapping[str, Results], names: _Names) -> pd.DataFrame:
    """Stacks the runs' timings. A shared method has those of the run that timed it most often."""
    rows = _joined(runs, names, "timings", ["repeat", "run"])
    counts = rows.groupby([*_METHOD, "run"], sort=False)["seconds"].count()
    chosen = counts.groupby(level=_METHOD, sort=False).idxmax()
    return rows[pd.MultiIndex.from_frame(rows[[*_METHOD, "run"]]).isin(chosen)]


def _rebase_skills(metrics: pd.DataFrame, by_series: pd.DataFrame, benchmark: str) -> None:
    """Measures every method against the first run's benchmark."""
    is_benchmark = (by_series[_METHOD] == list(Method(benchmark))).all(axis=1)
    reference = by_series[is_benchmark].set_index("series").reindex(by_series["series"])
    own, theirs = (
        {metric: rows[metric].to_numpy() for metric in WITH_SKILL}
        for rows in (by_series, reference)
    )
    columns = skills(own, theirs)
    for name, values in columns.items():
        by_series[name] = values
    with_all = concatenate([by_series, by_series.assign(level=ALL_LEVELS)])
    means = with_all.groupby(["level", *_METHOD])[list(columns)].mean()
    metrics[list(columns)] = means.reindex(
        pd.MultiIndex.from_frame(metrics[["level", *_METHOD]])
    ).to_numpy()


def _loss_column(runs: Mapping[str, Results], metric: str) -> str:
    """Picks the column of losses to test: `loss`, if every run has it for this metric.

    A run keeps `loss` only for its own ranking metric, and the first release kept none.
    """
    have_it = (
        run.manifest["evaluation"]["rank_by"] == metric
        and "loss" in run.manifest["tables"]["losses"]
        for run in runs.values()
    )
    return "loss" if all(have_it) else loss_metric(metric)


def _loss_array(
    losses: pd.DataFrame, methods: list[Method], series: pd.Series, column: str
) -> FloatArray:
    origins, distinct = pd.factorize(losses["origin"], sort=True)
    array = np.full((len(methods), len(series), len(distinct)), np.nan)
    method_codes = pd.MultiIndex.from_tuples(methods).get_indexer(
        pd.MultiIndex.from_frame(losses[_METHOD])
    )
    array[method_codes, pd.Index(series).get_indexer(losses["series"]), origins] = losses[column]
    return array
