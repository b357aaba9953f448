"""hfcast inside another program: beside its threads and workers, and with no home folder."""

import logging
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from joblib import Parallel, delayed
from threadpoolctl import threadpool_info

import hfcast
from hfcast.models.simple import Drift
from hfcast.workers import pool
from tests.made_data import numbers, run, sales


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_a_run_ends_its_own_workers_and_no_others():
    with Parallel(2) as theirs, pool.open_pool(2) as another_run:
        theirs([delayed(abs)(-1)])
        list(another_run.run(abs, [(-1,)]))
        run(sales(), models=["drift"], jobs=2)
        assert theirs([delayed(abs)(-2)]) == list(another_run.run(abs, [(-2,)])) == [2]


def test_overlapping_runs_give_the_same_forecasts_and_restore_the_settings():
    """The first to start is the first to end, while the second is inside a fit."""
    first_is_in, second_is_in, first_is_over = (threading.Event() for _ in range(3))
    seen = set()

    class First(Drift):
        def fit(self, history):
            first_is_in.set()
            assert second_is_in.wait(60)
            return super().fit(history)

    class Second(Drift):
        def fit(self, history):
            second_is_in.set()
            assert first_is_over.wait(60)
            seen.update(blas_threads())
            return super().fit(history)

    alone = numbers(run(sales(), models=["drift"]))
    with ThreadPoolExecutor(2) as threads:
        before = list(warnings.filters), blas_threads()
        first = threads.submit(run, sales(), models=[First()])
        first.add_done_callback(lambda _: first_is_over.set())
        assert first_is_in.wait(60)
        second = threads.submit(run, sales(), models=[Second()])
        for each in (first, second):
            np.testing.assert_array_equal(numbers(each.result()), alone)
        assert (warnings.filters, blas_threads()) == before
    assert seen <= {1}


def test_the_blas_that_scipy_loads_later_is_limited_too():
    script = """
from hfcast.workers.library_settings import library_settings
from threadpoolctl import threadpool_info
with library_settings():
    import scipy.linalg
    print(max(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "1"


def test_a_users_model_runs_in_the_callers_thread():
    threads = set()

    class Watched(Drift):
        def fit(self, history):
            threads.add(threading.current_thread())
            return super().fit(history)

    run(sales(), models=[Watched()])
    assert threads == {threading.current_thread()}


def test_where_no_process_can_be_started_the_fits_run_here(monkeypatch):
    def refuse(size):
        raise OSError("no semaphores")

    monkeypatch.setattr(pool, "LocalWorkers", refuse)
    with pool.open_pool(2) as workers:
        assert list(workers.run(os.getpid, [()])) == [os.getpid()]


def test_what_a_worker_cannot_load_is_not_blamed_on_memory():
    class Unloadable:
        def __reduce__(self):
            return int, ("x",)

    expected = r"could not be sent to a worker process \(ValueError: invalid literal"
    with pytest.raises(hfcast.HfcastError, match=expected), pool.open_pool(2) as workers:
        list(workers.run(repr, [(Unloadable(),)]))


def test_with_no_home_folder_it_runs_uncached_and_says_so(monkeypatch):
    def no_home():
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.setattr(Path, "home", no_home)
    for name in ("HFCAST_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    config = {"data": {"dataset": "geothermal_heat"}, "models": ["drift"]}
    results = hfcast.run(config, horizon=2, jobs=1)
    assert any("no home folder" in text and "HFCAST_CACHE" in text for text in results.warnings)


def test_a_cluster_leaves_the_callers_logging_alone(caplog):
    pytest.importorskip("distributed")
    for name in ("distributed", "distributed.client"):
        caplog.set_level(logging.INFO, name)
    with pytest.raises(hfcast.InputError), pool.open_pool(scheduler="nonsense://127.0.0.1:1"):
        pass
    for name in ("distributed", "distributed.client"):
        assert logging.getLogger(name).isEnabledFor(logging.INFO)
