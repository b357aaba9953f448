"""A small sales table, and shorthand for loading text as a file."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hfcast.commands.init import write_starter
from hfcast.config.load_plan import load_plan
from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel
from hfcast.reading.questions import Question

FILES = Path(__file__).parent.parent / "fixtures/files"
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


def start(path, folder, overrides=()):
    """The config that init writes, as text, and the panel that it loads."""
    written = write_starter(path, folder, overrides)
    text, config = written.read_text("utf-8"), load_plan(written).config
    written.unlink()
    return text, load_panel(config.data, config.hierarchy)


def offered(path, folder, overrides=()):
    """Each choice's options, as a shell would take them from the message."""
    with pytest.raises(Question) as caught:
        write_starter(path, folder, overrides)
    lines = [line for line in str(caught.value).splitlines() if line.startswith("    --set")]
    return [[*overrides, *shlex.split(line)[1::2]] for line in lines]


def saved(folder, table, name="table.csv"):
    (folder / name).write_text(
        table if isinstance(table, str) else table.to_csv(index=False), "utf-8"
    )
    return folder / name
