"""The one verdict that a reader gets first, drawn from the tests of every level."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from hfcast.core.errors import counted
from hfcast.core.names import BASE, FEWEST_CASES, TOTAL_LEVEL, Method
from hfcast.report.plain_names import capitalised, periods_text, top_name
from hfcast.report.standings import Standings

_MOST_NAMED = 3  # rival models in a sentence
_RECONCILING = {
    "helped": "Making the forecasts add up also made the leading model more accurate.",
    "hurt": "Making the forecasts add up cost the leading model some accuracy.",
}


class Conclusion(NamedTuple):
    answer: str  # a word or three
    text: str


class _Position(NamedTuple):
    """Whether the chosen method is ahead, tied, behind or untested at one hierarchy level."""

    kind: Literal["untested", "ahead", "tied", "behind"]
    rivals: str = ""


def conclusion(standings: Standings) -> Conclusion:
    *levels, overall = standings.verdicts
    position = _position(standings, overall)
    answer, text = _overall(standings, position)
    sentences = [text, *_exceptions(standings, levels, position), *_adding_up(standings, overall)]
    return Conclusion(answer, " ".join(sentences))


def _other_models(standings: Standings, methods: list[Method]) -> list[str]:
    """Returns the names of these methods' models, leaving out the chosen method's model.

    Other reconciliations of the chosen model do not count as rivals.
    """
    names = (standings.name(each) for each in methods if each.model != standings.chosen.model)
    return list(dict.fromkeys(names))


def _not_ruled_out(standings: Standings, verdict: dict[str, Any]) -> list[Method]:
    labels = {method.label: method for method in standings.ranked}
    return [labels[label] for label in (verdict["best"], *verdict["tied"])]


def _position(standings: Standings, verdict: dict[str, Any]) -> _Position:
    if not verdict["tested"]:
        return _Position("untested")
    standing = _not_ruled_out(standings, verdict)
    if standings.chosen not in standing:
        is_sibling = standing[0].model == standings.chosen.model
        name = standings.full_name if is_sibling else standings.name
        return _Position("behind", name(standing[0]))
    rivals = _other_models(standings, standing)
    return _Position("tied", _listed(rivals)) if rivals else _Position("ahead")


def _overall(standings: Standings, position: _Position) -> Conclusion:
    name, best = standings.name(standings.chosen), standings.name(standings.ranked[0])
    lowest = f"{capitalised(best)} had the lowest error"
    if standings.data["series"] > 1:
        lowest += " over all the series"
    others = _other_models(standings, standings.ranked)
    if not others and position.kind != "behind":
        return Conclusion("No contest", f"{capitalised(name)} is the only model that was tried.")
    used = f" The forecast comes from {name}." if best != name else ""
    if position.kind == "untested":
        tests = _tests_that_count(standings)
        return Conclusion(
            "Untested",
            f"{lowest}, but {tests} cannot tell skill from luck.{used} "
            + _how_to_get_a_verdict(standings),
        )
    if position.kind == "tied":
        doubt = "that may be luck" if used else f"{position.rivals} may be as good"
        return Conclusion("Among the best", f"{lowest}, but {doubt}.{used}")
    if position.kind == "behind":
        answer, winner, loser = "Not the best", position.rivals, "the method used"
    else:
        answer, winner = "The best model", name
        loser = _listed(others) if len(others) <= _MOST_NAMED else "every other model"
    text = f"{capitalised(winner)} was more accurate than {loser}, beyond what luck explains."
    return Conclusion(answer, text)


def _how_to_get_a_verdict(standings: Standings) -> str:
    """Returns advice on the settings that give enough test windows to compare methods.

    For short data it suggests a shorter horizon, to fit within the periods now held out.
    """
    text = f"A verdict takes {FEWEST_CASES} tests that do not overlap: raise evaluation.origins."
    horizon = standings.evaluation.get("horizon", 1)
    shorter = max(len(standings.evaluation["origins"]) * horizon // FEWEST_CASES, 1)
    if shorter >= horizon:
        return text
    needed = periods_text(FEWEST_CASES * horizon, standings.data["frequency"])
    text += f" If the history cannot spare {needed}, also lower evaluation.horizon to {shorter}"
    selection = standings.results.manifest.get("selection")
    return text + (f", with forecast.horizon at {selection['horizon']}." if selection else ".")


def _tests_that_count(standings: Standings) -> str:
    """Returns a phrase such as "12 tests", with the number of usable tests if that is fewer.

    Some may overlap, or lack a method's score. Earlier releases did not record how many.
    """
    made = len(standings.evaluation["origins"])
    usable = standings.verdicts[-1].get("windows", made)
    if usable == made:
        return counted(made, "test")
    return f"{counted(made, 'test')}, which count as {usable},"


def _exceptions(standings: Standings, levels: list[dict[str, Any]], usual: _Position) -> list[str]:
    """Returns sentences on the hierarchy levels where the chosen method's result is not `usual`.

    Levels with the same result share a sentence.
    """
    if usual.kind == "ahead" and {_position(standings, each).kind for each in levels} == {"tied"}:
        return ["That is over all the series together: no level alone has enough to show it."]
    is_lowest = usual.kind == "untested" and standings.chosen.model == standings.ranked[0].model
    places: dict[str, list[str]] = {}
    for verdict in levels:
        position = _position(standings, verdict)
        if position.kind in ("untested", usual.kind):
            continue
        # Too few windows can hint at a winner or a loser, but a tie then says nothing.
        if position.kind == "tied" and verdict["provisional"]:
            continue
        if position.kind == "ahead" and verdict["provisional"] and is_lowest:  # as was just said
            continue
        name = standings.name(standings.chosen)
        text = {
            "ahead": f"{name} did best",
            "tied": f"{position.rivals} may be as good"
            if usual.kind == "ahead"
            else f"{name} is among the best",
            "behind": f"{position.rivals} did better",
        }[position.kind]
        if verdict["provisional"]:
            text += ", though on too few tests to be sure"
        level = verdict["level"]
        place = f"for {top_name(standings.data)} alone" if level == TOTAL_LEVEL else f"by {level}"
        places.setdefault(text, []).append(place)
    return [f"{capitalised(_listed(where))}, {text}." for text, where in places.items()]


def _adding_up(standings: Standings, verdict: dict[str, Any]) -> Iterator[str]:
    if verdict["provisional"]:
        return
    if verdict["reconciling"] in _RECONCILING:
        yield _RECONCILING[verdict["reconciling"]]
    own = [
        each for each in _not_ruled_out(standings, verdict) if each.model == standings.chosen.model
    ]
    if sum(each.reconciliation != BASE for each in own) > 1:
        yield "The tests do not settle which way of making the forecasts add up is best."


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
