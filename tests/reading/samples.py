"""A small sales table, and shorthand for loading text as a file."""

import numpy as np
import pandas as pd
import pytest

from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel

NESTED = [["region", "city"]]
KEYS = [("North", "Kraków"), ("North", "Łódź"), ("South", "Gliwice"), ("South", "Żory")]
MONTHS = pd.date_range("2020-01-01", periods=24, freq="MS")
VALUES = np.random.default_rng(0).uniform(500, 3000, (4, 24)).round(2)


def sales():
    rows = [
        (month, *key, value)
        for key, series in zip(KEYS, VALUES, strict=True)
        for month, value in zip(MONTHS, series, strict=True)
    ]
    return pd.DataFrame(rows, columns=["date", "region", "city", "sales"])


def assert_is_sales(panel):
    assert panel.keys == KEYS
    assert panel.frequency.name == "monthly"
    np.testing.assert_array_equal(panel.times, MONTHS.to_numpy())
    np.testing.assert_array_equal(panel.values, VALUES)


def series_text(times, values=None, delimiter=","):
    values = range(1, len(times) + 1) if values is None else values
    rows = [f"{time}{delimiter}{value}" for time, value in zip(times, values, strict=True)]
    return "\n".join([f"date{delimiter}sales", *rows, ""])


def load(folder, content, hierarchy=(), columns=(), **options):
    """Loads text, bytes or a DataFrame that is first saved as CSV."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path = folder / "sales.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_panel(DataOptions(path=path, **options), list(hierarchy), columns=columns)


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        load(*arguments, **options)
    return str(caught.value)


def warned(panel, text):
    return any(text in warning for warning in panel.warnings)
