"""Tunes the garbage collector of the processes that hfcast owns."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Makes the garbage collector run seldom, and skip its last scan at exit.

    Loading the libraries makes millions of lasting objects, and scanning them is wasted time.
    """
    gc.set_threshold(1_000_000, 20, 20)
    atexit.register(gc.freeze)
