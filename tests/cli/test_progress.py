from threading import Event
from types import SimpleNamespace

import pytest
from rich.console import Console

from hfcast.cli.terminal import Terminal


@pytest.fixture
def clock():
    return SimpleNamespace(now=0)


def test_a_log_gets_the_time_left_every_half_minute_of_a_stage(clock, capsys):
    terminal = Terminal(lambda: clock.now)
    terminal.progress("Fitting", 0, 100)
    for clock.now, done in [(29, 9), (30, 10), (45, 50), (60, 75), (61, 100), (70, 100)]:
        terminal.progress("Fitting", done, 100)
        terminal.log_if_due()
    assert capsys.readouterr().out.splitlines() == [
        "Fitting",
        "Fitting: 10%, about 4 min left",
        "Fitting: 75%, about 20 s left",
    ]


def test_a_stage_that_reports_nothing_is_logged_all_the_same(clock):
    lines, logged = [], Event()
    with Terminal(lambda: clock.now) as terminal:
        terminal.progress("Compiling", 0, None)
        terminal.note = lambda text: (lines.append(text), logged.set())
        clock.now = 40
        assert logged.wait(60)
    assert lines == ["Compiling: 40 s so far"]


def test_the_bar_shows_the_time_left_of_its_own_stage(clock, capsys):
    terminal = Terminal(lambda: clock.now)
    for clock.now, task, done in [(0, "Reading", 1), (500, "Fitting", 0), (510, "Fitting", 1)]:
        terminal.progress(task, done, 4)
    Console(width=80).print(terminal.bar())
    assert "25%, about 30 s left" in capsys.readouterr().out


def test_a_chore_is_logged_only_if_it_lasts(clock, capsys):
    terminal = Terminal(lambda: clock.now)
    for task, seconds in [("Reading", 1), ("Scoring", 20)]:
        for _ in terminal.each(task, range(4)):
            terminal.log_if_due()
            clock.now += seconds
    assert capsys.readouterr().out.splitlines() == ["Scoring: 50%, about 40 s left"]
