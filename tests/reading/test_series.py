import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import (
    KEYS,
    MONTHS,
    NESTED,
    VALUES,
    assert_is_sales,
    load,
    refusal,
    sales,
    warned,
)


def with_subtotals(label, grand="Total"):
    table = sales()
    regions = table.groupby(["date", "region"], as_index=False).sales.sum()
    regions["city"] = [label.format(region) for region in regions.region]
    total = table.groupby("date", as_index=False).sales.sum().assign(region=grand, city=grand)
    return pd.concat([table, regions.round({"sales": 0}), total])


def test_keys_stay_distinct_and_as_typed(tmp_path):
    names = ["007", "7", "7.0", "NA", "a/b", "Total", "=1+1", "<b>x</b>", "a", "A", "X"]
    random = np.random.default_rng(1)
    rows = [(month, "X", name, random.uniform(1, 9)) for name in names for month in MONTHS]
    panel = load(tmp_path, pd.DataFrame(rows, columns=sales().columns), NESTED)
    assert panel.keys == [("X", name) for name in sorted(names)]
    assert warned(panel, "'X/Total': named like a total")


def test_late_starts_early_ends_and_gaps_stay_missing(tmp_path):
    panel = load(tmp_path, sales().drop([0, 1, 30, 71]), NESTED)
    assert np.argwhere(np.isnan(panel.values)).tolist() == [[0, 0], [0, 1], [1, 6], [2, 23]]
    assert panel.warnings == [
        "sales.csv: 1 value is missing, first North/Łódź 2020-07. "
        "Gaps are filled by data.fill. If one means zero, write 0."
    ]
    assert panel.notes[-1] == "sales.csv: 4 series, monthly, 24 periods from 2020-01 to 2021-12"


def test_absent_rows_can_mean_zero_while_a_blank_stays_missing(tmp_path):
    table = sales().drop([0, 30])
    table.loc[5, "sales"] = np.nan
    values = load(tmp_path, table, NESTED, absent="zero").values
    np.testing.assert_array_equal(values[[0, 1, 0], [0, 6, 5]], [0, 0, np.nan])


def test_two_rows_for_one_key_and_time_are_shown(tmp_path):
    table = pd.concat([sales(), sales()[:1].assign(sales=5)])
    assert refusal(tmp_path, table, NESTED).startswith(
        "sales.csv: 2 rows are for region 'North', city 'Kraków', time 2020-01-01: "
        "line 2 (2092.4), line 98 (5). In all, 1 row repeats an earlier one. "
        "Set data.duplicates to sum, mean, first or last."
    )
    for rule, value in {"sum": 2097.4, "mean": 1048.7, "first": 2092.4, "last": 5}.items():
        assert load(tmp_path, table, NESTED, duplicates=rule).values[0, 0] == pytest.approx(value)


def test_a_forgotten_key_column_is_suggested(tmp_path):
    assert "They differ in 'city'" in refusal(tmp_path, sales(), [["region"]])


def test_a_merged_sum_is_never_short(tmp_path):
    table = sales()
    table.loc[3, "sales"] = np.nan
    values = load(tmp_path, table, [["region"]], duplicates="sum").values
    assert np.argwhere(np.isnan(values)).tolist() == [[0, 3]]


@pytest.mark.parametrize("label", ["Total", "", "{} Total", "All cities", "Subtotal", "Razem"])
def test_subtotals_that_are_named_so_are_dropped(tmp_path, label):
    panel = load(tmp_path, with_subtotals(label), NESTED)
    assert_is_sales(panel)
    assert warned(panel, "dropped 3 subtotals")


def test_subtotals_that_only_their_numbers_give_away_are_named(tmp_path):
    table = with_subtotals("{}")
    table = table[table.region != "Total"]
    assert "'North/North', 'South/South': equal to the sum" in refusal(tmp_path, table, NESTED)
    assert_is_sales(load(tmp_path, table, NESTED, subtotals="drop"))
    assert len(load(tmp_path, table, NESTED, subtotals="keep").keys) == 6


@pytest.mark.parametrize("order", ["a b ab c d cd all4", "all4 ab a b cd c d"])
def test_subtotals_among_their_parts_in_one_column_are_found(tmp_path, order):
    a, b, c, d = VALUES
    series = {"a": a, "b": b, "c": c, "d": d, "ab": a + b, "cd": c + d, "all4": a + b + c + d}
    table = pd.DataFrame({"date": MONTHS} | {name: series[name] for name in order.split()})
    panel = load(
        tmp_path, table, [["k"]], layout="series_columns", column_keys="k", subtotals="drop"
    )
    assert panel.keys == [("a",), ("b",), ("c",), ("d",)]


def test_a_total_that_is_slightly_off_is_named(tmp_path):
    table = with_subtotals("Total")
    table.loc[table.city == "Total", "sales"] *= 1.05
    assert "close to the sum" in refusal(tmp_path, table, NESTED)


def test_series_that_add_up_by_moving_in_step_are_no_subtotals(tmp_path):
    table = pd.DataFrame({"date": MONTHS, "a": VALUES[0], "b": 2 * VALUES[0], "c": 3 * VALUES[0]})
    assert len(load(tmp_path, table, [["k"]], layout="series_columns", column_keys="k").keys) == 3


def test_one_series_spelled_in_two_ways_is_refused_until_renamed(tmp_path):
    table = sales()
    table.loc[50, "city"] = "GLIWICE"
    assert "line 52: 'GLIWICE' and 'Gliwice'" in refusal(tmp_path, table, NESTED)
    assert_is_sales(load(tmp_path, table, NESTED, rename={"city": {"GLIWICE": "Gliwice"}}))


def test_filters_keep_and_drop_rows(tmp_path):
    panel = load(tmp_path, sales(), NESTED, filter={"Region": "south"}, exclude={"city": ["Żory"]})
    assert panel.keys == [("South", "Gliwice")]
    assert "Did you mean 'Gliwice'?" in refusal(tmp_path, sales(), exclude={"city": "Gliwce"})


def test_labels_written_once_are_filled_down(tmp_path):
    table = sales()
    table.loc[table.duplicated("city"), "city"] = ""
    table.loc[table.duplicated("region"), "region"] = ""
    assert "data.fill_down" in refusal(tmp_path, table, NESTED)
    assert_is_sales(load(tmp_path, table, NESTED, fill_down=["region", "city"]))


def test_a_column_for_each_series_is_read(tmp_path):
    header = ",North,,South,\ndate," + ",".join(city for _, city in KEYS) + "\n"
    text = header + pd.DataFrame(VALUES.T, MONTHS).to_csv(header=False)
    options = {"layout": "series_columns", "column_keys": ["region", "city"]}
    assert_is_sales(load(tmp_path, text, NESTED, **options))
    assert load(tmp_path, text, NESTED, exclude={"region": "North"}, **options).keys == KEYS[2:]
    assert "data.column_keys" in refusal(tmp_path, text, NESTED, layout="series_columns")


@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%b-%y", "%Y%m"])
def test_a_column_for_each_period_is_read(tmp_path, pattern):
    table = pd.DataFrame(VALUES, pd.MultiIndex.from_tuples(KEYS), MONTHS.strftime(pattern))
    text = table.assign(Total=VALUES.sum(axis=1)).to_csv(index_label=NESTED[0]) + "Source: us\n"
    assert_is_sales(load(tmp_path, text, NESTED, layout="period_columns"))


def test_a_row_for_each_year_and_a_column_for_each_month_is_read(tmp_path):
    table = pd.DataFrame(VALUES[0].reshape(2, 12), [2020, 2021], MONTHS[:12].strftime("%b"))
    panel = load(tmp_path, table.to_csv(index_label="Year"), layout="period_columns", time="Year")
    np.testing.assert_array_equal(panel.values, VALUES[:1])
    np.testing.assert_array_equal(panel.times, MONTHS.to_numpy())


def test_years_above_their_quarters_are_periods(tmp_path):
    text = ",2020,,,,2021,,,\nshop,Q1,Q2,Q3,Q4,Q1,Q2,Q3,Q4\na,1,2,3,4,5,6,7,8\nb,8,7,6,5,4,3,2,1\n"
    panel = load(tmp_path, text, [["shop"]], layout="period_columns")
    assert (panel.frequency.name, panel.values[0].tolist()) == ("quarterly", [*range(1, 9)])


def test_a_blank_in_a_wide_table_is_an_absent_row(tmp_path):
    text = "date,a,b\n2020,1,\n2021,2,n/a\n2022,3,4\n"
    panel = load(tmp_path, text, [["k"]], layout="series_columns", column_keys="k", absent="zero")
    np.testing.assert_array_equal(panel.values[1], [0, np.nan, 4])


def test_a_wide_column_that_is_mostly_words_fails_rather_than_vanishes(tmp_path):
    text = "date,a,b\n2020,1,x\n2021,2,x\n2022,3,4\n"
    message = refusal(tmp_path, text, [["k"]], layout="series_columns", column_keys="k")
    assert "'x' in column 'b' is not a number" in message
