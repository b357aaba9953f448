"""Real processes: local workers, signals, and a Dask cluster on the loopback address."""

import json
import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import psutil
import pytest

import hfcast
from hfcast.core.errors import HfcastError
from hfcast.workers.pool import open_pool
from tests.made_data import by_default, numbers, run, sales, steady, table_of, write_project

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
MANY = [(f"r{number % 7}", f"s{number}") for number in range(150)]
SLOW = {
    "models": ["ets", "arima"],
    "evaluation": {"horizon": 4, "origins": 3, "interval_method": "normal"},
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts Python modules in groups of their own, and ends whatever is left of them."""
    monkeypatch.setenv("HFCAST_CACHE", str(tmp_path / "cache"))
    started = []

    def start(*arguments, output=subprocess.PIPE):
        command = [sys.executable, "-m", *map(str, arguments)]
        started.append(
            subprocess.Popen(
                command,
                cwd=tmp_path,
                stdout=subprocess.DEVNULL,
                stderr=output,
                text=True,
                start_new_session=True,
                # A shell's background job ignores Ctrl-C, and its children would too.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[-1]

    yield start
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        with process:
            process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def cached_fits(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/cache/fits.sqlite?mode=ro", uri=True)) as store,
    ):
        return store.execute("SELECT count(*) FROM fits").fetchone()[0]
    return 0


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_results_do_not_depend_on_the_number_of_jobs():
    options = {
        "models": ["ets", "arima", {"type": "nnar", "networks": 2}],
        "reconcile": ["mint_shrink"],
    }
    np.testing.assert_array_equal(
        numbers(run(sales(), **options | {"jobs": 2})), numbers(run(sales(), **options))
    )


@pytest.mark.parametrize("mishap", ["ctrl-c", "worker killed", "driver killed"])
def test_a_mishap_ends_cleanly_keeps_earlier_results_and_resumes(tmp_path, start, mishap):
    config = write_project(tmp_path, sales(MANY), **SLOW)
    hfcast.run(config, out=tmp_path / "results", models=["naive"], cache=False, jobs=1)
    earlier = (tmp_path / "results/sales/run.json").read_bytes()
    driver = start("hfcast", "run", config, "--jobs", 2)
    wait_until(lambda: cached_fits(tmp_path) > 500)
    children = psutil.Process(driver.pid).children(recursive=True)
    if mishap == "ctrl-c":
        os.killpg(driver.pid, signal.SIGINT)
    elif mishap == "worker killed":
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()
    else:
        driver.kill()
    message = driver.communicate(timeout=120)[1]
    wait_until(lambda: all(map(is_gone, children)))
    if mishap != "driver killed":
        expected = (
            (130, "Interrupted.") if mishap == "ctrl-c" else (1, "A worker process was killed")
        )
        assert (driver.returncode, message[: len(expected[1])]) == expected
        assert len(message.splitlines()) == 1
    assert (tmp_path / "results/sales/run.json").read_bytes() == earlier
    kept = cached_fits(tmp_path)
    resumed = hfcast.run(config, out=tmp_path / "results", jobs=1)
    assert 500 < kept <= resumed.fits["cached"].sum() < len(resumed.fits)
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["sales"]


def test_a_worker_that_is_killed_while_it_sends_a_result_ends_the_run():
    def die_while_sending():
        from multiprocessing.connection import Connection

        def send_half(connection, message):
            os.write(connection.fileno(), message[: len(message) // 2])
            os.kill(os.getpid(), signal.SIGKILL)

        Connection._send = send_half
        return bytes(1000)

    with pytest.raises(HfcastError, match="A worker process was killed"), open_pool(3) as pool:
        list(pool.run(die_while_sending, [()]))


def test_a_swollen_worker_is_replaced_without_a_word(recwarn):
    def hold(megabytes):
        sys.held = b"x" * megabytes * 2**20
        time.sleep(1.1 * bool(megabytes))  # loky looks at most once a second
        return os.getpid()

    with open_pool(2) as pool:
        workers = [next(pool.run(hold, [(0,)]))]
        workers += pool.run(hold, [(400,), (400,), (400,), (400,), (400,)])
    assert len(set(workers)) > 2
    assert not recwarn.list


def test_two_runs_share_one_cache(tmp_path, start):
    quick = {"evaluation": SLOW["evaluation"]}
    configs = [write_project(tmp_path, sales(MANY), name, **quick) for name in ("one", "two")]
    runs = [start("hfcast", "run", config, "--jobs", 1) for config in configs]
    assert [(process.communicate()[1], process.returncode) for process in runs] == [("", 0)] * 2
    one, two = (hfcast.load_results(tmp_path / "results" / name) for name in ("one", "two"))
    np.testing.assert_array_equal(numbers(one), numbers(two))
    assert not any("cache" in warning for warning in one.warnings + two.warnings)


@pytest.fixture
def cluster(tmp_path, start):
    """Its address, and its two workers."""
    distributed = pytest.importorskip("distributed")
    contact, quiet = tmp_path / "scheduler.json", {"output": subprocess.DEVNULL}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", contact, **quiet)
    wait_until(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    workers = [
        start("dask", "worker", address, *loopback, "--nthreads", 1, "--no-nanny", **quiet)
        for _ in range(2)
    ]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
    return address, workers


def test_the_default_and_its_global_model_give_the_local_results_on_a_cluster(cluster):
    values, dates = steady("D", leaves=6)
    values[-2:] = np.random.default_rng(0).poisson(0.5, (2, len(dates)))
    price = np.random.default_rng(1).uniform(1, 2, values.shape)
    options = {"horizon": 7, "data": {"regressors": ["price"]}, "temporal": ["weekly"]}
    options["models"] = [{"type": "auto", "also": ["boosted_trees"]}]
    local, remote = (
        by_default(table_of(values, dates, price=price), **options, **where)
        for where in ({}, {"scheduler": cluster[0], "jobs": None})
    )
    assert remote.fits["specification"].str.contains("boosted trees").any()
    for name in ("forecasts", "temporal_forecasts", "backtest", "weights"):
        pd.testing.assert_frame_equal(remote.table(name), local.table(name), check_exact=True)


def test_a_cluster_gives_the_local_results_even_when_a_worker_dies(tmp_path, start, cluster):
    address, workers = cluster
    config = write_project(tmp_path, sales(MANY), **SLOW)
    driver = start("hfcast", "run", config, "--scheduler", address)
    wait_until(lambda: cached_fits(tmp_path) > 500 or driver.poll() is not None)
    workers[0].kill()
    assert cached_fits(tmp_path) < 158 * 9
    assert (driver.communicate(timeout=240)[1], driver.returncode) == ("", 0)
    local = hfcast.run(config, cache=False, jobs=1)
    np.testing.assert_array_equal(
        numbers(hfcast.load_results(tmp_path / "results/sales")), numbers(local)
    )


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(hfcast.version, "build", lambda: f"{hfcast.__version__}+edited")
    with pytest.raises(hfcast.InputError, match=r"and this is hfcast \S+edited"):
        run(sales(), scheduler=cluster[0], jobs=None)


def test_an_unreachable_scheduler_is_a_clear_error():
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(hfcast.InputError, match="no Dask scheduler answered"):
            run(sales(), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
