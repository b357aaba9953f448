import os
import shutil

import pytest

import hfcast
from tests.report.made_reports import ODD_MODEL, SCRIPT

playwright = pytest.importorskip("playwright.sync_api", reason="needs the playwright package")

QUIET = ["--disable-background-networking", "--disable-component-update", "--no-pings"]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("HFCAST_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH, or its path in HFCAST_BROWSER")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a report. Any console message, error or request then fails the test."""
    page, troubles = browser.new_page(), []

    def open_report(results, width=1280):
        address = (results.folder / "report.html").as_uri()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("request", lambda request: request.url == address or troubles.append(request.url))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(address)
        return page

    yield open_report
    page.close()
    assert troubles == []


def column(table, place):
    return table.locator(f"tbody td:nth-child({place + 1})").all_text_contents()


def values(texts):
    return [float(text.replace(",", "").replace("−", "-")) for text in texts]


bounds = playwright.Locator.bounding_box


def rightmost(page, selector):
    script = "all => Math.max(...all.map(each => each.getBoundingClientRect().right))"
    return page.locator(selector).evaluate_all(script)


def test_every_kind_of_page_fits_a_phone_and_shows_its_figures(visit, each_kind):
    page = visit(each_kind, width=400)
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_markup_in_a_name_makes_no_element(visit, each_kind):
    page = visit(each_kind)
    assert page.locator("b, img:not([src^=data]), i:not(:empty)").count() == 0
    name = "<b>x" if each_kind.manifest["kind"] == "explore" else ODD_MODEL
    assert name in page.locator("main").inner_text()


def test_a_heading_sorts_by_number_one_way_and_then_the_other(visit, run):
    table = visit(run).locator(".tabs table").first
    headings = table.locator("th")
    place = headings.all_text_contents().index("CRPS skill (%)")
    expected = sorted(run.table("metrics", sample="test", level="all")["crps_skill"].round(1))
    assert values(column(table, place)) != expected
    headings.nth(place).click()
    assert values(column(table, place)) == expected
    headings.nth(place).click()
    assert values(column(table, place)) == expected[::-1]


def test_a_tab_shows_its_level(visit, run):
    tabs = visit(run).locator(".tabs").first
    tabs.get_by_role("button", name="region", exact=True).click()
    expected = sorted(run.table("metrics", sample="test", level="region")["mase"].round(3))
    assert values(column(tabs.locator("table:visible"), 2)) == expected


def test_a_search_opens_the_series_with_the_chosen_method_and_window(visit, run):
    page = visit(run)
    page.fill("#search", "KRAKOW")
    page.select_option("#method", "naive + ols")
    page.select_option("#window", index=1)
    assert page.inner_text("#series-name") == "東京/Kraków"
    rows = run.table("forecasts", series="東京/Kraków", model="naive", reconciliation="ols")[-4:-2]
    for place, name in enumerate(["actual", "mean", "lo_80", "hi_80", "lo_95", "hi_95"], start=1):
        shown = values(column(page.locator("#numbers"), place))
        assert shown == pytest.approx(rows[name].tolist(), rel=1e-3)
    assert page.locator("#plot .band").count() == 2


def test_a_search_shows_markup_as_text_and_says_when_nothing_matches(visit, run):
    page = visit(run)
    page.fill("#search", "onerror")
    assert page.inner_text("#series-name") == f"東京/{SCRIPT}"
    assert page.locator("#viewer img").count() == 0
    page.fill("#search", "no such shop")
    assert page.inner_text("#matches") == "No series on this page matches."
    assert not page.is_visible("#plot") and not page.is_visible("#numbers")


def test_a_forecast_shows_its_numbers_on_the_first_screen_and_in_the_viewer(visit, forecast):
    page = visit(forecast)
    expected = pytest.approx(forecast.table("forecasts", level="total")["mean"].tolist(), rel=1e-3)
    table = page.locator("header table").first
    box = table.bounding_box()
    assert box["y"] + box["height"] < 800
    assert values(column(table, 1)) == expected
    assert values(column(page.locator("#numbers"), 1)) == expected


def test_the_viewer_shows_what_the_planner_did_and_its_sums_are_the_headline_s(visit, plan):
    page, total = visit(plan), plan.table("forecasts", level="total")
    table = page.locator("#numbers")
    assert table.locator("th").all_text_contents()[1:4] == ["Forecast", "Unadjusted", "Year before"]
    whole, year = (row.locator("td").all_text_contents() for row in table.locator("tfoot tr").all())
    assert page.inner_text("h1").endswith(f"{whole[1]} in all") and whole[3] == "–"
    assert f"it is {year[1]}, which is" in page.inner_text("header .lead")
    assert f"a year earlier ({year[3]})" in page.inner_text("header .lead")
    assert values(whole[2:3]) == pytest.approx([total["unadjusted"].sum()], abs=0.5)
    assert "Jan 2024 to Dec 2024: total = 85,000 (budget)" in page.inner_text("#series-notes")
    assert "year, Jan 2024 to Dec 2024" in page.inner_text("#series-notes")
    page.fill("#search", "lodz")
    assert page.inner_text("#series-name") == "North/Łódź"
    assert "It is forecast as like North/s0, from Mar 2024" in page.inner_text("#series-notes")
    page.fill("#search", "s1")
    assert "outlier" in page.inner_text("#series-notes") and "used instead" in page.inner_text(
        "#plot-key"
    )
    assert "`" not in page.inner_text("header") and "auto + auto" not in page.inner_text("#viewer")


def test_every_series_can_be_reached_by_keyboard_and_back_leaves_the_viewer_whole(visit, plan):
    page = visit(plan)
    page.get_by_role("button", name="and 6 more").focus()
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    buttons = page.locator("#matches button")
    assert buttons.count() == 16 and buttons.nth(10).inner_text() == page.inner_text("#series-name")
    page.select_option("#window", index=1)
    page.goto("about:blank")
    page.go_back()
    first = page.inner_text("#numbers tbody td")
    assert first in page.locator("#window option:checked").inner_text()


def test_a_state_is_found_by_its_name(visit, tmp_path):
    data = {"dataset": "eia_state_generation", "filter": {"state": ["TN", "TX", "VA", "WV"]}}
    page = visit(hfcast.explore({"data": data, "hierarchy": ["state"]}, out=tmp_path, jobs=1))
    for typed, code in (("Tennessee", "TN"), ("virginia", "VA")):
        page.fill("#search", typed)
        assert page.inner_text("#series-name") == f"{code} ({typed.title()})"


def test_nothing_is_cut_off_in_the_menu_on_a_phone_or_in_print(visit, plan):
    page = visit(plan)
    assert rightmost(page, "nav a") <= 1280
    page.set_viewport_size({"width": 390, "height": 800})
    board = page.locator(".tabs .scroll:has(td i)").first
    board.evaluate("box => box.scrollTo(130, 0)")
    (heading, *_), (pinned, *others) = (
        [(box["x"], box["x"] + box["width"]) for box in map(bounds, board.locator(cells).all())]
        for cells in ("th", "tbody tr:first-child td")
    )
    assert heading == pinned and others[0][0] < pinned[1] - 10
    assert not [left for left, right in others if left + 2 < pinned[1] < right - 2]
    page.set_viewport_size({"width": 700, "height": 800})  # an A4 sheet, within its margins
    page.emulate_media(media="print")
    assert rightmost(page, "table") <= 700
