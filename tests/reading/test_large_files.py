"""The ways of reading that spare memory give what the plain ways do."""

import numpy as np
import pandas as pd
import pytest

from hfcast.core import row_blocks
from hfcast.core.progress import Listener
from hfcast.reading.assembly import near_subtotals
from hfcast.reading.assembly.sums import running_sums
from hfcast.reading.files.frames import read_parquet, table_of
from hfcast.reading.files.table import Source, combine

FRAME = pd.DataFrame(
    {
        "month": pd.period_range("2020-01", periods=4, freq="M"),
        "time": pd.date_range("2020", periods=4, tz="Europe/Warsaw"),
        "shop": ["b", None, "a", "b"],
        "town": pd.Categorical(["y", "x", "y", None]),
        "count": pd.array([2**60 + 1, None, 3, 3], "Int64"),
        "sales": [1.5, np.nan, 2, 3],
    }
)


def texts_of(table):
    rows = range(len(table.lines))
    return table.headers, [[column.text(row) for row in rows] for column in table.columns]


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("month"),
        FRAME.set_index(["shop", "time"]),
        FRAME.set_index("shop", drop=False),
        FRAME.set_axis(pd.RangeIndex(2000, 2004, name="year")),
        FRAME.iloc[[3, 0, 1]],
        FRAME.dropna(subset="shop").pivot(index="month", columns="shop", values=["sales"]),
    ],
)
def test_parquet_by_columns_is_the_frame_that_pandas_reads(tmp_path, frame):
    pytest.importorskip("pyarrow")
    frame.to_parquet(path := tmp_path / "table.parquet", row_group_size=2)
    by_columns = read_parquet(path, Source("table"), Listener())
    assert texts_of(by_columns) == texts_of(table_of(pd.read_parquet(path), Source("table")))


def test_combinations_are_told_apart_when_there_are_more_than_a_number_holds():
    columns = np.random.default_rng(0).integers(2, size=(6, 200)) * 2**30
    codes, firsts = combine(columns, 200)
    expected = pd.factorize(pd.Series(map(tuple, columns.T)))[0]
    assert codes.tolist() == expected.tolist()
    assert firsts.tolist() == np.unique(expected, return_index=True)[1].tolist()


def test_running_sums_carry_over_between_blocks(monkeypatch):
    monkeypatch.setattr(row_blocks, "CELLS", 12)
    values = np.random.default_rng(0).normal(size=(11, 4))
    np.testing.assert_array_equal(running_sums(values)[1:], values.cumsum(axis=0))


def test_a_subtotal_is_found_though_its_parts_are_in_the_block_before(monkeypatch):
    values = np.random.default_rng(0).normal(100, 10, (12, 80))
    values[7] = 1.03 * values[3:7].sum(axis=0)
    labels = list("abcdefghijkl")
    assert near_subtotals.near_subtotals(labels, values, 1) == ["h"]
    monkeypatch.setattr(near_subtotals, "_ROWS_PER_SEARCH", 5)
    assert near_subtotals.near_subtotals(labels, values, 1) == ["h"]
