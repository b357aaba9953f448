import numpy as np
import pandas as pd
import pytest

from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel
from tests.reading.samples import MONTHS, NESTED, load, sales, series_text, warned

WEEKS = pd.date_range("2022-01-03", periods=100, freq="W-MON")
WIDE = {"layout": "series_columns", "column_keys": "place"}


def seasonal(count, seed):
    """Series of unlike sizes with one trend and season, and noise of their own."""
    random, time = np.random.default_rng(seed), np.arange(72)
    shape = (1 + 0.005 * time) * (1 + 0.3 * np.sin(time * np.pi / 6))
    return random.lognormal(5, 1, (count, 1)) * shape * random.normal(1, 0.04, (count, 72))


def load_places(folder, series, **options):
    table = pd.DataFrame(series, pd.date_range("2015", periods=72, freq="MS"))
    return load(folder, table.to_csv(index_label="date"), [["place"]], **WIDE, **options)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
@pytest.mark.parametrize("direction", [1, -1])
def test_subtotals_that_only_track_their_parts_are_named(tmp_path, direction, scale):
    series, random = {}, np.random.default_rng(0)
    for seed, (state, share) in enumerate({"A": 0.9, "B": 0.95, "C": 0.75}.items()):
        parts = seasonal(4, seed) * scale
        series |= {f"{state}{number}": part for number, part in enumerate(parts)}
        series[state] = share * parts.sum(axis=0) * random.normal(1, 0.003, 72)
    series = dict(list(series.items())[::direction])
    names = ", ".join(["'A'", "'B'", "'C'"][::direction])
    (warning,) = load_places(tmp_path, series).warnings
    assert warning.startswith(f"sales.csv: {names} in 'place'") and "data.totals" in warning
    assert not load_places(tmp_path, series, exclude={"place": ["A", "B", "C"]}).warnings
    assert not load_places(tmp_path, series, subtotals="keep").warnings


def test_a_shared_trend_and_season_make_no_subtotal(tmp_path):
    assert not load_places(tmp_path, seasonal(400, 0).T).warnings


def test_the_states_generation_holds_no_subtotal():
    options = DataOptions(dataset="eia_state_generation", subtotals="auto")
    panel = load_panel(options, [["division", "state"]])
    assert not warned(panel, "subtotal")
    assert not any("header" in note for note in panel.notes)


def shops(**weeks):
    rows = [(WEEKS[week], shop, 1 + week % 7) for shop in weeks for week in weeks[shop]]
    return pd.DataFrame(rows, columns=["week", "shop", "units"])


def test_many_absent_rows_name_the_setting_but_blank_values_do_not(tmp_path):
    table = shops(a=range(100), b=range(0, 100, 3))
    assert warned(load(tmp_path, table, [["shop"]]), "`data.absent: zero`")
    blanks = sales().assign(sales=lambda table: table.sales.where(table.index % 3 > 0))
    assert not warned(load(tmp_path, blanks, NESTED), "data.absent")


def test_zeros_begin_when_a_series_opens_and_a_closed_one_is_named(tmp_path):
    table = shops(closed=range(60), new=[90, 91, 93, 94, 96, 99], old=range(100), rare=[12, 45, 70])
    panel = load(tmp_path, table, [["shop"]], absent="zero")
    assert np.argwhere(np.isnan(panel.values)).tolist() == [[1, week] for week in range(90)]
    assert panel.values[1, 92] == 0
    (warning,) = panel.warnings
    assert (
        "1 series seems to have closed" in warning and "'closed' (last row 2023-02-20)" in warning
    )


def test_the_period_in_which_a_series_opens_is_kept(tmp_path):
    table = sales().assign(sales=lambda table: table.sales.round()).drop(range(13))
    panel = load(tmp_path, table, NESTED, absent="zero", frequency="quarterly")
    np.testing.assert_array_equal(panel.values[0, :5], [np.nan] * 4 + [table.sales.iloc[:2].sum()])


def test_closing_zeros_are_named_unless_they_have_happened_before(tmp_path):
    table = sales()
    table.loc[table.date >= "2021-10", "sales"] = 0
    panel = load(tmp_path, table, NESTED)
    assert warned(panel, "last 3 periods") and warned(panel, "`data.end: 2021-09`")
    assert not load(tmp_path, table, NESTED, end="2021-09").warnings
    table.loc[table.date.dt.month >= 10, "sales"] = 0
    assert not load(tmp_path, table, NESTED).warnings


def test_other_sheets_with_the_same_columns_are_named(tmp_path):
    path = tmp_path / "years.xlsx"
    with pd.ExcelWriter(path) as workbook:
        for year, table in sales().groupby(sales().date.dt.year):
            table.to_excel(workbook, sheet_name=str(year), index=False)
        pd.DataFrame({"date": MONTHS, "staff": 3}).to_excel(workbook, sheet_name="Staff")
    assert warned(load_panel(DataOptions(path=path), NESTED), "the same columns are on '2021'. ")
    assert not load_panel(DataOptions(path=path, sheet="2021"), NESTED).warnings


def test_the_spring_hour_is_put_down_to_the_clocks(tmp_path):
    hours = pd.date_range("2024-03-30", periods=72, freq="h", tz="Europe/Berlin")
    (warning,) = load(tmp_path, series_text(hours.strftime("%Y-%m-%d %H:%M"))).warnings
    assert "the clocks go forward (2024-03-31 02:00)" in warning


@pytest.mark.parametrize(
    ("step", "span"),
    [("YS", "2020 to 2024"), ("QS", "2020Q1 to 2021Q1"), ("YS-APR", "2020-04 to 2024-04")],
)
def test_a_span_is_spelled_in_its_own_periods(tmp_path, step, span):
    panel = load(tmp_path, series_text(pd.date_range("2020", periods=5, freq=step)))
    assert panel.notes[-1].endswith(span)
