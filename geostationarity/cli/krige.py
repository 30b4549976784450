"""The command ``krige``."""

from pathlib import Path
from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import show_models
from geostationarity.core.errors import InputError
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting, tool

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


@click.command()
@flags.source
@flags.column
@flags.output("FILE.tif|.gpkg|.csv", "The map to write; with --at, a GeoPackage or CSV.")
@flags.regions
@flags.borders
@flags.resolution
@click.option("--like", metavar="RASTER", help="Copy this raster's grid.")
@click.option("--at", metavar="TARGETS", help="Predict at these points, not on a grid.")
@flags.threshold
@flags.model
@flags.reading
@flags.running
@as_job
def krige(
    job: Job,
    output: str,
    resolution: float | None,
    like: str | None,
    at: str | None,
    **settings: Any,
) -> None:
    """Make a map of predictions with honest error bars.

    If POINTS is a raster, its gaps are filled on its own grid and its valid cells are kept.
    The interval from 'lower' to 'upper' holds a new measurement 95 times in 100.
    """
    if at is not None and (like is not None or resolution is not None):
        raise InputError(
            f"{setting('targets')} predicts at points, not on a grid. "
            f"Leave out {setting('like')} or {setting('resolution')}."
        )
    with job.running() as runner:
        if at is None:
            model, notes = _on_grid(job, runner, output, resolution, like, **settings)
        else:
            model, notes = _at_points(job, runner, output, at, **settings)
    notes = (*model.notes, *notes)
    job.console.record({**model.summary(), "notes": list(notes)})
    job.console.say(model.verdict)
    show_models(job.console, model.parameters, model.transform)
    if model.n_regions > 1:
        job.console.say(f"To check that regions beat one model, run {tool('validate')}.")
    job.console.close(notes, [output])


def _on_grid(
    job: Job,
    runner: Runner,
    output: str,
    resolution: float | None,
    like: str | None,
    **settings: Any,
) -> tuple["gst.KrigingModel", tuple[str, ...]]:
    job.check(output, "geotiff")
    points = job.points()
    if like is None and resolution is None and gst.is_raster(job.source):
        like = job.source
    fill_gaps = like is not None and Path(like).resolve() == Path(job.source).resolve()
    grid = gst.krige(
        points,
        resolution=resolution,
        like=like,
        fill_gaps=fill_gaps,
        **settings,
        **keywords(runner),
    )
    grid.to_file(output, overwrite=job.overwrite)
    return grid.model, grid.notes


def _at_points(
    job: Job, runner: Runner, output: str, at: str, threshold: float | None, **settings: Any
) -> tuple["gst.KrigingModel", tuple[str, ...]]:
    job.check(output, "table", "predictions")
    points = job.points()
    # Targets in a table like the points' own are read as the points were.
    suffix = Path(at).suffix.lower()
    has_same_form = suffix == Path(job.source).suffix.lower() and suffix in _TABLES
    form = ("nodata", "x", "y", "crs") if has_same_form else ("nodata",)
    targets = gst.read_points(at, **{name: job.reading[name] for name in form})
    model = gst.fit_kriging(points, **settings, **keywords(runner.part(0.0, 0.5)))
    found = model.predict(targets, threshold=threshold, **keywords(runner.part(0.5, 1.0)))
    gst.write_predictions(found, output, overwrite=job.overwrite)
    return model, found.attrs["notes"]
