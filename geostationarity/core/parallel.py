"""Run independent tasks on threads or on the user's executor, and report progress."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

from threadpoolctl import ThreadpoolController

from geostationarity.core.dask_watch import DaskWatch
from geostationarity.core.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Public = TypeVar("Public", bound=Callable[..., Any])
Progress = Callable[[float, str], object]

# Finished tasks wait in memory until their turn, so only this many are submitted ahead.
_TASKS_AHEAD_PER_THREAD = 2
_FEWEST_AHEAD_ON_EXECUTOR = 32

# A wait without end would hide a lost cluster, and on Windows also Ctrl-C.
_POLL_SECONDS = 0.25

_thread_limit = ContextVar("thread_limit", default=sys.maxsize)
_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, so that sums have the same digits on every executor.

    The limit belongs to the process: the first thread to enter sets it, the last lifts it.
    """
    global _blas_users
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def spare_cores() -> int:
    """The cores that one step may use. Off the main thread, other tasks are using them."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    return min(available_cores(), _thread_limit.get())


@contextmanager
def _at_most(threads: int) -> Iterator[None]:
    token = _thread_limit.set(min(threads, _thread_limit.get()))
    try:
        with one_blas_thread():
            yield
    finally:
        _thread_limit.reset(token)


def limits_threads(function: Public) -> Public:
    """Hold a public function to as many threads as its keyword ``executor`` has workers."""

    @wraps(function)
    def limited(*arguments: Any, **keywords: Any) -> Any:
        executor = keywords.get("executor")
        with _at_most(available_cores() if executor is None else _workers(executor)):
            return function(*arguments, **keywords)

    return cast(Public, limited)


def _workers(executor: Executor) -> int:
    """One if the executor does not say. The standard library's have no public way to ask."""
    watch = DaskWatch.of(executor)
    return max(watch.threads_now() if watch else getattr(executor, "_max_workers", 1), 1)


def share_out(work: Callable[[slice], object], count: int, least: int) -> None:
    """Run ``work`` over ``range(count)``, on several cores if each gets at least ``least``.

    It must fill in its own part of the results, with the same digits however it is cut up.
    """
    threads = min(spare_cores(), count // least)
    if threads < 2:
        work(slice(0, count))
        return
    first, *others = (
        slice(count * n // threads, count * (n + 1) // threads) for n in range(threads)
    )
    with ThreadPoolExecutor(len(others)) as pool:
        futures = [pool.submit(work, part) for part in others]
        work(first)
        for future in futures:
            future.result()


def _run_task(function: Callable[[Task], Outcome], threads: int, task: Task) -> Outcome:
    with _at_most(threads):
        return function(task)


@dataclass(frozen=True)
class Runner:
    """Where tasks run, and which stretch of the progress bar they fill.

    Tasks may go to other processes: they and their function must be picklable, must not
    warn, and must use `SERIAL` for any inner work.
    """

    executor: Executor | None = None
    progress: Progress | None = None
    serial: bool = False
    start: float = 0.0
    stop: float = 1.0

    def __post_init__(self) -> None:
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(
                f"Cannot use {self.executor!r} as the executor. Give a concurrent.futures "
                "executor, or a Dask client's get_executor()."
            )
        if self.progress is not None and not callable(self.progress):
            raise InputError(
                f"Cannot use {self.progress!r} for progress. Give a function that takes the "
                "fraction done and the name of the stage."
            )

    def part(self, start: float, stop: float) -> "Runner":
        """The runner for the share of this work between two fractions."""
        return replace(self, start=self._overall(start), stop=self._overall(stop))

    def report(self, fraction: float, stage: str) -> None:
        if self.progress is not None:
            self.progress(self._overall(fraction), stage)

    def map(
        self, stage: str, function: Callable[[Task], Outcome], tasks: Sequence[Task]
    ) -> Iterator[Outcome]:
        """Yield ``function(task)`` for each task, in order."""
        self.report(0.0, stage)
        for done, outcome in enumerate(self._outcomes(function, tasks), start=1):
            self.report(done / len(tasks), stage)
            yield outcome

    def _overall(self, fraction: float) -> float:
        if fraction >= 1:
            return self.stop
        return self.start + fraction * (self.stop - self.start)

    def _outcomes(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task]
    ) -> Iterator[Outcome]:
        # A task in a pool of processes is on a main thread, but has only one core to itself.
        run = partial(_run_task, function, 1)
        cores = min(available_cores(), _thread_limit.get())
        if self.executor is not None:
            yield from in_order(self.executor, run, tasks, _FEWEST_AHEAD_ON_EXECUTOR)
        elif self.serial or len(tasks) < 2 or cores < 2:
            yield from (_run_task(function, cores, task) for task in tasks)
        else:
            with ThreadPoolExecutor(cores) as threads:
                yield from in_order(threads, run, tasks)


SERIAL = Runner(serial=True)


def in_order(
    executor: Executor,
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    fewest_ahead: int = 1,
) -> Iterator[Outcome]:
    """Yield each task's outcome, with enough tasks under way to fill the executor as it grows."""
    watch = DaskWatch.of(executor)
    waiting: deque[Future[Outcome]] = deque()
    n_submitted = 0
    try:
        while waiting or n_submitted < len(tasks):
            threads = watch.threads() if watch else getattr(executor, "_max_workers", 0)
            ahead = max(fewest_ahead, _TASKS_AHEAD_PER_THREAD * threads)
            while len(waiting) < ahead and n_submitted < len(tasks):
                waiting.append(_submit(watch or executor, function, tasks[n_submitted]))
                n_submitted += 1
            if _is_done(waiting[0]):
                yield waiting.popleft().result()
    except Exception:
        if watch:
            watch.check_scheduler()  # if that is gone, it is the cause
        raise
    finally:
        for future in waiting:
            future.cancel()


def _is_done(future: Future[Outcome]) -> bool:
    if isinstance(future, Future):
        wait([future], _POLL_SECONDS)
        return future.done()
    return True  # another library's future, whose `result` will wait


def _submit(
    executor: Executor | DaskWatch, function: Callable[[Task], Outcome], task: Task
) -> Future[Outcome]:
    try:
        return executor.submit(function, task)
    except RuntimeError as error:
        raise InputError(
            f"The executor refused the work ({error}). Keep it open until the results are written."
        ) from error
