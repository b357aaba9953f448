"""What the viewer says beside a series: its checks, overrides, launch, effects and summaries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from hfcast.core.errors import counted
from hfcast.core.formatting import number_texts, rounded
from hfcast.core.long_tables import concatenate
from hfcast.report.blocks import LONGEST_TEXT
from hfcast.report.standings import Standings
from hfcast.report.wording import span_text, time_texts

_MOST_OF_A_KIND = 4  # notes on one series
_Note = tuple[str, str]  # the series, and the text


def series_notes(standings: Standings, names: Sequence[str]) -> list[list[tuple[str, str]]]:
    """Returns each series' notes, as a heading and a text."""
    kinds = {
        "To check": _checks,
        "Adjusted": _adjustments,
        "Launch": _launches,
        "Out of stock": _lost_demand,
        "Effect": _effects,
        "Summary": _summaries,
    }
    notes = defaultdict(list)
    for heading, find in kinds.items():
        texts = defaultdict(list)
        for name, text in find(standings, list(names)):
            texts[name].append(text[: 2 * LONGEST_TEXT].replace("`", ""))
        for name, own in texts.items():
            rest = [f"And {len(own) - _MOST_OF_A_KIND:,} more."] if own[_MOST_OF_A_KIND:] else []
            notes[name].append((heading, " ".join([*own[:_MOST_OF_A_KIND], *rest])))
    return [notes[name] for name in names]


def _checks(standings: Standings, names: list[str]) -> Iterator[_Note]:
    rows = concatenate(
        [standings.table(table, series=names) for table in ("checks", "more_checks")]
    )
    for row in rows.to_dict("records"):
        yield row["series"], f"It {row['reason']}. {row.get('advice', '')}".strip()


def _adjustments(standings: Standings, names: list[str]) -> Iterator[_Note]:
    if (table := standings.table("adjustments", series=names)).empty:
        return
    spans = table.groupby(["adjustment", "series", "change", "reason"])["time"].agg(["min", "max"])
    for (_, name, change, reason), *ends in spans.itertuples():
        text = f"{span_text(ends, standings.data['frequency'])}: {change}"
        yield name, f"{text} ({reason})." if reason else f"{text}."


def _launches(standings: Standings, names: list[str]) -> Iterator[_Note]:
    for row in standings.table("launches", series=names).to_dict("records"):
        [start] = time_texts([row["start"]], standings.data["frequency"])
        how = "It replaces" if row["kind"] == "replaces" else "It is forecast as like"
        yield row["series"], f"{how} {row['source']}, from {start}."


def _lost_demand(standings: Standings, names: list[str]) -> Iterator[_Note]:
    if (table := standings.table("lost_demand", series=names)).empty:
        return
    for name, periods, lost in table.groupby("series")["lost"].agg(["size", "sum"]).itertuples():
        yield name, f"About {rounded(lost, 3)} went unsold, in {counted(periods, 'marked period')}."


def _effects(standings: Standings, names: list[str]) -> Iterator[_Note]:
    for row in standings.table("effects", series=names).to_dict("records"):
        form = "{:z,.2f}" if row["kind"] == "elasticity" else "{:z,.1f}%"
        size, low, high = (form.format(row[name]) for name in ("effect", "low", "high"))
        yield row["series"], f"The {row['kind']} of {row['regressor']} is {size} ({low} to {high})."


def _summaries(standings: Standings, names: list[str]) -> Iterator[_Note]:
    """Yields a note on each series' first forecast of each summary, such as a peak or a total.

    Only the results of a forecast have such notes.
    """
    table = standings.table("summaries", series=names)
    if table.empty or "selection" not in standings.results.manifest:
        return
    percent = standings.main_interval
    bounds = [f"{side}_{percent:g}" for side in ("lo", "hi")] if percent else []
    for row in table.drop_duplicates(["summary", "series"]).to_dict("records"):
        mean, *ends = number_texts([row[name] for name in ("mean", *bounds)])
        span = span_text([row["start"], row["end"]], standings.data["frequency"])
        within = f", and {percent:g}% likely between {ends[0]} and {ends[1]}" if ends else ""
        yield row["series"], f"{row['summary']}, {span}: {mean}{within}."
