"""The first screen: the headline, the cards, the verdict and the warnings."""

import math

from hfcast.core.errors import counted
from hfcast.core.names import ALL_LEVELS, metric_name
from hfcast.report.blocks import MOST_ROWS, Card, Notes
from hfcast.report.conclusion import conclusion
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.past_accuracy import accuracy_text, miss, range_held, tests_text
from hfcast.report.plain_names import capitalised, period_name, top_name
from hfcast.report.standings import Standings
from hfcast.report.wording import level_title, skill_metric
from hfcast.results.store import Results, split_warnings


def headline(standings: Standings) -> str:
    name = capitalised(standings.full_name(standings.chosen))
    if len(standings.ranked) == 1:
        return f"{name} is the only method tried"
    return f"{name} has the lowest error"


def backtest_summary(standings: Standings) -> str:
    return (
        f"{counted(len(standings.ranked), 'method')} forecast "
        f"{counted(standings.data['series'], 'series', 'series')} of {standings.data['value']}, "
        f"in {tests_text(standings)}."
    )


def backtest_cards(standings: Standings) -> list[Card]:
    found = [_certainty(standings), _miss(standings), _gain(standings), _intervals(standings)]
    return [card for card in found if card]


def forecast_cards(standings: Standings, summary: ForecastSummary) -> list[Card]:
    found = [_change(summary), _miss(standings), _intervals(standings), _to_check(standings)]
    return [card for card in found if card]


def trust_notes(standings: Standings) -> Notes:
    entries = {"Past misses": accuracy_text(standings), "Verdict": conclusion(standings).text}
    shown = [(term, text) for term, text in entries.items() if text]
    return Notes("How far to trust it", shown)


def verdict_notes(standings: Standings) -> Notes:
    """Returns each level's verdict in full, with what it rests on."""
    *levels, overall = (
        (level_title(verdict["level"]), f"{verdict['text']} Basis: {verdict['basis']}.")
        for verdict in standings.verdicts
    )
    return Notes("Verdict by level", [overall, *levels])


def warning_notes(results: Results) -> Notes | None:
    warnings = split_warnings(results)[0]
    entries = [("", warning) for warning in warnings[:MOST_ROWS]]
    return Notes(counted(len(warnings), "warning"), entries, "warning") if entries else None


def _certainty(standings: Standings) -> Card:
    tests = counted(len(standings.evaluation["origins"]), "test")
    return Card("How sure is that?", conclusion(standings).answer, f"On the evidence of {tests}.")


def _change(summary: ForecastSummary) -> Card | None:
    change = summary.change()
    if change is None:
        return None
    subject = f"For {change.part}, on" if change.part else "On"
    return Card("Up or down?", change.amount, f"{subject} {change.against}.")


def _miss(standings: Standings) -> Card | None:
    data = standings.data
    size = miss(standings, standings.chosen, data["levels"][0])
    detail = f"For {top_name(data)}, in a typical {period_name(data['frequency'])} of the tests."
    return Card("How far off has it been?", size, detail) if size else None


def _gain(standings: Standings) -> Card | None:
    scores = standings.scores([standings.chosen], ALL_LEVELS).iloc[0].to_dict()
    metric, benchmark = skill_metric(standings.metric, scores), standings.benchmark
    skill = scores.get(metric, math.nan)
    if benchmark is None or benchmark == standings.chosen or math.isnan(skill):
        return None
    name = metric_name(metric.removesuffix("_skill"))
    average = " of the average series" if len(standings.levels) > 1 else ""
    return Card(
        "Against the benchmark?",
        f"{abs(skill):,.1f}% {'better' if skill >= 0 else 'worse'}",
        f"Than {standings.name(benchmark)}, by the error ({name}){average}.",
    )


def _intervals(standings: Standings) -> Card | None:
    if not (held := range_held(standings)):
        return None
    detail = f"That share of the actual values fell inside its {held[0]:g}% ranges."
    return Card("Have its ranges held?", f"{held[1]:.0f}% inside", detail)


def _to_check(standings: Standings) -> Card | None:
    series, warnings = len(standings.table("checks")), len(split_warnings(standings.results)[0])
    found = [counted(series, "series", "series")] if series else []
    if warnings:
        found.append(counted(warnings, "warning"))
    if found:
        return Card("What to check?", ", ".join(found), "See the yellow notes below.")
    if "checks" not in standings.results.table_names:  # the first release made no such check
        return None
    return Card("What to check?", "Nothing flagged", "No series or setting raised a warning.")
