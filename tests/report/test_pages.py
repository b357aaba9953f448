from base64 import b64encode
from html import unescape

import numpy as np
import pytest

from hfcast.commands.explore import explore as explore_command
from hfcast.commands.forecast import forecast as forecast_command
from hfcast.report.blocks import TableBlock, Tabs
from hfcast.report.figures.chart import Chart, Line
from hfcast.report.pages import build_page
from hfcast.report.write import write_report
from hfcast.results.store import load_results
from tests.report.made_reports import KEYS, publish, sales

QUIET = {"output": {"figures": False}}
ALONE = {"hierarchy": None, "reconcile": []}


def figures(results):
    return {path.stem: path.read_bytes() for path in (results.folder / "figures").iterdir()}


def html(results):
    return (results.folder / "report.html").read_text(encoding="utf-8")


def blocks(results, kind):
    page = build_page(results)
    found = [*page.opening, *(block for section in page.sections for block in section.blocks)]
    return [block for block in found if isinstance(block, kind)]


def charts(results):
    return {chart.name: chart for chart in blocks(results, Chart)}


def test_every_figure_is_a_png_that_the_page_embeds_once(each_kind):
    page, images = html(each_kind), figures(each_kind)
    assert len(images) == page.count("<img ") >= 5
    for png in images.values():
        assert png.startswith(b"\x89PNG")
        assert page.count(b64encode(png).decode()) == 1


@pytest.mark.parametrize(
    ("kind", "wanted"),
    [
        ("run", "training_and_test reconciliation worst_series skill skill_crps ranks_1 weights"),
        ("run", "timings timings_reconciled coverage errors_by_step errors_by_origin"),
        ("forecast", "forecast_total forecast_largest test_window error_histogram"),
        (
            "explore",
            "history components seasonal_4 subseries_4 seasonal_indices_4 autocorrelations",
        ),
        ("compare", "runs group_1_skill group_1_ranks_1 group_1_coverage"),
    ],
)
def test_each_kind_has_its_figures(request, kind, wanted):
    assert set(wanted.split()) <= set(figures(request.getfixturevalue(kind)))


def test_a_page_opens_with_one_plain_verdict_and_keeps_the_details_for_later(run, forecast):
    for results in (run, forecast):
        opening, _, rest = unescape(html(results)).partition("<section")
        assert opening.count("<strong>Verdict</strong>") == 1
        for verdict in results.verdicts:
            assert verdict["text"] in rest and verdict["text"] not in opening
    assert forecast.manifest["selection"]["reason"] in rest


def test_a_comparison_says_why_runs_stand_apart(compare):
    assert "apart differs from shops in its forecast origins." in html(compare)


def test_the_skill_grid_holds_the_metrics_table(run):
    chart = charts(run)["skill_crps"]
    metrics = run.table("metrics", sample="test", model="naive", reconciliation="ols")
    drawn = chart.panels[0].marks[0].values[chart.rows.index("naive + ols")]
    assert list(chart.panels[0].x_names) == ["total", "region", "shop", "all series"]
    np.testing.assert_array_equal(drawn, metrics["crps_skill"])


def test_the_weights_figure_holds_the_given_weights(run):
    panel = charts(run)["weights"].panels[0]
    drawn = dict(zip(panel.x_names, panel.marks[0].values[0], strict=True))
    assert drawn == pytest.approx({"snaive": 0.75, "naive": 0.25})


def test_the_fan_chart_holds_the_future_forecasts(forecast):
    marks = {mark.label: mark for mark in charts(forecast)["forecast_total"].panels[0].marks}
    total = forecast.table("forecasts", level="total")
    np.testing.assert_array_equal(marks["forecast"].y, total["mean"])
    np.testing.assert_array_equal(marks["95% range"].upper, total["hi_95"])


def test_each_base_model_has_a_panel_and_a_combination_its_members(run):
    found, last = charts(run), run.forecasts["origin"].max()
    total = run.table("forecasts", level="total", reconciliation="base", origin=last)
    means = {model: rows["mean"].tolist() for model, rows in total.groupby("model")}
    panels = found["base_forecasts_1"].panels
    assert {panel.title: panel.marks[1].y.tolist() for panel in panels} == means
    lines = {mark.label: mark.y.tolist() for mark in found["combination"].panels[0].marks[1:]}
    assert lines == {name: means[name] for name in ("mix", "snaive", "naive")}


def test_the_fitted_values_of_seasonal_naive_are_those_of_a_year_before(run):
    [panel] = [each for each in charts(run)["fitted"].panels if each.title == "snaive"]
    total = sales().groupby("date")["sales"].sum()[panel.marks[0].x]
    np.testing.assert_allclose([mark.y for mark in panel.marks], [total.shift(4), total])


def test_percentage_errors_are_shared_among_bands_of_five_points(run):
    rows = run.table("forecasts", model="snaive", reconciliation="base")
    bands = (100 * abs(1 - rows["mean"] / rows["actual"]) // 5).clip(upper=6).astype(int)
    marks = charts(run)["percentage_errors"].panels[0].marks[1:]
    [drawn] = [mark.y for mark in marks if mark.label == "snaive"]
    np.testing.assert_allclose(drawn, 100 * np.bincount(bands, minlength=7) / len(rows))


def test_the_differenced_series_is_drawn_at_both_lags(explore):
    total = sales().groupby("date")["sales"].sum()
    first, seasonal, *_ = charts(explore)["differences"].panels
    np.testing.assert_allclose(first.marks[0].y, total.diff())
    np.testing.assert_allclose(seasonal.marks[0].y, total.diff(4))
    assert seasonal.title == "at lag 4, as the tests advise"


def test_a_model_keeps_one_colour_of_its_own(run):
    models = set(run.metrics["model"])
    pairs = {
        (model, mark.style.colour)
        for chart in charts(run).values()
        for panel in chart.panels
        for mark in panel.marks
        if isinstance(mark, Line) and (model := mark.label.partition(" + ")[0]) in models
    }
    assert len(pairs) == len(dict(pairs)) == len({colour for _, colour in pairs}) >= 3


def test_a_saved_folder_gives_the_same_page_whatever_order_the_figures_come_in(explore, tmp_path):
    def backwards(function, calls):
        return [function(*arguments) for arguments in reversed(calls)]

    write_report(load_results(explore.folder), tmp_path, backwards)
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == html(explore)


def test_many_models_are_cut_to_the_leaders_and_the_benchmark(tmp_path):
    models = [{"type": "snaive", "name": f"model_{number}"} for number in range(30)]
    evaluation = {"horizon": 4, "benchmark": "mean"}
    results = publish(
        tmp_path, table=sales(KEYS[:1]), models=models, evaluation=evaluation, **ALONE, **QUIET
    )
    chart = charts(results)["skill"]
    assert (len(chart.rows), chart.rows[-1]) == (21, "mean")
    assert "Shown: 21 of 31 methods" in chart.caption
    assert len(blocks(results, Tabs)[0].tables[0].columns[0].cells) == 31


def test_a_large_hierarchy_gives_a_small_page_that_states_its_selection(tmp_path):
    keys = [(f"region {number % 2}", f"shop {number}") for number in range(900)]
    table = sales(keys, periods=300, spacing="D")
    evaluation = {"horizon": 60, "origins": 2}
    results = publish(tmp_path, table=table, evaluation=evaluation, models=["snaive", "mean"])
    assert (results.folder / "report.html").stat().st_size < 10_000_000
    assert "of 903 series: each level's largest" in unescape(html(results))
    assert len(figures(results)) <= 25


def test_one_method_with_no_intervals_and_one_step_still_has_a_forecast_page(tmp_path):
    changes = {"models": ["snaive"], "evaluation": {"horizon": 1, "intervals": []}, **ALONE}
    results = publish(tmp_path, forecast_command, table=sales(KEYS[:1]), **changes)
    assert "is the only model that was tried" in html(results)
    assert "which has no intervals" in html(results)
    assert not {"skill", "ranks_1", "errors_by_step"} & set(figures(results))


def test_a_series_of_zeros_has_a_page_that_shows_its_warnings(tmp_path):
    table = sales(KEYS[:1], scale=0)
    results = publish(tmp_path, table=table, **ALONE)
    assert results.warnings
    assert all(warning in unescape(html(results)) for warning in results.warnings)
    assert "history" in figures(publish(tmp_path, explore_command, table=table, **ALONE))


def test_fallbacks_are_listed_with_their_reason(tmp_path):
    table = sales()
    table = table[(table["shop"] != "Kraków") | (table["date"] >= "2022")]
    results = publish(tmp_path, table=table, evaluation={"horizon": 2}, **QUIET)
    listed = next(table for table in blocks(results, TableBlock) if table.title == "Fallbacks")
    reasons = {*results.fits["fallback"], *results.table("inner_fits")["fallback"]} - {""}
    assert {cell.text for cell in listed.columns[-1].cells} == reasons != set()


def test_a_gap_experiment_sets_filling_beside_forecasting(tmp_path):
    results = publish(
        tmp_path,
        table=sales(KEYS[:1], periods=70, spacing="D"),
        evaluation={"horizon": 7, "hide": {"weekdays": ["tuesday"], "end": "2015-02-15"}},
        **ALONE,
        **QUIET,
    )
    found, ranking = charts(results), results.table("gap_ranking").set_index("model")
    dot = next(mark for mark in found["gaps_fill"].panels[0].marks if mark.label == "naive")
    assert [*dot.x, *dot.y] == ranking.loc["naive", ["fill", "forecast"]].tolist()
    for name in ("error_histogram", "percentage_errors"):
        assert [panel.title for panel in found[name].panels] == ["forecasting", "filling gaps"]
