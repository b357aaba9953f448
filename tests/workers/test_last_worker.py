import os
import time

from hfcast.workers import local_workers
from hfcast.workers.pool import open_pool


def meet(folder, count):
    """Returns what this process had loaded, once so many processes are here at once."""
    from hfcast.workers.batches import _prepared

    (folder / str(os.getpid())).touch()
    deadline = time.monotonic() + 120
    while len([*folder.iterdir()]) < count and time.monotonic() < deadline:
        time.sleep(0.02)
    return os.getpid(), "colorsys" in _prepared


def test_a_driver_that_has_not_waited_keeps_its_core(tmp_path, monkeypatch):
    monkeypatch.setattr(local_workers, "_SECONDS_BEFORE_LAST_WORKER", 600)
    with open_pool(2) as pool:
        assert len(set(pool.run(meet, [(tmp_path, 1)] * 20))) == 1


def test_the_last_worker_joins_in_with_what_the_others_have_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(local_workers, "_SECONDS_BEFORE_LAST_WORKER", 600)
    with open_pool(2) as pool:
        pool.begin_importing("colorsys")
        pool.finish_preparing()
        pool._backend._patience = 0
        workers = dict(pool.run(meet, [(tmp_path, 2)] * 2))
    assert list(workers.values()) == [True, True]
