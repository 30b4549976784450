"""What the benchmarks share: settings, replicates on all cores, timing and Markdown tables.

Each benchmark module has ``run(settings) -> list[Table]``.
"""

import multiprocessing
import sys
import time
import warnings
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.timed_job import peak_megabytes
from geostationarity.core.errors import DataWarning

Outcome = TypeVar("Outcome")

_QUICK_SHARE = 40


@dataclass(frozen=True)
class Settings:
    """``data`` is the folder of public data sets; without it their tables are left out."""

    quick: bool = False
    data: Path | None = None
    jobs: int = 1
    seed: int = 0
    baseline: Path | None = None
    share: float = 1.0

    def replicates(self, full: int) -> int:
        return max(full // _QUICK_SHARE if self.quick else round(full * self.share), 2)


@dataclass(frozen=True)
class Table:
    title: str
    method: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)
        return f"### {self.title}\n\n{self.method}\n\n{body}\n"


def _cell(value: object) -> str:
    return f"{value:.3f}" if isinstance(value, float) else str(value)


def replicate(
    settings: Settings, name: str, function: Callable[[int], Outcome], count: int
) -> list[Outcome]:
    """``function(seed)`` for ``count`` seeds that belong to the cell called ``name`` alone."""
    first = zlib.crc32(f"{settings.seed} {name}".encode())
    seeds = range(first, first + count)
    print(f"{name}: {count} replicates", file=sys.stderr, flush=True)
    return each_of(settings, function, seeds)


def each_of(
    settings: Settings, function: Callable[[Any], Outcome], tasks: Sequence
) -> list[Outcome]:
    if settings.jobs == 1:
        ignore_data_warnings()
        return [function(task) for task in tasks]
    with _processes(settings.jobs) as pool:
        return list(pool.map(function, tasks, chunksize=1 + len(tasks) // 50))


def one_thread() -> ThreadPoolExecutor:
    """The ``executor`` for a call inside a replicate, since replicates fill the cores."""
    return ThreadPoolExecutor(1)


def measure(function: Callable[..., Outcome], *arguments: Any) -> tuple[Outcome, float, float]:
    """Call ``function`` in a fresh process: its outcome, seconds, and the process's peak MB."""
    with _processes(1) as pool:
        return pool.submit(_measured, function, *arguments).result()


def _measured(function: Callable[..., Outcome], *arguments: Any) -> tuple[Outcome, float, float]:
    started = time.perf_counter()
    outcome = function(*arguments)
    return outcome, time.perf_counter() - started, peak_megabytes()


def ignore_data_warnings() -> None:
    warnings.simplefilter("ignore", DataWarning)


def _processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), ignore_data_warnings)
