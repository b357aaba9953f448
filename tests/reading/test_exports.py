"""Files in the forms that publishers export, through `init` with no edit."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from hfcast.commands.init import write_starter
from hfcast.config.load_plan import load_plan
from hfcast.core import limits
from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel
from tests.reading import exports
from tests.reading.exports import MONTHS, made, zipped
from tests.reading.samples import (
    FILES,
    NESTED,
    assert_is_sales,
    offered,
    sales,
    saved,
    start,
    warned,
)


def wide(**columns):
    return pd.DataFrame({"month": MONTHS, **columns})


@pytest.mark.parametrize(
    ("name", "leaves", "periods", "first", "total"),
    [
        ("regions_by_sector.csv", 18, 48, "2015-01", 1_491_501),
        ("fuels.csv", 5, 72, "2015-01", 2_016_051),
        ("three_versions.xlsx", 3, 72, "2015-01", 754_854),
        ("contents_sheet.xlsx", 3, 72, "2015-01", 754_854),
        ("counts_and_percent.csv", 2, 120, "2021-01-03", 62_248),
        ("regions_and_flags.csv", 3, 200, "2022-01-03", 381_269),
        ("packed_keys.tsv", 6, 48, "2017-01", 1_547_516),
        ("flags.tsv", 6, 48, "2017-01", 1_547_516),
        ("forecast_beside_actual.csv", 1, 504, "2021-01-04", 2_521_159),
        ("blank_province.csv", 5, 36, "2021-01", 169_090),
        ("ragged.csv", 4, 48, "2020-01", 60_032),
        ("moved_leaf.csv", 5, 48, "2020-01", 96_060),
        ("interval.csv", 1, 504, "2021-01-04", 2_521_159),
        ("dst_suffix.csv", 2, 504, "2021-10-25", 705_890),
        ("settlement_periods.csv", 1, 1008, "2022-03-14", 9_054_465),
        ("month_13.csv", 2, 72, "2015-01", 86_495),
        ("yy_mon.csv", 1, 48, "2017-01", 38_487),
        ("fiscal_week.csv", 2, 157, "2019-12-30", 78_375),
        ("weekday_hours.csv", 1, 840, "2020-01-06", 797_896),
        ("six_day_week.csv", 1, 240, "2024-01-01", 236_946),
        ("order_list.csv", 2, 36, "2021-01", 248_538),
        ("thousands.csv", 3, 48, "2017-01", 1_272_804),
        ("kw_column.csv", 1, 672, "2024-04-01", 146_142),
    ],
)
def test_a_reported_file_is_read_rightly(tmp_path, name, leaves, periods, first, total):
    _, panel = start(FILES / name, tmp_path)
    assert (panel.values.shape, panel.times[0]) == ((leaves, periods), np.datetime64(first))
    assert np.nansum(panel.values) == pytest.approx(total, abs=0.51)


def test_init_shows_the_tree_that_the_totals_imply_and_checks_the_total(tmp_path):
    text, panel = start(FILES / "regions_by_sector.csv", tmp_path)
    assert panel.keys[0] == ("East", "Ashby", "factories")
    assert "#   West: Dunlow, Elmar, Fenn\n" in text and "The latest total is 31,262." in text
    assert "The total matches the file's own, 'Norland/all sectors'" in text


def test_blank_and_changing_keys_keep_each_series_whole(tmp_path):
    _, panel = start(FILES / "blank_province.csv", tmp_path)
    sums = {key[-1]: row.sum() for key, row in zip(panel.keys, panel.values, strict=True)}
    assert sums == {
        "Ashby": 30_689,
        "Brook": 39_146,
        "Corve": 30_634,
        "Sudria": 30_837,
        "Westmark": 37_784,
    }
    _, panel = start(FILES / "moved_leaf.csv", tmp_path)
    assert ("South", "Fir") in panel.keys and warned(panel, "'Fir' from 'North' to 'South'")
    assert len(start(FILES / "moved_leaf.csv", tmp_path, ["data.moved=apart"])[1].keys) == 6


def test_switches_beside_regions_become_regressors(tmp_path):
    _, panel = start(FILES / "regions_and_flags.csv", tmp_path)
    assert list(panel.regressors) == ["flag_North", "flag_South"]


def test_load_beside_generation_is_asked_about_and_every_answer_works(tmp_path):
    path = FILES / "load_and_generation.csv"
    totals = [start(path, tmp_path, each)[1].values.sum() for each in offered(path, tmp_path)]
    assert totals[0] == totals[2] == 67_032
    sources = "data.value=['Wasser [GWh]', 'Sonne [GWh]', 'Gas [GWh]']"
    assert start(path, tmp_path, [sources])[1].values.sum() == 24_015


def test_a_code_among_the_values_is_named(tmp_path):
    as_code, as_value = offered(FILES / "wild_code.csv", tmp_path)
    unasked = load_panel(DataOptions(path=FILES / "wild_code.csv"), [["region"]])
    assert warned(unasked, "888777666 is unlike any other value")
    assert as_code == ['data.missing=["888777666"]']
    assert np.isnan(start(FILES / "wild_code.csv", tmp_path, as_code)[1].values).sum() == 12
    assert start(FILES / "wild_code.csv", tmp_path, as_value)[1].values.max() == 888_777_666


def test_an_answer_in_the_terminal_is_previewed_and_written(tmp_path):
    previews = []

    def ask(question, preview):
        previews.extend(map(preview, question.choices))
        return question.choices[2]

    text = write_starter(FILES / "load_and_generation.csv", tmp_path, [], ask).read_text()
    assert [each[:8] for each in previews] == ["3 series", "4 series", "1 series"]
    assert 'filter: {column: ["Verbrauch im Netz [GWh]"]}' in text


@pytest.mark.parametrize(
    "form",
    [
        exports.statistics_canada,
        exports.pjm_metered_load,
        exports.aemo_price_and_demand,
        exports.nyiso_integrated_load,
        exports.world_bank,
    ],
)
def test_other_publishers_forms_give_their_leaves(tmp_path, form):
    path, leaves = form(tmp_path)
    values = start(path, tmp_path)[1].values
    np.testing.assert_allclose(values[values[:, 0].argsort()], leaves[leaves[:, 0].argsort()])


def test_two_measures_of_one_demand_are_not_added_unasked(tmp_path):
    path, ontario = exports.ieso_demand(tmp_path)
    np.testing.assert_array_equal(
        start(path, tmp_path, offered(path, tmp_path)[-1])[1].values, ontario
    )


@pytest.mark.parametrize("seed", range(2))
def test_totals_are_found_in_any_order_despite_rounding_late_starts_and_withheld_cells(
    tmp_path, seed
):
    random = np.random.default_rng(seed)
    leaves = made(36, 72, seed=seed).reshape(12, 3, 72)
    leaves[0, :, :20] = leaves[5, 1, 50:] = np.nan
    places = {f"p{n}": leaves[n] for n in range(12)}
    withheld = {
        name: np.where(random.random((3, 72)) < 0.02, np.nan, v) for name, v in places.items()
    }
    groups = {
        "g0": range(4),
        "g1": range(4, 9),
        "g2": range(9, 12),
        "g01": range(9),
        "top": range(12),
    }
    rows = []
    for name in random.permutation([*places, *groups]):
        whole = places[name] if name in places else np.nansum(leaves[list(groups[name])], axis=0)
        parts = [*withheld.get(name, whole), np.nansum(whole, axis=0)]
        rows += [[name, kind, *part.round()] for kind, part in zip("abcx", parts, strict=True)]
    table = pd.DataFrame(rows, columns=["place", "kind", *MONTHS.strftime("%Y-%m")])
    _, panel = start(saved(tmp_path, table), tmp_path)
    assert {key[-2:] for key in panel.keys} == {(place, kind) for place in places for kind in "abc"}
    assert {("g01", "g1", "p4", "a"), ("g2", "p9", "p9", "a")} <= set(panel.keys)


@pytest.mark.parametrize("seed", (0, 3))
@pytest.mark.parametrize("counts", [False, True])
def test_unrelated_series_hold_no_total(tmp_path, seed, counts):
    values = made(30 + 20 * seed, 72, seed=seed)
    values = np.random.default_rng(seed).poisson(values / 3000) if counts else values
    table = wide(**{f"shop {number}": row for number, row in enumerate(values)})
    assert len(start(saved(tmp_path, table), tmp_path)[1].keys) == len(values)


def test_a_config_that_would_count_an_unnamed_total_twice_is_warned_of(tmp_path):
    a, b, c, d = made(4, 72).round()
    path = saved(tmp_path, wide(a=a, x=a + c, b=b, c=c, d=d))
    options = {"path": path, "layout": "series_columns", "column_keys": "k"}
    assert warned(load_panel(DataOptions(**options), [["k"]]), "'x': equal to the sum")
    assert {len(start(path, tmp_path, o)[1].keys) for o in offered(path, tmp_path)} == {1, 2, 4}
    assert len(load_panel(DataOptions(**options, totals={"k": "x"}), [["k"]]).keys) == 4


def test_a_total_that_ours_does_not_reach_is_warned_of(tmp_path):
    a, b, other = made(3, 72).round()
    _, panel = start(saved(tmp_path, wide(a=a, b=b, Total=a + b + (other / 20).round())), tmp_path)
    assert len(panel.keys) == 2 and warned(panel, "% of the file's own, 'Total'")


def test_a_smoothed_copy_is_asked_about_whatever_it_is_called(tmp_path):
    leaves = made(3, 72)
    smooth = pd.DataFrame(leaves.T).rolling(12, 1, center=True).mean().to_numpy().T
    tables = [
        wide(ort=place, art=kind, wert=values[number].round(1))
        for kind, values in {"roh": leaves, "glatt": smooth}.items()
        for number, place in enumerate("xyz")
    ]
    path = saved(tmp_path, pd.concat(tables))
    assert ["data.filter={art: [roh]}"] in offered(path, tmp_path)


def test_net_sales_are_chosen_over_gross_and_the_books_are_no_hierarchy(tmp_path):
    net, discounts, cost = made(3, 72).round()
    columns = {"Gross Sales": net + discounts, "Discounts": discounts, "Sales": net, "Cost": cost}
    np.testing.assert_array_equal(
        start(saved(tmp_path, wide(**columns)), tmp_path)[1].values, [net]
    )


def test_a_wide_order_list_gives_a_small_hierarchy_and_names_the_other_keys(tmp_path):
    random, count = np.random.default_rng(0), 3000
    days = pd.Timestamp("2020") + pd.to_timedelta(np.sort(random.integers(0, 1096, count)), "D")
    city = random.integers(0, 80, count)
    table = pd.DataFrame(
        {
            "Order ID": range(count),
            "Order Date": days,
            "Ship Date": days + pd.to_timedelta(random.integers(0, 9, count), "D"),
            "Status": random.choice(["shipped", "lost"], count, p=[0.97, 0.03]),
            "Region": [f"region {number % 4}" for number in city],
            "City": [f"city {number}" for number in city],
            "Category": random.choice(["tea", "jam", "oil"], count),
            **{f"Trait {n}": random.choice(["low", "high", "none"], count) for n in range(12)},
            "Sales": random.uniform(1, 99, count).round(2),
        }
    )
    text, panel = start(saved(tmp_path, table), tmp_path)
    assert panel.key_names == ("Region", "Category") and "time: Order Date" in text
    assert panel.values.sum() == pytest.approx(table.Sales.sum())
    assert "City" in text.partition("# Other keys")[2]


def test_a_sheet_or_a_file_for_each_year_is_joined_and_an_overlap_counts_once(tmp_path):
    parts = {"2020": sales()[sales().date < "2021-03"], "2021": sales()[sales().date >= "2021"]}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About", index=False)
        for year, part in parts.items():
            part.to_excel(book, sheet_name=f"Year {year}", index=False)
            saved(tmp_path, part, f"sales_{year}.csv")
    for path in (tmp_path / "book.xlsx", tmp_path / "sales_*.csv"):
        _, panel = start(path, tmp_path)
        assert_is_sales(panel)
        assert warned(panel, "8 values repeat an earlier sheet or file")
    saved(
        tmp_path,
        sales().assign(date=MONTHS[48:].tolist() * 4, sales=[1, 2, 3, "1x2"] * 24),
        "sales_2022.csv",
    )
    with pytest.raises(InputError, match=r"line 5 of sales_2022\.csv: '1x2'"):
        start(tmp_path / "sales_*.csv", tmp_path)


def test_sheets_with_the_same_times_are_asked_about(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, values in zip(["North", "South"], made(2, 72), strict=True):
            wide(sales=values).to_excel(book, sheet_name=name, index=False)
    keys = [start(path, tmp_path, each)[1].keys for each in offered(path, tmp_path)]
    assert keys == [[()], [()], [("North",), ("South",)]]


def test_a_second_table_is_left_out_even_after_the_first_has_grown(tmp_path):
    first, second = made(2, 72).round()
    below = "\nStaff\n" + wide(heads=second).to_csv(index=False)
    path = saved(tmp_path, wide(sales=first)[:60].to_csv(index=False) + below)
    config = load_plan(write_starter(path, tmp_path, [])).config
    saved(tmp_path, wide(sales=first).to_csv(index=False) + below)
    np.testing.assert_array_equal(load_panel(config.data, []).values, [first])


def test_a_second_table_with_the_same_columns_is_asked_about(tmp_path):
    values = made(2, 72).round()
    path = saved(tmp_path, "\nSouth\n".join(wide(sales=row).to_csv(index=False) for row in values))
    read = [start(path, tmp_path, each)[1].values[0] for each in offered(path, tmp_path)]
    np.testing.assert_array_equal(read, values)


def test_gzip_and_zip_are_unpacked_within_the_limit(tmp_path, monkeypatch):
    text = sales().to_csv(index=False)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    for path in (tmp_path / "a.csv.gz", zipped(tmp_path / "b.zip", {"in/b.csv": text})):
        assert_is_sales(start(path, tmp_path)[1])
        with monkeypatch.context() as patch, pytest.raises(InputError, match="unpacks to over"):
            patch.setattr(limits, "FILE_BYTES", 2000)
            start(path, tmp_path)
        path.write_bytes(path.read_bytes()[:300])
        with pytest.raises(InputError, match="cannot be"):
            start(path, tmp_path)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("gbk", ["北京", "上海"]), ("cp932", ["東京", "おおさか"]), ("cp949", ["서울", "부산"])],
)
def test_east_asian_encodings_are_offered_with_their_readings(tmp_path, encoding, names):
    table = pd.concat(
        wide(city=name, sales=row) for name, row in zip(names, made(2, 72), strict=True)
    )
    table.to_csv(path := tmp_path / "table.csv", index=False, encoding=encoding)
    assert start(path, tmp_path, offered(path, tmp_path)[0])[1].keys == sorted(zip(names))


def workbook(folder, change):
    book = openpyxl.Workbook()
    book.active.append(["month", "North", "South", "Scratch"])
    for month, row in zip(MONTHS, made(3, 72).T.round(), strict=True):
        book.active.append([month, *row])
    change(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_hidden_column_is_no_series_unless_it_is_named(tmp_path):
    path = workbook(
        tmp_path, lambda book: setattr(book.active.column_dimensions["D"], "hidden", True)
    )
    text, panel = start(path, tmp_path)
    assert panel.keys == [("North",), ("South",)] and "Scratch (hidden)" in text
    options = {"path": path, "layout": "series_columns", "column_keys": "k"}
    assert warned(load_panel(DataOptions(**options), [["k"]]), "hidden columns")
    assert len(load_panel(DataOptions(**options, value=["North", "Scratch"]), [["k"]]).keys) == 2


def test_formulas_that_were_never_calculated_are_named_and_not_read_as_zero(tmp_path):
    path = workbook(tmp_path, lambda book: book.active.cell(3, 2, "=C3*2"))
    assert warned(start(path, tmp_path)[1], "never calculated count as blank (B3)")
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", "sales"])
        for row in range(1, 9):
            sheet.write_row(row, 0, [2000 + row, f"=A{row + 1}*2"])
    with pytest.raises(InputError, match="never calculated"):
        load_panel(DataOptions(path=path, time="year", value="sales"), [])


def test_serial_numbers_follow_the_workbooks_date_system(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "sales", "valid until"])
        for row in range(1, 9):
            sheet.write_row(row, 0, [42368 + row, row])
            sheet.write(row, 2, 2957003.999999, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))
    assert str(load_panel(DataOptions(path=path, time="date"), []).times[0])[:10] == "2020-01-01"


def test_a_question_about_a_second_file_gives_that_files_option(tmp_path):
    saved(tmp_path, "date,heat\n01/02/2020,1\n01/03/2020,2\n01/04/2020,3\n", "heat.csv")
    regressor = {"name": "heat", "path": tmp_path / "heat.csv"}
    with pytest.raises(InputError, match=r"--set data\.regressors\.0\.day_first=false"):
        load_panel(DataOptions(path=saved(tmp_path, sales()), regressors=[regressor]), NESTED)


def long(**series):
    return pd.concat(wide(name=name, value=values) for name, values in series.items())


def test_a_code_that_only_some_series_have_does_not_hide_their_totals(tmp_path):
    a, b, c, d = made(4, 72).round()
    table = long(Asia=a + c, China=a, Europe=b + d, France=b, Japan=c, Spain=d, World=a + b + c + d)
    table["code"] = table.name.str.upper().mask(table.name.isin(["Asia", "Europe"]))
    assert start(saved(tmp_path, table), tmp_path)[1].keys[0] == ("Asia", "China")


@pytest.mark.parametrize("seed", range(2))
def test_a_union_beside_some_members_is_asked_about_but_a_giant_region_is_not(tmp_path, seed):
    members, random = made(4, 72, seed=seed), np.random.default_rng(seed)
    rest = members.sum(axis=0).mean() * random.normal(1.5, 0.015, 72)
    series = dict(zip("abcd", members, strict=True))
    path = saved(tmp_path, long(**series, EU=members.sum(axis=0) + rest))
    assert len(start(path, tmp_path, offered(path, tmp_path)[0])[1].keys) == 4
    shock = random.normal(1, 0.1, 72)
    series = {name: values * shock for name, values in {**series, "giant": rest}.items()}
    assert len(start(saved(tmp_path, long(**series)), tmp_path)[1].keys) == 5


def test_columns_of_other_kinds_do_not_join_the_regions_or_spoil_their_total(tmp_path):
    a, b, c, other = made(4, 72).round()
    for more in ({"YTD": (a + b + c).cumsum()}, {"Total": a + b + c, "Gross margin %": other}):
        _, panel = start(saved(tmp_path, wide(a=a, b=b, c=c, **more)), tmp_path)
        np.testing.assert_array_equal(panel.values, [a, b, c])


def test_an_order_list_with_no_named_amount_is_asked_about(tmp_path):
    days = pd.Timestamp("2021-01-04") + pd.to_timedelta(np.arange(900) ** 1.1 // 3, "D")
    columns = {"Beleg": "#" + pd.RangeIndex(1001, 1901).astype(str), "Datum": days}
    table = pd.DataFrame(columns | {"Position": 10, "Netto": ["2,50", "0,50-"] * 450})
    path = saved(tmp_path, table.sample(frac=0.7, random_state=0))
    text, panel = start(path, tmp_path, offered(path, tmp_path)[0])
    assert "value: Netto" in text and "time: Datum" in text and panel.values.min() >= -4


def test_periods_across_may_be_written_with_a_point_or_under_their_years(tmp_path):
    values = made(2, 24).round()
    table = pd.DataFrame(values, ["a", "b"], MONTHS[:24].strftime("%m.%Y"))
    _, panel = start(saved(tmp_path, table.to_csv(index_label="shop")), tmp_path)
    np.testing.assert_array_equal(panel.values, values)
    months = ",".join(MONTHS[:12].strftime("%b"))
    header = f",2016{',' * 12}2016 Total,2017{',' * 12}2017 Total\nshop,{months},,{months},\n"
    table.insert(12, "first", values[:, :12].sum(axis=1))
    body = table.assign(second=values[:, 12:].sum(axis=1)).to_csv(header=False)
    np.testing.assert_array_equal(start(saved(tmp_path, header + body), tmp_path)[1].values, values)


def test_a_blank_province_before_its_country_is_not_filled_from_above(tmp_path):
    keys = [("Ontario", "Canada"), ("Quebec", "Canada"), ("", "Italy"), ("", "Spain")]
    table = pd.DataFrame(made(4, 72).round(), pd.MultiIndex.from_tuples(keys), MONTHS.date)
    _, panel = start(saved(tmp_path, table.to_csv(index_label=["province", "country"])), tmp_path)
    assert panel.keys[1:] == [("Canada", "Quebec"), ("Italy", "Italy"), ("Spain", "Spain")]
