"""How often each test finds a difference among methods that are equally good.

Run `python -m benchmarks.significance_size [TRIALS]`. It prints the tables of
docs/methods/significance.md.
"""

import sys
from dataclasses import dataclass, replace
from math import ceil, sqrt

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hfcast.core.arrays import FloatArray
from hfcast.core.names import SIGNIFICANCE, Method
from hfcast.evaluate.significance.timing_tests import timing_tests
from hfcast.evaluate.significance.verdict import judge_level

MODELS, RECONCILIATIONS = ("a", "b", "c"), ("base", "bottom_up", "mint_shrink")
METHODS = [Method(model, how) for model in MODELS for how in RECONCILIATIONS]
TESTS = ("diebold_mariano", "wilcoxon_signed_rank", "friedman", "model_confidence_set")


@dataclass(frozen=True)
class Design:
    origins: int
    series: int = 20
    horizon: int = 4
    step: int = 4
    correlation: float = 0.5  # between any two series' shocks
    kinship: float = 0.0  # the share of a method's own shock that its model's methods have too
    persistence: float = 0.0  # of shocks from one period to the next
    handicap: float = 1.0  # multiplies the errors of every model but the first

    @property
    def overlap(self) -> int:
        return ceil(self.horizon / self.step)


DESIGNS = {
    "6 origins": Design(6),
    "12 origins": Design(12),
    "40 origins": Design(40),
    "365 origins, one series": Design(365, series=1),
    "24 origins, overlap 4": Design(24, step=1),
    "60 origins, overlap 4": Design(60, step=1),
    "12 origins, related methods": Design(12, kinship=0.9),
    "12 origins, lasting shocks": Design(12, persistence=0.9),
    "365 origins, one series, lasting shocks": Design(365, series=1, persistence=0.9),
    "1 origin, independent series": Design(1, correlation=0.0),
    "1 origin, correlation 0.2": Design(1, correlation=0.2),
    "1 origin": Design(1),
    "3 origins": Design(3),
    "5 origins": Design(5),
}


def simulate_losses(design: Design, random: np.random.Generator) -> FloatArray:
    """Mean absolute errors, (method, origin, series). An error sums the shocks since its origin."""
    warm_up = 50 if design.persistence else 0
    periods = warm_up + (design.origins - 1) * design.step + design.horizon

    def draw(count: int) -> FloatArray:
        shared = random.normal(size=(count, periods, 1))
        own = random.normal(size=(count, periods, design.series))
        return _blend(shared, own, design.correlation)

    by_model = np.repeat(draw(len(MODELS)), len(RECONCILIATIONS), axis=0)
    shocks = _blend(draw(1), _blend(by_model, draw(len(METHODS)), design.kinship), 0.5)
    shocks = lfilter([1], [1, -design.persistence], shocks, axis=1)[:, warm_up:]
    times = design.step * np.arange(design.origins)[:, None] + np.arange(design.horizon)
    losses = np.abs(shocks[:, times].cumsum(axis=2)).mean(axis=2)
    losses[len(RECONCILIATIONS) :] *= design.handicap
    return losses


def _blend(shared: FloatArray, own: FloatArray, share: float) -> FloatArray:
    return sqrt(share) * shared + sqrt(1 - share) * own


def claims(design: Design, random: np.random.Generator) -> dict[str, float]:
    """For one simulated run, whether each test claims a difference. NaN if it was not made."""
    losses = simulate_losses(design, random)
    scores = losses.mean(axis=(1, 2))
    judgement = judge_level("leaf", "mae", METHODS, losses, scores, design.overlap, seed=0)
    found = {}
    for test in TESTS:
        rows = judgement.tests[judgement.tests["test"] == test]
        paired = rows["note"].str.startswith("base against")
        if paired.any():
            found[f"{test}, one pair"] = _rejects(rows["p_value"][paired].iloc[0])
        found[test] = _rejects(rows["p_adjusted"][~paired].min())
    ranks, verdict = judgement.ranks, judgement.verdict
    return found | {
        "nemenyi": ranks["lower"].max() > ranks["upper"].min(),
        "verdict": len(verdict["tied"]) < len(METHODS) - 1,
        "reconciling": verdict["reconciling"] != "unclear",
    }


def _rejects(p_value: float) -> float:
    return np.nan if np.isnan(p_value) else float(p_value <= SIGNIFICANCE)


def rates(design: Design, trials: int) -> pd.Series:
    """The percentage of runs in which each test claims a difference."""
    random = np.random.default_rng(0)
    found = pd.DataFrame([claims(design, random) for _ in range(trials)], dtype=float)
    return 100 * found.sum(min_count=1) / trials


def timing_rate(repeats: int, trials: int) -> float:
    """The percentage of runs in which two equally quick methods are said to differ."""
    random = np.random.default_rng(0)
    timings = pd.DataFrame(METHODS[:2] * repeats)
    tables = (
        timing_tests(timings.assign(seconds=random.lognormal(size=len(timings))))
        for _ in range(trials)
    )
    return 100 * float(np.mean([_rejects(table["p_adjusted"].min()) for table in tables]))


def main(trials: int = 1000) -> None:
    handicapped = {
        name: replace(DESIGNS[name], handicap=1.5)
        for name in ("6 origins", "12 origins", "40 origins", "1 origin")
    }
    for title, designs in {"Size": DESIGNS, "Power": handicapped}.items():
        table = pd.DataFrame({name: rates(design, trials) for name, design in designs.items()})
        print(f"{title}, in percent\n{table.T.round(1).to_string(na_rep='-')}\n")
    for repeats in (5, 10):
        print(f"Rank-sum size with {repeats} repeats: {timing_rate(repeats, trials):.1f}%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
