"""The tables and cards of `hfcast explore`."""

from hfcast.core.errors import counted
from hfcast.report.blocks import (
    MOST_ROWS,
    Card,
    TableBlock,
    Tabs,
    cut_note,
    numbers,
    numbers_by_row,
    p_values,
    texts,
)
from hfcast.report.plain_names import capitalised, top_name
from hfcast.report.wording import span_text, time_texts
from hfcast.results.store import Results

_TESTS = {
    "kpss": "KPSS",
    "durbin_watson": "Durbin-Watson",
    "breusch_godfrey": "Breusch-Godfrey",
    "terasvirta": "Teräsvirta",
    "mcleod_li": "McLeod-Li",
    "threshold_lr": "Threshold likelihood ratio",
}
_STATISTICS = (
    "mean",
    "deviation",
    "minimum",
    "lower_quartile",
    "median",
    "upper_quartile",
    "maximum",
)


def exploration_cards(results: Results) -> list[Card]:
    data, summary = results.manifest["data"], results.table("summary")
    total = results.manifest["detailed"][0]
    span = span_text([data["start"], data["end"]], data["frequency"])
    cards = [Card("How much data?", counted(int(summary["count"].max()), "period"), f"{span}.")]
    diagnostics = results.table("diagnostics", series=total).dropna(subset="statistic")
    for question, test in {
        "How strong is the season?": "seasonal_strength",
        "How strong is the trend?": "trend_strength",
    }.items():
        rows = diagnostics[diagnostics["test"].str.startswith(test)]
        if len(rows):
            first = rows.iloc[0]
            cards.append(Card(question, f"{first['statistic']:.2f} of 1", first["reading"]))
    gapped = int((summary["missing"] > 0).sum())
    outliers = counted(len(results.table("outliers", series=total)), "outlier")
    answer = f"Gaps in {gapped:,} series" if gapped else "No gaps"
    return [*cards, Card("Is it clean?", answer, f"{capitalised(top_name(data))} has {outliers}.")]


def diagnostics_tabs(results: Results) -> Tabs | None:
    tables = []
    for name, rows in results.table("diagnostics").groupby("series", sort=False):
        columns = [
            texts("Test", [_TESTS.get(test, _spelt(test)) for test in rows["test"]]),
            texts("Reading", rows["reading"]),
            numbers("Statistic", rows["statistic"], ",.3f"),
            p_values("p", rows["p_value"]),
        ]
        tables.append(TableBlock(str(name), columns))
    return Tabs(tables) if tables else None


def summary_table(results: Results) -> TableBlock:
    table = results.table("summary")
    rows = table.head(MOST_ROWS)
    counts = ("count", "missing", "zeros", "negatives")
    columns = [
        texts("Series", rows["series"]),
        *(numbers(_spelt(name), rows[name], ",.0f") for name in counts),
        *numbers_by_row({_spelt(name): rows[name] for name in _STATISTICS}),
    ]
    return TableBlock("Summary statistics", columns, cut_note(len(table), "summary"))


def gaps_table(results: Results) -> TableBlock | None:
    table, frequency = results.table("gaps"), results.manifest["data"]["frequency"]
    if table.empty:
        return None
    rows = table.sort_values("length", ascending=False, kind="stable").head(MOST_ROWS)
    columns = [
        texts("Series", rows["series"]),
        texts("From", time_texts(rows["start"], frequency)),
        texts("To", time_texts(rows["end"], frequency)),
        numbers("Periods", rows["length"], ",.0f"),
    ]
    return TableBlock("Gaps", columns, cut_note(len(table), "gaps"), is_half=True)


def outliers_table(results: Results) -> TableBlock | None:
    table = results.table("outliers")
    if table.empty:
        return None
    rows = table.head(MOST_ROWS)
    columns = [
        texts("Series", rows["series"]),
        texts("Period", time_texts(rows["time"], results.manifest["data"]["frequency"])),
        *numbers_by_row({"Value": rows["value"], "Expected": rows["replacement"]}),
    ]
    return TableBlock("Outliers", columns, cut_note(len(table), "outliers"), is_half=True)


def _spelt(name: str) -> str:
    return name.replace("_", " ").capitalize()
