"""The statistical tests behind the verdicts."""

from hfcast.report.blocks import Notes, Section, Table, cut_note, numbers, p_values, texts
from hfcast.report.standings import Standings
from hfcast.report.wording import level_title

_MOST_ROWS = 500
_NAMES = {
    "diebold_mariano": "Diebold-Mariano",
    "wilcoxon_signed_rank": "Wilcoxon signed-rank",
    "wilcoxon_rank_sum": "Wilcoxon rank-sum",
    "friedman": "Friedman",
    "model_confidence_set": "Model confidence set",
}


def significance_section(standings: Standings) -> Section:
    bases = [(level_title(verdict["level"]), verdict["basis"]) for verdict in standings.verdicts]
    return Section(
        "Tests",
        "A lower score may be luck. These tests ask whether the differences are larger than "
        "chance would make them.",
        [Notes("What each verdict rests on", bases), accuracy_tests(standings)]
        if len(standings.ranked) > 1
        else [],
    )


def accuracy_tests(standings: Standings) -> Table | None:
    return tests_table(standings, "Tests of accuracy", standings.metric)


def tests_table(standings: Standings, title: str, subject: str) -> Table | None:
    table = standings.table("tests", subject=subject)
    if table.empty or table["p_value"].isna().all():
        return None
    made = table.dropna(subset="p_value")
    # If some must go, those over all series stay.
    rows = made.sort_values("level", key=lambda x: x != standings.levels[-1], kind="stable")
    rows = rows.head(_MOST_ROWS)
    columns = [
        texts("Test", rows["test"].replace(_NAMES)),
        texts("Level", rows["level"].map(level_title)),
        texts("Method", rows["a"]),
        texts("Against", rows["b"]),
        numbers("Statistic", rows["statistic"], ",.2f"),
        p_values("p", rows["p_value"]),
        p_values("Adjusted p", rows["p_adjusted"]),
        texts("Note", rows["note"]),
    ]
    note = "An adjusted p below 0.05 marks a real difference, allowing for the many comparisons."
    if len(made) < len(table):
        note += f" Left out for too little data: {len(table) - len(made):,}."
    return Table(title, columns, note + cut_note(len(made), "tests", _MOST_ROWS), is_folded=True)
