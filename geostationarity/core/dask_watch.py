"""Follow a Dask cluster's size and health. Its own futures would wait for ever on a dead one."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from geostationarity.core.errors import DataWarning, InputError

# Keys of Dask's configuration, and the seconds to wait if they are not set.
_SCHEDULER_TIMEOUT = ("geostationarity.scheduler-timeout", 30)
_WORKER_TIMEOUT = ("geostationarity.worker-timeout", 60)

_ASK_EVERY_SECONDS = 1.0
_SILENT_SECONDS = 3.0  # a worker that merely restarts is not worth a warning


class DaskWatch:
    def __init__(self, executor: Any) -> None:
        # The executor has no public way to its client.
        self._client, self._options = executor._client, executor._kwargs  # noqa: SLF001
        self._address = getattr(self._client.scheduler, "address", None)
        self._threads = 0
        self._asked_at = -math.inf
        self._empty_since: float | None = None
        self._has_warned = False
        self._is_lost = False

    @classmethod
    def of(cls, executor: Executor) -> "DaskWatch | None":
        """None unless the executor comes from a Dask client's ``get_executor()``."""
        is_dask = type(executor).__module__ == "distributed.cfexecutor"
        return cls(executor) if is_dask and hasattr(executor, "_kwargs") else None

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        """Not the executor's own futures: those can fail or hang if a worker leaves just as
        its result is fetched, and cancelling one waits for the scheduler's answer.
        """
        import asyncio  # slow to load, and only needed here

        remote = self._client.submit(function, task, **self._options)

        async def fetch() -> Any:
            try:
                return await self._client.gather(remote, asynchronous=True)
            finally:
                remote.release()

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)

    def threads(self) -> int:
        """The workers' threads in all. Raises if the cluster is lost or stays empty."""
        if time.monotonic() - self._asked_at >= _ASK_EVERY_SECONDS:
            self.check_scheduler()
            self._check_workers()
        return self._threads

    def threads_now(self) -> int:
        """The workers' threads, which are none before an adaptive cluster has work."""
        self.check_scheduler()
        return self._threads

    def check_scheduler(self) -> None:
        if self._is_lost:
            return  # it has been said
        seconds = _seconds(*_SCHEDULER_TIMEOUT)
        try:
            if self._client.status != "running":
                raise ConnectionError(self._client.status)
            self._threads = sum(self._client.nthreads(callback_timeout=seconds).values())
        except Exception as error:  # which kind depends on what the client was doing just then
            self._is_lost = True
            place = f" at {self._address!r}" if self._address else ""
            raise InputError(
                f"The Dask scheduler{place} was lost: the connection was closed, or it gave no "
                f"answer in {seconds:g} seconds. Check its logs, keep the client open until the "
                "results are written, and run this again."
            ) from error
        self._asked_at = time.monotonic()

    def _check_workers(self) -> None:
        if self._threads:
            self._empty_since = None
            return
        if self._empty_since is None:
            self._empty_since = time.monotonic()
        waited, seconds = time.monotonic() - self._empty_since, _seconds(*_WORKER_TIMEOUT)
        # The program's own cluster has asked for workers, which may stand in a queue for hours.
        are_ordered = bool(getattr(self._client.cluster, "plan", None))
        if waited >= min(_SILENT_SECONDS, seconds) and not self._has_warned:
            self._has_warned = True
            wait = "those that it asked for" if are_ordered else f"one for {seconds:g} seconds"
            message = f"The Dask cluster has no workers. Waiting for {wait}."
            warnings.warn(message, DataWarning, stacklevel=2)
        if waited >= seconds and not are_ordered:
            raise InputError(
                f"The Dask scheduler at {self._address!r} has had no workers for {seconds:g} "
                "seconds. Start some with 'dask worker'. If they need longer to start, set "
                "DASK_GEOSTATIONARITY__WORKER_TIMEOUT, for example to 10m."
            )


def _seconds(key: str, default: float) -> float:
    import dask.config
    import dask.utils

    value = dask.config.get(key, default)
    try:
        return float(dask.utils.parse_timedelta(value))
    except (KeyError, TypeError, ValueError, IndexError):
        raise InputError(
            f"Cannot use {value!r} for {key} in Dask's configuration. Give a time such as 90s."
        ) from None
