"""One run of a command: its source, its checks and where its work runs."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any

import geostationarity as gst
from geostationarity.cli import flags
from geostationarity.cli.cluster import dask_executor
from geostationarity.cli.console import Console
from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting, tool
from geostationarity.io.write.signals import unwinding_on_sigterm

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# The options that may name a file to read, which no output may replace.
_INPUTS = ("source", "boundary", "covariates", "regions", "like", "at", "areas", "barriers")


@dataclass(frozen=True)
class Job:
    console: Console
    source: str
    reading: dict[str, Any]
    inputs: list[object]
    jobs: int | None
    scheduler: str | None
    overwrite: bool
    _outputs: list[tuple[str, str]] = field(default_factory=list)

    def points(self) -> "GeoDataFrame":
        # A model's points lack the covariates, and hold detection limits as plain values.
        if self.reading["layer"] is None and gst.is_model(self.source):
            raise InputError(
                f"'{self.source}' is a saved model, which only {tool('krige')}, "
                f"{tool('summarize')} and {tool('suggest')} can use. Give the points that it was "
                "fitted to, with the same options."
            )
        points = gst.read_points(self.source, **self.reading)
        for path, kind in self._outputs:
            gst.check_output(path, kind, points=points, overwrite=self.overwrite)
        return points

    def check(self, path: str | None, kind: str, *layers: str) -> None:
        """Refuse an output before anything is computed."""
        if path is not None:
            gst.check_output(
                path, kind, layers=layers, inputs=self.inputs, overwrite=self.overwrite
            )
            if kind in ("places", "vector"):
                self._outputs.append((path, kind))

    @contextmanager
    def running(self) -> Iterator[Runner]:
        """The executor and the progress bar, for as long as the work lasts."""
        if self.jobs and self.scheduler:
            raise InputError(
                f"Both {setting('jobs')} and {setting('scheduler')} were given. Give one of them."
            )
        with ExitStack() as stack:
            executor: Executor | None = None
            if self.scheduler:
                executor = stack.enter_context(dask_executor(self.scheduler))
            elif self.jobs:
                executor = stack.enter_context(ThreadPoolExecutor(self.jobs))
            yield Runner(executor, stack.enter_context(self.console.progress()))


def keywords(runner: Runner) -> dict[str, Any]:
    """A runner as the ``progress`` and ``executor`` of a public function."""
    return {"progress": runner.report, "executor": runner.executor}


def as_job(command: Callable[..., None]) -> Callable[..., None]:
    """Gather the options that are not a public function's into a `Job`, and print warnings."""

    @wraps(command)
    def run(*, as_json: bool, quiet: bool, events: bool, verbose: bool, **options: Any) -> None:
        console = Console(as_json, quiet, events, verbose)
        inputs = _flattened([options.get(name) for name in _INPUTS])
        reading = {name: options.pop(name, None) for name in flags.READING}
        running = {name: options.pop(name) for name in ("jobs", "scheduler", "overwrite")}
        job = Job(console, options.pop("source", ""), reading, inputs, **running)
        if "covariance" in options:
            _gather_covariance(options)
        with warnings.catch_warnings(), unwinding_on_sigterm():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: console.warning(str(message))
            command(job, **options)

    return run


def _gather_covariance(options: dict[str, Any]) -> None:
    given = {name: options.pop(name) for name in flags.PARAMETERS}
    given = {name: value for name, value in given.items() if value is not None}
    if given.get("anisotropy", 1) < 1:
        raise InputError(
            f"The anisotropy is the longest range over the shortest, so it cannot be "
            f"{given['anisotropy']:g}. For gstat's ratio, give its inverse."
        )
    if "azimuth" in given and "anisotropy" not in given:
        raise InputError(f"An azimuth needs a ratio of ranges. Give {setting('anisotropy')} too.")
    if given:
        model, nugget = options["covariance"] or "matern", options["nugget"]
        options.update(covariance=gst.Covariance(model=model, nugget=nugget, **given), nugget=None)


def _flattened(value: Any) -> list[object]:
    if isinstance(value, list | tuple):
        return [entry for each in value for entry in _flattened(each)]
    return [value, value.partition("=")[2]] if isinstance(value, str) else [value]  # NAME=FILE
