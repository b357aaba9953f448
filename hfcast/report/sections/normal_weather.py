"""The history in normal weather, and the growth that is left."""

from hfcast.core.errors import some_of
from hfcast.report.blocks import Section, TableBlock, numbers, texts
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.palette import COLOURS, MUTED
from hfcast.report.plain_names import top_name
from hfcast.report.standings import Standings

_MOST_POINTS = 200  # with more periods, the chart shows monthly averages


def normal_weather_section(standings: Standings) -> Section:
    years = standings.table("normalised_years", level="total")
    if years.empty:
        return Section("Normal weather", "", [])
    columns = [
        texts("Year", years["year"]),
        numbers("Periods", years["periods"], ",.0f"),
        numbers("Actual", years["actual"]),
        numbers("Normalised", years["normalised"]),
        numbers("Growth (%)", years["actual_growth"], ",.1f"),
        numbers("Normalised growth (%)", years["normalised_growth"], ",.1f"),
    ]
    note = "Averages per period. Growth is on the same periods a year earlier."
    names = some_of(standings.results.manifest["config"]["output"]["normalise"])
    lead = (
        f"What {top_name(standings.data)} would have been, had {names} been usual for the time of "
        "year. The file “normalised” has every series and period."
    )
    return Section(
        "Normal weather", lead, [_chart(standings), TableBlock("By year", columns, note)]
    )


def _chart(standings: Standings) -> Chart:
    rows = standings.table("normalised", level="total").set_index("time")[["actual", "normalised"]]
    caption = "Where the lines part, the weather was unusual."
    if len(rows) > _MOST_POINTS:
        rows, caption = rows.resample("MS").mean(), f"Monthly averages. {caption}"
    times = rows.index.to_numpy("datetime64[s]")
    marks = [
        Line(times, rows["normalised"].to_numpy(), Style(COLOURS[0]), "normalised"),
        Line(times, rows["actual"].to_numpy(), Style(MUTED, width=1.1), "actual"),
    ]
    panel = Subplot(marks, "", standings.data["value"])
    return Chart("normalised", "The history in normal weather", caption, [panel])
