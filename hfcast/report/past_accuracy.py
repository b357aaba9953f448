"""How far off the chosen method has been, in a planner's terms."""

import math

import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.formatting import number_texts
from hfcast.core.names import ALL_LEVELS, Method
from hfcast.report.plain_names import capitalised, period_name, periods_text, top_name
from hfcast.report.standings import Standings

_LOPSIDED = 1.5  # times the median miss, from which the mean misleads. A judgement


def miss(standings: Standings, method: Method, level: str) -> str:
    """Returns the weighted MAPE or, where every actual value is zero, the MAE.

    Empty if none was scored.
    """
    scores = standings.scores([method], level).iloc[0]
    if not math.isnan(scores["wmape"]):
        return f"{scores['wmape']:,.1f}%"
    return "" if math.isnan(scores["mae"]) else number_texts([scores["mae"]])[0]


def tests_text(standings: Standings) -> str:
    evaluation = standings.evaluation
    ahead = periods_text(evaluation["horizon"], standings.data["frequency"])
    tests = counted(len(evaluation["origins"]), "test")
    if evaluation["horizon"] > 1:
        ahead = f"up to {ahead}"
    return f"{tests} on the past, {ahead} ahead"


def range_held(standings: Standings) -> tuple[float, float] | None:
    """Returns the nominal and the actual coverage, in percent, of the interval nearest to 80%.

    It is for the chosen method over all series, and is None if no interval was scored.
    """
    scores = standings.scores([standings.chosen], ALL_LEVELS).iloc[0]
    for percent in sorted(standings.evaluation["intervals"], key=lambda percent: abs(percent - 80)):
        if not math.isnan(held := scores.get(f"coverage_{percent:g}", math.nan)):
            return percent, held
    return None


def accuracy_text(standings: Standings) -> str:
    sentences = [_misses(standings)]
    if held := range_held(standings):
        sentences.append(f"The {held[0]:g}% ranges held {held[1]:.0f}% of the actual values.")
    horizon = standings.results.manifest.get("selection", {}).get("horizon", 0)
    if horizon > standings.evaluation["horizon"]:
        sentences.append("This forecast looks further ahead than the tests, and may miss by more.")
    return " ".join(filter(None, sentences))


def _misses(standings: Standings) -> str:
    """Says how far off the top level and the bottom one were, beside the benchmark's misses."""
    chosen, benchmark, data = standings.chosen, standings.benchmark, standings.data
    top, bottom = data["levels"][0], data["levels"][-1]
    names = {bottom: f"the average {bottom.replace('*', ' and ')}", top: top_name(data)}
    levels = [level for level in dict.fromkeys([top, bottom]) if miss(standings, chosen, level)]
    if not levels:
        return ""
    misses = [f"{names[level]} by {miss(standings, chosen, level)}" for level in levels]
    misses[0] = misses[0].removeprefix("the series ")
    misses[0] += f" in a typical {period_name(data['frequency'])}"
    text = f"In {tests_text(standings)}, {standings.name(chosen)} missed {', and '.join(misses)}."
    if benchmark and benchmark.model != chosen.model:
        theirs = " and ".join(miss(standings, benchmark, level) for level in levels)
        text += f" {capitalised(standings.name(benchmark))} missed by {theirs}."
    return text + (_median_miss(standings, bottom) if bottom != top else "")


def _median_miss(standings: Standings, level: str) -> str:
    """Returns a sentence if a few small or new series make most of a level's average miss."""
    among = {"sample": "test", "level": level, **standings.chosen._asdict()}
    misses = pd.concat(part["wmape"] for part in standings.parts("series_metrics", **among))
    if not misses.mean() > _LOPSIDED * misses.median():
        return ""
    return (
        " A few small or new series can raise such an average: "
        f"{standings.name(standings.chosen)} missed half of them by "
        f"{misses.median():,.1f}% or less."
    )
