"""Real signals, sent to processes that the tests start. `benchmarks.interrupts` times them."""

import os
import signal
import subprocess
import sys

import pytest

from benchmarks.interrupts import finished_job, interrupt
from hfcast.cli.signals import INTERRUPTED
from tests.made_data import sales, write_project

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

ENDLESS = """
import sys
import hfcast
from hfcast.cli.main import main
from hfcast.models.simple import Drift
from hfcast.numerics.compiling import entry_point

@entry_point
def spin(x):
    while x > 0:
        x += 1.0
    return x

def fit(self, history):
    spin(0.0)
    print("spinning", flush=True)
    spin(1.0)

Drift.fit = fit
"""
CALLERS = {
    "a library's caller": """
try:
    hfcast.run("sales.yaml", jobs=1, cache=False)
except KeyboardInterrupt:
    sys.exit("caught")
""",
    # As for a user's model, the endless call is in the main thread, where no handler can run.
    "the command": """
import hfcast.workers.batches
hfcast.workers.batches.is_built_in = lambda model: False
main()
""",
}


@pytest.mark.parametrize(
    ("caller", "number", "ending"),
    [
        ("a library's caller", signal.SIGINT, (1, "caught\n")),
        ("the command", signal.SIGTERM, (143, f"{INTERRUPTED}\n")),
    ],
)
def test_a_compiled_fit_that_would_never_end_is_interrupted(tmp_path, caller, number, ending):
    write_project(tmp_path)
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "endless.py").write_text(handler + ENDLESS + CALLERS[caller])
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    words = [sys.executable, "endless.py", "run", "sales.yaml", "--jobs", "1", "--no-cache"]
    with subprocess.Popen(words, cwd=tmp_path, **pipes) as process:
        try:
            assert "spinning\n" in process.stdout
            process.send_signal(number)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, said) == ending


FORKS = """
import multiprocessing, time
from hfcast.cli import signals

signals._GRACE_SECONDS = 0
signals.SignalWatch().start()
with multiprocessing.get_context("fork").Pool(1) as pool:  # which ends by sending SIGTERM
    pool.apply(abs, [1])
    pool.apply_async(time.sleep, [60])
    time.sleep(0.1)
time.sleep(0.2)
"""


def test_a_signal_to_a_forked_helper_does_not_end_the_run():
    subprocess.run([sys.executable, "-c", FORKS], check=True, timeout=30)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    sales([(f"r{number % 7}", f"s{number}") for number in range(60)]).to_csv(folder / "sales.csv")
    config = {
        "data": {"path": "sales.csv", "time": "date", "value": "sales"},
        "hierarchy": ["region", "shop"],
        "evaluation": {"horizon": 4, "origins": 2, "interval_method": "normal"},
        "models": ["ets"],
        "output": {"figures": False},
    }
    return finished_job(folder, config)


@pytest.mark.parametrize(
    ("jobs", "number", "stage"),
    [(1, signal.SIGINT, "Fitting"), (1, signal.SIGINT, "Loading"), (2, signal.SIGTERM, "Loading")],
)
def test_an_interrupt_leaves_no_process_no_wrong_fit_and_the_earlier_results(
    job, jobs, number, stage
):
    def wait(process):
        assert any(line.startswith(stage) for line in process.stdout)

    outcome = interrupt(job, jobs, number, wait, compiles=stage == "Loading")
    assert (outcome.status, outcome.faults) == (128 + number, [])
