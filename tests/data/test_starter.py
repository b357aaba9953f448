import numpy as np
import pandas as pd
import pytest
import yaml

from hfcast.core.errors import InputError
from hfcast.data.load import load_panel
from hfcast.data.options import DataOptions
from hfcast.data.starter.config_text import starter_config
from tests.data.samples import KEYS, MONTHS, VALUES, assert_is_sales, sales, series_text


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
