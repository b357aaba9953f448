import codecs

import numpy as np
import pandas as pd
import pytest

from hfcast.results.csv_text import column_kinds, needs_mark, read_csv, write_csv


@pytest.mark.parametrize(
    ("columns", "is_marked"),
    [
        ({"series": ["Leeds", "Bath"]}, False),
        ({"series": ["Leeds", "Łódź"]}, True),
        ({"series": pd.Categorical(["東京", "Bath"])}, True),
        ({"województwo": ["a", "b"]}, True),
    ],
)
def test_only_a_table_that_excel_would_garble_has_a_byte_order_mark(tmp_path, columns, is_marked):
    table, path = pd.DataFrame(columns), tmp_path / "table.csv"
    write_csv([table], path, as_dates=True)
    assert not path.read_bytes().startswith(codecs.BOM_UTF8)
    write_csv([table], path, as_dates=True, is_marked=needs_mark(table))
    assert path.read_bytes().startswith(codecs.BOM_UTF8) == is_marked
    for read in (pd.read_csv(path), read_csv(path, column_kinds(table))):
        assert read.to_dict("list") == table.to_dict("list")


def test_numbers_read_back_to_the_last_bit(tmp_path):
    table = pd.DataFrame({"mean": np.random.default_rng(0).lognormal(0, 10, 1000)})
    write_csv([table], tmp_path / "table.csv", as_dates=True)
    assert read_csv(tmp_path / "table.csv", column_kinds(table)).equals(table)


def test_a_column_that_stands_twice_is_not_guessed_at(tmp_path):
    (tmp_path / "table.csv").write_text("mean,mean\n1,2\n")
    with pytest.raises(ValueError, match="2 columns named 'mean'"):
        read_csv(tmp_path / "table.csv", {"mean": "number"})
