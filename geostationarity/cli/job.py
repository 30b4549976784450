"""One run of a command: its shared options turned into the library's arguments."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any

from geostationarity.cli.cluster import dask_executor
from geostationarity.cli.console import Console
from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.parallel import Runner
from geostationarity.io.write.signals import unwinding_on_sigterm

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Job:
    console: Console
    source: str = ""
    boundary: str | None = None
    transform: str = "auto"
    covariates: tuple[str, ...] = ()
    nugget: float | None = None
    layer: str | None = None
    x: str | None = None
    y: str | None = None
    crs: str | None = None
    band: str | None = None
    nodata: tuple[str, ...] = ()
    seed: int = 0
    jobs: int | None = None
    scheduler: str | None = None
    overwrite: bool = False

    def points(self) -> "GeoDataFrame":
        from geostationarity.io.read.points import read_points

        table = {"layer": self.layer, "x": self.x, "y": self.y}
        return read_points(self.source, crs=self.crs, band=self.band, nodata=self.nodata, **table)

    @property
    def model(self) -> dict[str, Any]:
        """The keywords that every function with a covariance model takes."""
        return {
            "boundary": self.boundary,
            "transform": self.transform,
            "covariates": [_covariate(text) for text in self.covariates],
            "nugget": self.nugget,
            "rng": self.seed,
        }

    @property
    def inputs(self) -> list[object]:
        rasters = (text.partition("=")[2] for text in self.covariates)
        return [self.source, self.boundary, *self.covariates, *rasters]

    def check_geopackage(self, path: str | None, layers: Sequence[str], *inputs: object) -> None:
        from geostationarity.io.write.atomic import GEOPACKAGE_SUFFIXES

        self._check(path, inputs, suffixes=GEOPACKAGE_SUFFIXES, layers=layers)

    def check_geotiff(self, path: str | None, *inputs: object) -> None:
        from geostationarity.io.write.atomic import GEOTIFF_SUFFIXES

        self._check(path, inputs, suffixes=GEOTIFF_SUFFIXES)

    @contextmanager
    def running(self) -> Iterator[Runner]:
        """The executor and the progress bar, for as long as the work lasts."""
        if self.jobs and self.scheduler:
            raise InputError("Both --jobs and --scheduler were given. Give one of them.")
        with ExitStack() as stack:
            executor: Executor | None = None
            if self.scheduler:
                executor = stack.enter_context(dask_executor(self.scheduler))
            elif self.jobs:
                executor = stack.enter_context(ThreadPoolExecutor(self.jobs))
            yield Runner(executor, stack.enter_context(self.console.progress()))

    def _check(self, path: str | None, inputs: Sequence[object], **rules: Sequence[str]) -> None:
        from geostationarity.io.write.atomic import check_output

        if path is not None:
            check_output(path, overwrite=self.overwrite, inputs=[*self.inputs, *inputs], **rules)


def keywords(runner: Runner) -> dict[str, Any]:
    """A runner as the ``progress`` and ``executor`` of a public function."""
    return {"progress": runner.report, "executor": runner.executor}


def as_job(command: Callable[..., None]) -> Callable[..., None]:
    """Gather the shared options into a `Job`, and print warnings as sentences."""

    @wraps(command)
    def run(*, as_json: bool, quiet: bool, events: bool, **options: Any) -> None:
        console = Console(as_json, quiet, events)
        shared = {each.name: options.pop(each.name) for each in fields(Job) if each.name in options}
        with warnings.catch_warnings(), unwinding_on_sigterm():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = lambda message, *_, **__: console.warning(str(message))
            command(Job(console, **shared), **options)

    return run


def _covariate(text: str) -> str | dict[str, str]:
    name, _, path = text.partition("=")
    return {name: path} if os.path.isfile(path) else text  # noqa: PTH113 (never raises)
