"""Which parts each kind of results folder shows, and in what order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from hfcast.core.errors import counted
from hfcast.report.blocks import MOST_ROWS, Block, Notes, Page, Section
from hfcast.report.conclusion import conclusion
from hfcast.report.figures.palette import Palette
from hfcast.report.forecast_summary import ForecastSummary
from hfcast.report.plain_names import top_name
from hfcast.report.sections import comparison, exploration, forecast_charts, headline, patterns
from hfcast.report.sections.accuracy import accuracy_section, weights_section
from hfcast.report.sections.coarser_periods import coarser_section
from hfcast.report.sections.error_breakdown import errors_section
from hfcast.report.sections.gap_experiment import gaps_section
from hfcast.report.sections.leaderboard import leaderboard_section, leaders_table, score_glossary
from hfcast.report.sections.model_charts import models_section
from hfcast.report.sections.normal_weather import normal_weather_section
from hfcast.report.sections.peaks_and_totals import summaries_section
from hfcast.report.sections.planning import worklist_section
from hfcast.report.sections.provenance import about_section, fits_section
from hfcast.report.sections.rounds import adjustments_table, track_record_section
from hfcast.report.sections.significance import significance_section, timing_section
from hfcast.report.sections.to_check import checks_notes
from hfcast.report.sections.what_drives import drivers_section
from hfcast.report.standings import Standings
from hfcast.report.viewer import series_viewer
from hfcast.results.store import Results

_MOST_GROUPS = 12
_MOST_GROUPS_WITH_FIGURES = 3


def build_page(
    results: Results, when_built: Callable[[Sequence[Block | None]], None] = lambda blocks: None
) -> Page:
    """Builds the page of a results folder.

    `when_built` is given each section's blocks while the later sections are still to come.
    """
    builders = {"run": _run, "forecast": _forecast, "compare": _compare, "explore": _explore}
    page, sections = builders[results.manifest["kind"]](results), []
    when_built(page.opening)
    for section in page.sections:
        when_built(section.blocks)
        sections.append(section)
    return replace(page, sections=sections)


def _run(results: Results) -> Page:
    standings = Standings(results, Palette())
    opening: list[Block | None] = [
        headline.trust_notes(standings),
        leaders_table(standings),
        forecast_charts.latest_window_chart(standings),
        headline.warning_notes(results),
    ]

    def sections() -> Iterator[Section]:
        backtest = _backtest_sections(standings)
        yield from islice(backtest, 3)
        yield _series_section(results, standings, *forecast_charts.worst_series(standings))
        yield summaries_section(standings)
        yield coarser_section(standings)
        yield normal_weather_section(standings)
        yield from backtest

    lead, cards = headline.backtest_summary(standings), headline.backtest_cards(standings)
    return Page(headline.headline(standings), lead, cards, opening, sections())


def _forecast(results: Results) -> Page:
    standings = Standings(results, Palette())
    summary = ForecastSummary(standings)
    opening: list[Block | None] = [
        forecast_charts.total_fan_chart(standings),
        forecast_charts.total_table(standings, summary),
        headline.trust_notes(standings),
        checks_notes(standings),
        headline.warning_notes(results),
        adjustments_table(standings, summary),
        forecast_charts.parts_table(standings, summary),
    ]

    def sections() -> Iterator[Section]:
        yield summaries_section(standings)
        yield coarser_section(standings)
        yield worklist_section(standings)
        yield track_record_section(standings)
        yield drivers_section(standings)
        yield normal_weather_section(standings)
        charts = [
            forecast_charts.largest_fan_chart(standings),
            forecast_charts.latest_window_chart(standings),
        ]
        yield _series_section(results, standings, *charts)
        yield from _backtest_sections(standings)

    lead, cards = " ".join(summary.sentences()), headline.forecast_cards(standings, summary)
    return Page(summary.headline(), lead, cards, opening, sections())


def _compare(results: Results) -> Page:
    everything, palette = results.manifest["groups"], Palette()
    groups = sorted(everything, key=lambda group: -len(group["runs"]))[:_MOST_GROUPS]
    standings = [Standings(results, palette, group) for group in groups]
    sections = []
    for number, (group, own) in enumerate(zip(groups, standings, strict=True), start=1):
        is_joint = len(group["runs"]) > 1 or len(groups) == 1
        in_full = is_joint and number <= _MOST_GROUPS_WITH_FIGURES
        sections.append(comparison.group_section(own, group["name"], number, in_full))
    lead = "A level's score is the mean over its series. Lower is better, unless it says otherwise."
    sections.append(Section("Scores", lead, [score_glossary(standings[0])]))
    reasons = [("", reason) for reason in results.manifest["reasons"][-MOST_ROWS:]]
    opening: list[Block | None] = [
        comparison.runs_table(results),
        headline.warning_notes(results),
        Notes("What can be compared", reasons, is_half=True) if reasons else None,
        comparison.runs_chart(results),
    ]
    runs = counted(sum(len(group["runs"]) for group in everything), "run")
    if len(groups) == 1:
        only = standings[0]
        lead = f"Over {runs}. {conclusion(only).text}"
        return Page(headline.headline(only), lead, headline.backtest_cards(only), opening, sections)
    lead = "Runs on the same data and test windows are ranked together; others only by skill."
    if len(groups[0]["runs"]) > 1:
        lead = f"Across {groups[0]['name']}: {conclusion(standings[0]).text} {lead}"
    if len(groups) < len(everything):
        lead += f" The largest {len(groups)} groups have a section below."
    return Page(f"{runs}, on {len(everything)} sets of test data", lead, [], opening, sections)


def _explore(results: Results) -> Page:
    data, detailed = results.manifest["data"], results.manifest["detailed"]
    total, top = detailed[0], top_name(data)
    opening: list[Block | None] = [
        patterns.history_chart(results, total),
        patterns.components_chart(results, total),
        headline.warning_notes(results),
    ]
    which = f" They cover {top} and the {len(detailed) - 1} largest series." if detailed[1:] else ""
    sections = [
        Section(
            "Seasons",
            f"The patterns that repeat in {top}, and how much its past says about its future.",
            [
                *patterns.season_charts(results, total),
                patterns.autocorrelation_chart(results, total),
                patterns.differences_chart(results, total),
            ],
        ),
        Section(
            "Diagnostics",
            f"Tests that suggest which models may suit, each with a plain reading.{which}",
            [exploration.diagnostics_tabs(results)],
        ),
        Section(
            "Summary",
            "The size and spread of each series, and the values that are missing or unusual.",
            [
                exploration.summary_table(results),
                exploration.gaps_table(results),
                exploration.outliers_table(results),
            ],
        ),
        _series_section(results, None, patterns.largest_chart(results)),
        about_section(results),
    ]
    title = f"{data['series']:,} {data['frequency'].replace('_', ' ')} series of {data['value']}"
    lead = "What the data looks like, before any model is fitted."
    return Page(title, lead, exploration.exploration_cards(results), opening, sections)


def _backtest_sections(standings: Standings) -> Iterator[Section]:
    makers = (
        leaderboard_section,
        accuracy_section,
        errors_section,
        models_section,
        weights_section,
        gaps_section,
        significance_section,
        timing_section,
        fits_section,
    )
    yield from (make(standings) for make in makers)
    yield about_section(standings.results)


def _series_section(results: Results, standings: Standings | None, *more: Block | None) -> Section:
    viewer, held = series_viewer(results, standings)
    shown = "history, forecast and intervals" if standings else "history"
    return Section("Series", f"Look up a series' {shown}.{held}", [viewer, *more])
