import numpy as np
import pandas as pd
import pytest
import yaml

from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel
from hfcast.starter.draft import starter_config
from tests.reading.samples import KEYS, MONTHS, VALUES, assert_is_sales, refusal, sales, series_text


def start(folder, content, **overrides):
    """The starter config of a table, and the panel that the config loads."""
    path = folder / "sales.csv"
    text = content if isinstance(content, str) else content.to_csv(index=False)
    path.write_text(text, encoding="utf-8")
    config = yaml.safe_load(starter_config(path, folder, overrides))
    chains = config.get("hierarchy", [])
    chains = [chains] if chains and isinstance(chains[0], str) else chains
    options = DataOptions.model_validate(config["data"], context={"folder": folder})
    return config, load_panel(options, chains)


def test_a_long_table_with_nested_keys_is_understood(tmp_path):
    config, panel = start(tmp_path, sales().iloc[:, ::-1])
    assert config == {
        "data": {"path": "sales.csv", "time": "date", "value": "sales"},
        "hierarchy": ["region", "city"],
        "evaluation": {"horizon": 6, "origins": 2},
        "output": {"byte_order_mark": True},
    }
    assert_is_sales(panel)


def test_crossed_keys_are_told_from_nested_ones(tmp_path):
    table = pd.concat([sales().assign(product=name) for name in ("tea", "jam", "oil")])
    assert start(tmp_path, table)[0]["hierarchy"] == [["region", "city"], ["product"]]


def test_a_name_under_two_parents_still_nests(tmp_path):
    table = pd.concat([sales(), sales()[:24].assign(region="South", sales=VALUES[0, ::-1])])
    assert start(tmp_path, table)[0]["hierarchy"] == ["region", "city"]


def test_columns_that_name_no_series_are_no_keys(tmp_path):
    random = np.random.default_rng(4)
    table = sales().assign(
        status=lambda table: np.where(table.date < "2021-06", "final", "draft"),
        country="PL",
        remark=random.choice(["ok", "late"], 96),
        invoice=[f"i{row}" for row in range(96)],
        price=random.integers(1, 4, 96),
        staff=random.integers(1, 4, 96),
        code=lambda table: table.city.str[:2],
    )
    config, _ = start(tmp_path, table)
    assert (config["hierarchy"], config["data"]["value"]) == (["region", "city"], "sales")


def test_numbers_can_be_keys(tmp_path):
    table = sales().drop(columns="region").assign(city=np.repeat([10, 20, 30, 40], 24))
    assert start(tmp_path, table.rename(columns={"sales": "kg"}))[0]["hierarchy"] == ["city"]


@pytest.mark.parametrize("names", [["North", "South", "East", "West"], [101, 102, 2003, 2004]])
def test_a_column_for_each_region_is_understood(tmp_path, names):
    table = pd.DataFrame(VALUES.T, MONTHS, names).assign(Total=VALUES.sum(axis=0))
    config, panel = start(tmp_path, table.to_csv(index_label="month"))
    assert config["data"]["layout"] == "series_columns"
    assert panel.keys == sorted((str(name),) for name in names)


def test_two_header_lines_give_two_keys(tmp_path):
    header = ",North,,South,\ndate," + ",".join(city for _, city in KEYS) + "\n"
    assert_is_sales(
        start(tmp_path, header + pd.DataFrame(VALUES.T, MONTHS).to_csv(header=False))[1]
    )


def test_different_measures_are_not_taken_for_regions(tmp_path):
    table = pd.DataFrame({"date": MONTHS, "price": VALUES[0], "Units sold": VALUES[1]})
    assert start(tmp_path, table)[0]["data"]["value"] == "Units sold"


@pytest.mark.parametrize("headers", [MONTHS.strftime("%b %Y"), range(1990, 2014)])
def test_a_column_for_each_period_is_understood(tmp_path, headers):
    table = pd.DataFrame(VALUES, columns=headers)
    table.insert(0, "city", [city for _, city in KEYS])
    table.insert(0, "region", ["North", "", "South", ""])
    _, panel = start(tmp_path, table)
    assert panel.keys == KEYS
    np.testing.assert_array_equal(panel.values, VALUES)


def test_months_across_and_years_down_make_one_series(tmp_path):
    table = pd.DataFrame(VALUES.reshape(8, 12), range(2010, 2018), MONTHS[:12].strftime("%B"))
    _, panel = start(tmp_path, table.to_csv(index_label="Year"))
    np.testing.assert_array_equal(panel.values, [VALUES.ravel()])


def test_subtotals_neither_count_nor_hide_the_nesting(tmp_path):
    totals = sales().groupby(["date", "region"], as_index=False).sales.sum()
    for label in ("Total", totals.region):
        config, panel = start(tmp_path, pd.concat([sales(), totals.assign(city=label)]))
        assert config["hierarchy"] == ["region", "city"]
        assert_is_sales(panel)


@pytest.mark.parametrize("name", ["a: b", "#1", "no", "1e3", "[x], {y}", 'it\'s "x"', "a\nb", "*ż"])
def test_any_column_name_survives_in_the_config(tmp_path, name):
    table = sales().assign(other=1.5)
    assert_is_sales(start(tmp_path, table.rename(columns={"city": name}))[1])
    assert_is_sales(start(tmp_path, table.rename(columns={"other": name}))[1])


def test_overrides_settle_a_doubtful_file_and_are_written(tmp_path):
    text = series_text(MONTHS[:12].strftime("%d/%m/%Y"))
    with pytest.raises(InputError, match=r"data\.day_first"):
        start(tmp_path, text)
    config, panel = start(tmp_path, text, day_first=True)
    assert (config["data"]["day_first"], panel.frequency.name) == (True, "monthly")
    with pytest.raises(InputError, match="Did you mean 'day_first'"):
        start(tmp_path, text, dayfirst=True)


@pytest.mark.parametrize("length", [4, 10, 25, 26, 40, 200])
def test_the_backtest_leaves_half_the_history_for_training(tmp_path, length):
    config, _ = start(tmp_path, series_text(pd.date_range("2000", periods=length, freq="MS")))
    horizon, origins = config["evaluation"].values()
    assert 1 <= horizon * origins <= (length + 1) // 2
    assert horizon >= min(length // 4, 3)


def test_the_tourism_keys_cross(real_file, tmp_path):
    config = yaml.safe_load(starter_config(real_file("tourism_monthly.csv"), tmp_path))
    assert config["hierarchy"] == [["state", "zone", "region"], ["purpose"]]


@pytest.mark.parametrize("hours", [range(1, 25), [f"{hour:02}:00" for hour in range(24)]])
def test_hours_across_and_days_down_make_one_series(tmp_path, hours):
    table = pd.DataFrame(VALUES, pd.date_range("2021-05-01", periods=4), hours)
    _, panel = start(tmp_path, table.to_csv(index_label="date"))
    assert str(panel.times[0]) == "2021-05-01T00:00:00"
    np.testing.assert_array_equal(panel.values, [VALUES.ravel()])


def orders(step):
    random = np.random.default_rng(2)
    moments = pd.Timestamp("2021-01-04") + pd.to_timedelta(random.uniform(0, 700, 1500), unit="D")
    return pd.DataFrame(
        {
            "Order ID": np.arange(1500) + 1000,
            "date": moments.sort_values().floor(step),
            "customer": [f"c{number}" for number in random.integers(0, 300, 1500)],
            "region": random.choice(["North", "South"], 1500),
            "amount": random.uniform(50, 150, 1500).round(2),
        }
    )


@pytest.mark.parametrize(
    "table", [orders("D"), orders("s"), orders("D").drop(columns=["Order ID", "customer"])]
)
def test_a_list_of_sales_is_added_up(tmp_path, table):
    config, panel = start(tmp_path, table)
    assert (config["hierarchy"], panel.frequency.name) == (["region"], "weekly")
    weeks = table.groupby(["region", table.date.dt.to_period("W").dt.start_time]).amount.sum()
    np.testing.assert_allclose(panel.values, weeks.unstack(fill_value=0)[panel.times])


def test_an_order_number_is_not_offered_as_a_key(tmp_path):
    message = refusal(tmp_path, orders("D"), [["region"]], value="amount")
    assert "Order ID" not in message and "`data.absent: zero`" in message


def test_rows_that_were_pasted_twice_are_no_list_of_sales(tmp_path):
    days = pd.date_range("2020", periods=60)
    with pytest.raises(InputError, match=r"data\.duplicates"):
        start(tmp_path, series_text([*days, *days[:40]]))


def test_absent_rows_are_zero_only_where_zeros_seem_left_out(tmp_path):
    counts = np.random.default_rng(3).poisson(1, 200)
    table = pd.DataFrame({"date": pd.date_range("2020", periods=200), "units": counts})
    sold = table[counts > 0]
    _, panel = start(tmp_path, sold)
    np.testing.assert_array_equal(panel.values[0], np.trim_zeros(counts))
    assert "missing" not in starter_config(tmp_path / "sales.csv", tmp_path)
    with_zeros, blanks = sold.assign(units=sold.units - 1), table.replace({"units": {0: np.nan}})
    steady = (
        table[counts < 3]
        .assign(units=lambda table: table.units + 100)
        .iloc[lambda t: t.index % 9 > 0]
    )
    for other in (with_zeros, blanks, steady):
        assert "absent" not in start(tmp_path, other)[0]["data"]


def test_a_key_of_measures_is_filtered_and_not_summed(tmp_path):
    table = pd.concat([sales().assign(Measure="Cost", sales=1), sales().assign(Measure="Units")])
    config, panel = start(tmp_path, table)
    assert config["data"]["filter"] == {"Measure": ["Units"]}
    assert_is_sales(panel)
    np.testing.assert_array_equal(
        start(tmp_path, table, filter={"region": "North"})[1].values, VALUES[:2]
    )
    assert (start(tmp_path, table, filter={"Measure": "Cost"})[1].values == 1).all()


@pytest.mark.parametrize(
    "rows", [MONTHS[:12].strftime("%b"), range(1, 13), ["Q1", "Q2", "Q3", "Q4"]]
)
@pytest.mark.parametrize("years", [2, 3, 8])
def test_years_across_and_months_down_make_one_series(tmp_path, rows, years):
    values = VALUES.ravel()[: years * len(rows)]
    table = pd.DataFrame(values.reshape(years, -1).T, rows, range(2010, 2010 + years))
    table.loc["Total"] = table.sum()
    header = {"header": 1} if years == 2 else {}  # two years could be a row of numbers
    _, panel = start(tmp_path, table.to_csv(index_label="Month"), **header)
    np.testing.assert_array_equal(panel.values, [values])
    assert (str(panel.times[0])[:7], panel.frequency.period) == ("2010-01", len(rows))


def test_a_cross_table_names_its_keys_by_the_last_header_line(tmp_path):
    table = sales().pivot(index=["date", "region"], columns="city", values="sales").fillna(1)
    text = ",Kind," + ",".join(table.columns) + "\ndate,region\n" + table.to_csv(header=False)
    assert start(tmp_path, text, subtotals="keep", layout="series_columns")[0]["hierarchy"][0] == [
        "region"
    ]


def test_a_column_with_future_values_is_offered_as_a_regressor(tmp_path):
    table = sales().assign(price=np.linspace(1, 2, 96))
    for future in (False, True):
        table.loc[future & (table.date > "2021-09"), "sales"] = np.nan
        start(tmp_path, table)
        text = starter_config(tmp_path / "sales.csv", tmp_path)
        assert "  regressors: [price]  #" in text


def test_a_shorter_test_horizon_gives_six_origins_and_the_forecast_keeps_its_span(tmp_path):
    config, _ = start(tmp_path, series_text(pd.date_range("2000", periods=60, freq="MS")))
    assert config["evaluation"] == {"horizon": 5, "origins": 6}
    assert config["forecast"] == {"horizon": 12}


def test_one_mistyped_label_does_not_hide_its_key(tmp_path):
    table = sales()
    table.loc[5, "region"] = "NORTH"
    with pytest.raises(InputError, match="'NORTH' and 'North'"):
        start(tmp_path, table)
