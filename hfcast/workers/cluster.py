"""Connects joblib to an existing Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hfcast.core.errors import HfcastError, InputError
from hfcast.core.process_state import quiet_log

_TIMEOUT_SECONDS = 5


@contextmanager
def connect(address: str) -> Iterator[int]:
    """Connects to a Dask cluster, and yields how many calls it can run at once.

    While it is open, joblib's `dask` backend sends its calls there.
    """
    try:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install hfcast with its [dask] extra.") from error
    with quiet_log("distributed"), quiet_log("distributed.client"), _client(address) as client:
        _check_workers(client, address)
        try:
            yield sum(client.nthreads().values())
        except (KilledWorker, CommClosedError, FutureCancelledError) as error:
            raise HfcastError(
                f"The cluster at {address} stopped answering. Run again to resume."
            ) from error


def _client(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_TIMEOUT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answered at {address}. "
            "Check the address (tcp://host:port), or start one with `dask scheduler`."
        ) from error


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_TIMEOUT_SECONDS)
    except TimeoutError as error:
        raise InputError(
            f"--scheduler: {address} has no workers. Start some with `dask worker {address}`."
        ) from error

    def installed_build() -> str:  # local, so that it travels by value
        try:
            from hfcast import version
        except ImportError:
            return "no hfcast"
        return f"hfcast {version.build() if hasattr(version, 'build') else version.__version__}"

    ours = installed_build()
    for worker, theirs in client.run(installed_build).items():
        if theirs != ours:
            raise InputError(
                f"--scheduler: worker {worker} has {theirs}, and this is {ours}. "
                "Install the same copy on every worker."
            )
