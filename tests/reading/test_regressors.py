import numpy as np
import pandas as pd
import pytest

from hfcast.core.errors import InputError
from hfcast.core.panel import Frequency
from hfcast.reading.supplied_file import read_supplied
from tests.reading.samples import NESTED, VALUES, assert_is_sales, load, refusal, sales

QUARTERLY = Frequency("quarterly", "QS-JAN", (4,))


def test_each_regressor_has_its_own_rules(tmp_path):
    table = sales().assign(heat=VALUES.ravel(), staff=VALUES.ravel())
    regressors = ["heat", {"name": "staff", "aggregate": "sum", "across": "sum"}]
    panel = load(tmp_path, table, NESTED, frequency="quarterly", regressors=regressors)
    heat, staff = panel.regressors["heat"], panel.regressors["staff"]
    assert (heat.across, staff.across) == ("mean", "sum")
    np.testing.assert_allclose(heat.values, VALUES.reshape(4, 8, 3).mean(axis=2))
    np.testing.assert_allclose(staff.values, VALUES.reshape(4, 8, 3).sum(axis=2))


def test_rows_that_carry_only_regressors_reach_into_the_future(tmp_path):
    future = sales()[::24].assign(date=pd.Timestamp("2022"), sales=np.nan)
    table = pd.concat([sales(), future]).assign(price=lambda table: table.date.dt.year)
    panel = load(tmp_path, table, NESTED, regressors="price")
    assert_is_sales(panel)
    assert panel.regressors["price"].values.tolist() == [[2020] * 12 + [2021] * 12 + [2022]]


def test_a_second_file_is_resampled_matched_by_key_and_runs_past_the_end(tmp_path):
    days = pd.date_range("2019-06-01", "2021-02-10")
    rows = [
        (day, name, day.month + add) for name, add in (("South", 50), ("North", 0)) for day in days
    ]
    path = tmp_path / "weather.csv"
    pd.DataFrame(rows, columns=["day", "region", "t"]).to_csv(path, index=False, sep=";")
    regressor = {"name": "heat", "path": path, "value": "t", "scale": 2}
    panel = load(tmp_path, sales(), NESTED, end="2020-06", regressors=[regressor])
    months = np.array([*range(1, 13), 1])
    assert len(panel.times) == 6
    expected = 2 * (months + np.array([[0], [0], [50], [50]]))
    np.testing.assert_array_equal(panel.regressors["heat"].values, expected)
    lacking = [regressor | {"exclude": {"region": "South"}}]
    assert "no rows for South" in refusal(tmp_path, sales(), NESTED, regressors=lacking)


@pytest.mark.parametrize("aggregate", ["mean", "sum"])
def test_a_second_file_of_longer_periods_is_held_or_shared_out(tmp_path, aggregate):
    (tmp_path / "gdp.csv").write_text("year,gdp\n2020,12\n2021,24\n")
    regressors = [{"name": "gdp", "path": tmp_path / "gdp.csv", "aggregate": aggregate}]
    [values] = load(tmp_path, sales(), NESTED, regressors=regressors).regressors["gdp"].values
    assert values.tolist() == np.repeat([12, 24] if aggregate == "mean" else [1, 2], 12).tolist()


def test_further_columns_are_resampled_like_the_value(tmp_path):
    table = sales().assign(plan=VALUES.ravel())
    panel = load(tmp_path, table, NESTED, columns=["plan"], frequency="yearly")
    assert panel.regressors["plan"].across == "sum"
    np.testing.assert_array_equal(panel.regressors["plan"].values, panel.values)


def test_supplied_forecasts_are_dated_by_period_starts(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("unique_id;origin;ds;plan\n007;2019Q4;31.03.2020;1,5\nNA;2020Q1;30.06.2020;\n")
    table = read_supplied(path, QUARTERLY, ["plan"], with_bounds=False)
    assert table.time.dtype == table.origin.dtype == "datetime64[s]"
    assert table.time.astype(str).tolist() == ["2020-01-01", "2020-04-01"]
    assert table.origin.astype(str).tolist() == ["2019-10-01", "2020-01-01"]
    assert table.series.tolist() == ["007", "NA"]
    np.testing.assert_array_equal(table.plan, [1.5, np.nan])


def test_supplied_forecasts_need_a_time(tmp_path):
    (tmp_path / "plan.csv").write_text("when,plan\n2020Q1,1\n")
    with pytest.raises(InputError, match="a column named time, date or ds"):
        read_supplied(tmp_path / "plan.csv", QUARTERLY, ["plan"], with_bounds=False)
