import subprocess
import sys

import matplotlib
import numpy as np
import pytest

from hfcast.core.formatting import number_texts
from hfcast.report.figures.chart import Chart, Line, Style, Subplot
from hfcast.report.figures.render import render
from hfcast.report.wording import time_texts


def chart(text):
    line = Line([0, 1], [1, 2], Style("#0072b2"), text)
    return Chart("name", "Title", "", [Subplot([line], "x", text, text)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["$a^$", r"$\unknown$", "東京", "Київ", "a\nb\x00", "x" * 5000])
def test_any_text_is_drawn_quietly(text, capfd):
    assert render(chart(text))[1] != render(chart("plain"))[1]
    assert capfd.readouterr() == ("", "")


def test_a_name_that_starts_with_an_underscore_stays_in_the_legend():
    def legend_only(label):
        return render(Chart("name", "", "", [Subplot([Line([0], [0], Style("#000"), label)])]))

    assert legend_only("_a") != legend_only("_b")


def test_matplotlib_settings_neither_change_a_figure_nor_are_changed():
    plain = render(chart("a"))
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        before = matplotlib.rcParams.copy()
        assert render(chart("a")) == plain
        assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_only_a_process_that_draws_loads_matplotlib_and_it_needs_no_pandas():
    for module, unwanted in (("write", "matplotlib"), ("figures.drawing", "pandas")):
        code = f"import sys, hfcast.report.{module}; sys.exit({unwanted!r} in sys.modules)"
        assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1.23456, 12.3, np.nan, -1e-9], ["1.235", "12.300", "-", "0.000"]),
        ([1.5e12, -2e12], ["1,500,000,000,000", "-2,000,000,000,000"]),
        ([1.23456e-9], ["1.235e-09"]),
    ],
)
def test_numbers_keep_four_digits_at_any_scale(values, texts):
    assert number_texts(values) == texts


@pytest.mark.parametrize(
    ("time", "frequency", "text"),
    [
        ("2020-04-01", "quarterly", "2020 Q2"),
        ("2020-02-01", "quarterly", "Feb 2020"),
        ("2020-01-01", "yearly", "2020"),
        ("2020-01-01", "daily", "2020-01-01"),
        ("2020-01-01", "hourly", "2020-01-01 00:00"),
    ],
)
def test_a_time_is_named_as_its_period(time, frequency, text):
    assert time_texts([time], frequency) == [text]
