"""The first screen: which method, how sure, and how accurate."""

import math

from hfcast.core.errors import counted
from hfcast.core.formatting import number_texts
from hfcast.core.names import ALL_LEVELS, metric_name
from hfcast.report.blocks import MOST_ROWS, Card, Notes
from hfcast.report.standings import Standings
from hfcast.report.wording import level_title, skill_metric
from hfcast.results.store import Results


def headline(standings: Standings) -> str:
    if len(standings.ranked) == 1:
        return f"{standings.chosen.label} is the only method tried"
    return f"{standings.chosen.label} has the lowest error"


def backtest_summary(standings: Standings) -> str:
    evaluation = standings.evaluation
    return (
        f"{counted(len(standings.ranked), 'method')} forecast "
        f"{counted(standings.data['series'], 'series', 'series')} of {standings.data['value']}, "
        f"{counted(evaluation['horizon'], 'period')} ahead, in "
        f"{counted(len(evaluation['origins']), 'test window')} of held-out data. "
        f"The ranking is by {metric_name(standings.metric)}."
    )


def cards(standings: Standings) -> list[Card]:
    scores = standings.scores([standings.chosen], ALL_LEVELS).iloc[0].to_dict()
    found = [
        _certainty(standings),
        _miss(standings, scores),
        _gain(standings, scores),
        _intervals(standings, scores),
    ]
    return [card for card in found if card]


def verdict_notes(standings: Standings, is_half: bool = False) -> Notes:
    entries = [(level_title(v["level"]), v["text"]) for v in standings.verdicts]
    if len(entries) == 1:
        return Notes("Verdict", [("", entries[0][1])], is_half=is_half)
    return Notes("Verdict by level", [entries[-1], *entries[:-1]], is_half=is_half)


def warning_notes(results: Results) -> Notes | None:
    entries = [("", warning) for warning in results.warnings[:MOST_ROWS]]
    return Notes(counted(len(results.warnings), "warning"), entries, "warning") if entries else None


def _certainty(standings: Standings) -> Card:
    verdict, label = standings.verdicts[-1], standings.chosen.label
    rivals = counted(len(verdict["tied"]), "other method")
    if len(standings.ranked) == 1:
        answer, detail = "No contest", "Add models to the config to compare them."
    elif not verdict["tested"]:
        answer, detail = "Untested", "There are too few test windows to tell skill from luck."
    elif label not in (verdict["best"], *verdict["tied"]):
        answer, detail = "Not the best", f"{verdict['best']} was more accurate in the tests."
    elif verdict["provisional"]:
        answer = "Provisional"
        detail = "It rests on few test windows" + (
            f", and {rivals} may be as good." if verdict["tied"] else "."
        )
    elif verdict["tied"]:
        answer, detail = "Among the best", f"The tests cannot tell it from {rivals}."
    else:
        answer, detail = "Clear winner", "It beats every other method by more than chance would."
    return Card("How sure is the choice?", answer, detail)


def _miss(standings: Standings, scores: dict[str, float]) -> Card:
    question = "How far off was it?"
    if math.isnan(scores["wmape"]):
        return Card(question, number_texts([scores["mae"]])[0], "The average miss (MAE).")
    detail = "The misses as a share of the actual values (weighted MAPE)"
    if len(standings.levels) > 1:
        top = standings.scores([standings.chosen], standings.levels[0])["wmape"]
        detail = "Weighted MAPE of the average series"
        if top.notna().all():
            detail += f"; {top.item():,.1f}% for the total"
    return Card(question, f"{scores['wmape']:,.1f}%", f"{detail}.")


def _gain(standings: Standings, scores: dict[str, float]) -> Card | None:
    metric = skill_metric(standings.metric, scores)
    skill = scores.get(metric, math.nan)
    if standings.benchmark in (None, standings.chosen) or math.isnan(skill):
        return None
    name = metric_name(metric.removesuffix("_skill"))
    average = ", for the average series" * (len(standings.levels) > 1)
    return Card(
        "Against the benchmark?",
        f"{abs(skill):,.1f}% {'better' if skill >= 0 else 'worse'}",
        f"Its {name} beside that of {standings.evaluation['benchmark']}{average}.",
    )


def _intervals(standings: Standings, scores: dict[str, float]) -> Card | None:
    for percent in sorted(standings.evaluation["intervals"], key=lambda percent: abs(percent - 80)):
        if not math.isnan(held := scores.get(f"coverage_{percent:g}", math.nan)):
            detail = f"That share of the actual values fell inside its {percent:g}% interval."
            return Card("Did the intervals hold?", f"{held:.0f}% inside", detail)
    return None
