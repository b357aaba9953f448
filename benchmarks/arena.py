"""Scores the default beside its peers on real hierarchies. `make accuracy` calls this."""

import argparse
import hashlib
import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.arena_sets import FOLDER, RECENT, SETS, ArenaSet
from benchmarks.first_release import first_release, release
from benchmarks.measure import JOBS, measure, show, target
from hfcast.config.load_plan import plan_from
from hfcast.core.distribution import PROBABILITIES, Distribution, join_distributions
from hfcast.core.folders import cache_folder
from hfcast.core.progress import Listener
from hfcast.core.window import Window
from hfcast.engine.study import checked_windows, open_study
from hfcast.evaluate.metrics import coverage, crps
from hfcast.preparing.observations import Observations
from hfcast.reconcile.least_squares import MintShrink, StructuralWls
from hfcast.reconcile.reconciliation import ReconciliationProblem
from hfcast.reconcile.residuals import Residuals

PEERS = ("statsforecast", "mlforecast", "flaircast", "chronos_2")
RELEASE = "a0ea9ee"  # which the targets for `auto` with `chronos` are set against
TOOLS = ("hfcast", "with_chronos", RELEASE, "first_release", "snaive", *PEERS)
_TODAYS = {"hfcast": "auto", "with_chronos": "auto+chronos"}
Scores = dict[str, float]


def scores_of(tool: str, arena_set: ArenaSet, peers: str) -> Scores:
    """All but today's hfcast are kept, until the data, the job or the peers' versions change."""
    if tool in _TODAYS:
        return _through_hfcast(_TODAYS[tool], arena_set)
    if tool == "chronos_2":  # the `chronos` extra has it, and a second torch would be a waste
        peers = sys.executable
    job = JOBS / ("arena_peer.py" if tool in PEERS else "arena_hfcast.py")
    versions = measure([peers, "-m", "pip", "freeze"]).output if tool in PEERS else ""
    key = job.read_bytes() + arena_set.path.read_bytes() + repr((arena_set, versions)).encode()
    path = cache_folder() / "arena" / f"{tool}-{hashlib.sha256(key).hexdigest()[:16]}.json"
    if not path.exists():
        with tempfile.TemporaryDirectory() as scratch:
            scores = _measured(tool, arena_set, peers, Path(scratch))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(scores))
    return json.loads(path.read_text())


def _measured(tool: str, arena_set: ArenaSet, peers: str, scratch: Path) -> Scores:
    if tool in PEERS:
        return _through_peer(tool, arena_set, peers, scratch)
    if tool == "snaive":
        return _through_hfcast(tool, arena_set)
    return _through_hfcast(
        "auto", arena_set, release(RELEASE) if tool == RELEASE else first_release()
    )


def _through_hfcast(
    model: str, arena_set: ArenaSet, environment: dict[str, str] | None = None
) -> Scores:
    command = [sys.executable, JOBS / "arena_hfcast.py", model, arena_set.path]
    return measure([*command, json.dumps(arena_set.config)], environment or {}).answer


def _through_peer(peer: str, arena_set: ArenaSet, python: str, scratch: Path) -> Scores:
    plan = plan_from(arena_set.config, arena_set.name, scratch, needs_source=False)
    study = open_study(replace(plan, frame=pd.read_csv(arena_set.path)), Listener())
    series, windows, frequency = study.series, checked_windows(study), study.series.panel.frequency
    np.savez(
        scratch / "in",
        values=series.actuals,
        regressors=np.dstack([*series.regressors.values(), np.empty((*series.actuals.shape, 0))]),
        times=series.panel.times,
        frequency=frequency.name,
        periods=frequency.periods,
        probabilities=PROBABILITIES,
        ends=[window.end for window in windows],
        horizon=arena_set.horizon,
    )
    measure([python, JOBS / "arena_peer.py", peer, scratch / "in.npz", scratch / "out.npz"])
    answers = dict(np.load(scratch / "out.npz"))
    forecast = join_distributions(
        [_reconciled(answers, series, each) for each in windows], np.hstack
    )
    actual = series.actuals[:, np.concatenate([window.targets for window in windows])]
    by_level = pd.DataFrame(_level_scores(actual, forecast, series))
    return by_level.mean().to_dict() | {"seconds": float(answers["seconds"])}


def _reconciled(
    answers: dict[str, np.ndarray], series: Observations, window: Window
) -> Distribution:
    """By MinT where there are fitted values, or else structural weights. Spreads move along."""
    mean, deviation, quantiles, fitted = (
        answers.get(f"{name} {window.end}") for name in ("mean", "deviation", "quantiles", "fitted")
    )
    method = StructuralWls() if fitted is None else MintShrink()
    fitted = mean[:, :0] if fitted is None else fitted
    history = series.actuals[:, window.end - fitted.shape[1] : window.end]
    residuals = Residuals.of(history, fitted, deviation[:, 0])
    problem = ReconciliationProblem(series.hierarchy, history, residuals, np.zeros(len(mean), bool))
    shift = method.projection(problem).means(mean) - mean
    return Distribution(
        mean + shift, deviation, None if quantiles is None else quantiles + shift[..., None]
    )


def _level_scores(
    actual: np.ndarray, forecast: Distribution, series: Observations
) -> Iterator[Scores]:
    for rows in series.hierarchy.levels.values():
        truth, own = actual[rows], forecast[rows]
        yield {
            "error": 100 * np.abs(truth - own.mean).sum() / np.abs(truth).sum(),
            "scaled_crps": crps(truth, own).sum() / np.abs(truth).sum(),
            "coverage_80": coverage(truth, *own.interval(80)).mean(),
            "coverage_95": coverage(truth, *own.interval(95)).mean(),
        }


def report(scores: dict[tuple[str, str], Scores]) -> None:
    for name, column in pd.DataFrame(scores.values(), pd.MultiIndex.from_tuples(scores)).items():
        table = column.unstack(sort=False)
        if name.startswith("coverage"):
            table.loc["mean miss"] = (table - int(name[-2:])).abs().mean()
        else:
            table.loc["geometric mean"] = np.exp(np.log(table).mean())
        shown = table * 100 if name == "scaled_crps" else table
        show(
            f"{name} (%)" if name != "seconds" else "processor seconds",
            ["set", *table],
            shown.itertuples(),
        )


def report_targets(scores: dict[tuple[str, str], Scores]) -> None:
    """Those of `auto` with `chronos`, where all that they need was run."""
    tables = pd.DataFrame(scores.values(), pd.MultiIndex.from_tuples(scores)).unstack()
    if not {"hfcast", "with_chronos", RELEASE} <= set(tables["error"]):
        return
    for name in ("error", "scaled_crps"):
        ratios = tables[name].rdiv(tables[name]["with_chronos"], axis=0)
        worst = ratios[RELEASE].max()
        target(f"{name}: no set is over 4% worse than {RELEASE} ({worst:.3f})", worst <= 1.04)
        if set(RECENT) <= set(ratios.index):
            old, alone = np.exp(np.log(ratios.loc[list(RECENT), [RELEASE, "hfcast"]]).mean())
            target(f"{name}: at most 0.96 of {RELEASE} on the recent sets ({old:.3f})", old <= 0.96)
            target(f"{name}: better there than `auto` alone ({alone:.3f})", alone < 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help=f"any of {', '.join(SETS)}; by default all")
    parser.add_argument("--peers", required=True, help="the Python of the peers' environment")
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=TOOLS)
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown set {min(unknown)}")
    scores = {}
    for arena_set in map(SETS.__getitem__, arguments.sets or SETS):
        if not arena_set.path.exists():
            print(f"Skipped {arena_set.name}: it is not in {FOLDER}. Set HFCAST_ARENA.")
            continue
        for tool in arguments.tools:
            scores[arena_set.name, tool] = found = scores_of(tool, arena_set, arguments.peers)
            print(f"{arena_set.name}, {tool}: {found['error']:.3f}", file=sys.stderr, flush=True)
    if scores:
        report(scores)
        report_targets(scores)


if __name__ == "__main__":
    main()
