"""Connect to the user's Dask scheduler."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from geostationarity.core.errors import InputError
from geostationarity.core.version import __version__

_TIMEOUT_SECONDS = 5


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Run: pip install 'dask[distributed]'"
        ) from None
    # What goes wrong is said below in one line; Dask would log its tracebacks too.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}. Check the address and that it is "
            "running, or leave out --scheduler to compute here."
        ) from error
    try:
        _check_workers(client, address)
        yield client.get_executor(pure=False)
    except (CancelledError, CommClosedError, KilledWorker) as error:
        raise InputError(
            f"The Dask cluster at {address!r} was lost, or its workers kept dying. Check its "
            "logs and memory, or leave out --scheduler to compute here."
        ) from error
    finally:
        client.close()


def _check_workers(client: Any, address: str) -> None:
    from distributed import TimeoutError as DaskTimeoutError

    try:
        client.wait_for_workers(1, timeout=_TIMEOUT_SECONDS)
    except DaskTimeoutError:
        raise InputError(
            f"The Dask scheduler at {address!r} has no workers. Start some with 'dask worker'."
        ) from None

    # Defined here so that it travels by value, even to a worker without the package.
    def installed_version() -> str:
        try:
            import geostationarity
        except ImportError:
            return "none"
        return geostationarity.__version__

    if others := set(client.run(installed_version).values()) - {__version__}:
        raise InputError(
            f"The Dask workers need geostationarity {__version__}, but have "
            f"{', '.join(sorted(others))}. Install the same version on each."
        )
