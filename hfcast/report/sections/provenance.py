"""What was fitted, which fallbacks were needed, and where the data and config came from."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import yaml

from hfcast.core.errors import counted, some_of
from hfcast.report.blocks import (
    MOST_ROWS,
    Listing,
    Notes,
    Section,
    TableBlock,
    cut_note,
    numbers,
    p_values,
    texts,
)
from hfcast.report.plain_names import top_name
from hfcast.report.sections.to_check import screened_chart
from hfcast.report.standings import Standings
from hfcast.report.wording import span_text
from hfcast.results.store import Results

_LONGEST_CONFIG = 200_000  # characters
_Dumper: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def fits_section(standings: Standings) -> Section:
    return Section(
        "Fits and fallbacks",
        "When a model cannot be fitted to a series, a simpler one stands in, and is listed here.",
        [screened_chart(standings), _fallbacks(standings), _coefficients(standings)],
    )


def about_section(results: Results) -> Section:
    manifest, data = results.manifest, results.manifest["data"]
    entries = [
        *data_entries(data),
        *(("" if place else "Read", note) for place, note in enumerate(data["notes"][:MOST_ROWS])),
        ("Software", ", ".join(f"{k} {v}" for k, v in manifest["versions"].items() if v)),
    ]
    config = yaml.dump(manifest["config"], Dumper=_Dumper, sort_keys=False, allow_unicode=True)
    if len(config) > _LONGEST_CONFIG:
        config = f"{config[:_LONGEST_CONFIG]}\n# Cut short. run.json has the rest."
    return Section(
        "Data and config",
        "Where the figures come from, and the settings that repeat this result.",
        [Notes("The data", entries), Listing("The config, with every default spelt out", config)],
    )


def data_entries(data: Mapping[str, Any]) -> list[tuple[str, str]]:
    span = span_text([data["start"], data["end"]], data["frequency"])
    entries = {
        "Source": data["source"],
        "Credit": data["credit"],
        "Values": f"{data['value']}: {data['series']:,} series, {data['frequency']}, {span}",
    }
    return [(term, text) for term, text in entries.items() if text]


def _fallbacks(standings: Standings) -> TableBlock | Notes:
    found = [
        _fallen_back(table)
        for table in map(standings.table, ("fits", "inner_fits", "weights", "temporal_fits"))
        if len(table)
    ]
    listed = pd.concat(found) if found else pd.DataFrame(columns=["model"])
    # The members of auto stand in for each other. Its own row says when that was not enough.
    listed = listed[listed["model"].isin([method.model for method in standings.ranked])]
    if len(listed) and len(launches := standings.table("launches")):
        listed = listed[~listed["series"].isin(launches["series"])]
    if listed.empty:
        return Notes("Fallbacks", [("", "None was needed.")])
    groups = listed.groupby(["model", "fallback"], sort=False)["series"].unique()
    rows = groups.head(MOST_ROWS).reset_index()
    columns = [
        texts("Model", rows["model"]),
        numbers("Series", rows["series"].map(len), ",.0f"),
        texts("Which", [some_of(list(names), 3) for names in rows["series"]]),
        texts("Reason", rows["fallback"]),
    ]
    return TableBlock("Fallbacks", columns, cut_note(len(groups), "fits"))


def _fallen_back(fits: pd.DataFrame) -> pd.DataFrame:
    rows = fits[fits["fallback"] != ""]
    if "frequency" in rows:
        rows = rows.assign(fallback=rows["frequency"] + " sums: " + rows["fallback"])
    return rows[["model", "series", "fallback"]].drop_duplicates()


def _coefficients(standings: Standings) -> TableBlock | None:
    table = standings.table(
        "coefficients",
        model=[method.model for method in standings.lines()],
        series=standings.table("series", level="total")["series"].tolist(),
    )
    if table.empty:
        return None
    table = table[table["origin"] == table["origin"].max()]
    rows = table.head(MOST_ROWS)
    forms = {
        "estimate": ("Estimate", ",.6g"),
        "standard_error": ("Standard error", ",.6g"),
        "t_statistic": ("t", ",.2f"),
        "harmonic_share": ("Share of seasonal variance (%)", ".2f"),
    }
    columns = [texts("Model", rows["model"]), texts("Term", rows["term"])]
    columns += [
        numbers(heading, rows[name], form)
        for name, (heading, form) in forms.items()
        if name in rows and rows[name].notna().any()
    ]
    if "p_value" in rows:
        columns.append(p_values("p", rows["p_value"]))
    models = counted(table["model"].nunique(), "leading model")
    note = f"The latest fit to {top_name(standings.data)}, for {models}."
    return TableBlock("Coefficients", columns, note + cut_note(len(table), "coefficients"), True)
