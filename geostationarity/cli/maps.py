"""The commands that krige and that check the kriging."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geostationarity.cli import flags
from geostationarity.cli.covariance import show_models
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core import choices
from geostationarity.core.errors import InputError
from geostationarity.core.parallel import Runner

if TYPE_CHECKING:
    from geostationarity.tools.kriging import KrigingModel

# The share of the progress bar that fitting fills.
_FITTING = 0.5


@click.command()
@flags.source
@flags.column
@flags.output("FILE.tif|FILE.gpkg", "The map to write; with --at, a GeoPackage.")
@click.option(
    "--regions",
    default="auto",
    show_default=True,
    metavar="auto|none|FILE",
    help="Find regions, use one model, or use your own polygons.",
)
@flags.resolution
@click.option("--like", metavar="RASTER", help="Copy this raster's grid.")
@click.option("--at", metavar="TARGETS", help="Predict at these points, not on a grid.")
@click.option("--threshold", type=float, help="Add the probability of exceeding this value.")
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
    threshold: float | None,
    **settings: Any,
) -> None:
    """Make a map of predictions with honest error bars.

    If POINTS is a raster, its gaps are filled on its own grid and its valid cells are kept.
    The interval from 'lower' to 'upper' holds a new measurement 95 times in 100.
    """
    from geostationarity.tools.kriging import check_threshold

    check_threshold(threshold)
    if at is not None and (like is not None or resolution is not None):
        raise InputError(
            "--at predicts at points, not on a grid. Leave out --like or --resolution."
        )
    with job.running() as runner:
        if at is None:
            model, notes = _krige_grid(job, runner, output, settings, resolution, like, threshold)
        else:
            model, notes = _krige_points(job, runner, output, settings, at, threshold)
    notes = (*model.notes, *notes)
    job.console.record({**model.summary(), "notes": list(notes)})
    job.console.say(model.verdict)
    show_models(job.console, model.parameters, model.transform)
    if model.n_regions > 1:
        job.console.say("To check that regions beat one model, run 'validate'.")
    job.console.close(notes, [output])


def _krige_grid(
    job: Job,
    runner: Runner,
    output: str,
    settings: dict[str, Any],
    resolution: float | None,
    like: str | None,
    threshold: float | None,
) -> tuple["KrigingModel", tuple[str, ...]]:
    from geostationarity.core.montecarlo import seed_from
    from geostationarity.io.read.rasters import is_raster, read_grid
    from geostationarity.tools.inputs import load_sample
    from geostationarity.tools.kriging import choose_grid, krige
    from geostationarity.tools.study import Study

    job.check_geotiff(output, like, settings["regions"])
    area = {name: job.model[name] for name in ("boundary", "covariates")}
    sample = load_sample(job.points(), settings["column"], **area)
    if like is None and resolution is None and is_raster(job.source):
        like = job.source
    fills_gaps = like is not None and Path(like).resolve() == Path(job.source).resolve()
    # The raster's own grid takes the CRS that its cells were read in, which --crs may have set.
    cells = replace(read_grid(job.source), crs=sample.plane.crs) if fills_gaps else like
    # A grid that cannot be made is refused now, not after the fitting.
    choose_grid(sample, resolution, cells)
    study, fitting = Study.of(sample, job.transform, job.nugget), runner.part(0.0, _FITTING)
    clip = job.boundary is not None
    model = krige(study, settings["regions"], seed_from(job.seed), fitting, clip=clip)
    grid = model.grid(
        resolution,
        like=cells,
        threshold=threshold,
        keep_measured=fills_gaps,
        **keywords(runner.part(_FITTING, 1.0)),
    )
    grid.to_file(output, overwrite=job.overwrite)
    return model, grid.notes


def _krige_points(
    job: Job,
    runner: Runner,
    output: str,
    settings: dict[str, Any],
    at: str,
    threshold: float | None,
) -> tuple["KrigingModel", tuple[str, ...]]:
    from geostationarity.io.read.points import read_points
    from geostationarity.io.styles import layer_styles
    from geostationarity.io.write.attributes import with_results
    from geostationarity.io.write.geopackage import Layer, write_geopackage
    from geostationarity.tools.kriging import fit_kriging

    job.check_geopackage(output, ["predictions"], at, settings["regions"])
    points = job.points()
    # Targets in a table like the points' own are read as the points were.
    has_same_form = Path(at).suffix.lower() == Path(job.source).suffix.lower()
    has_same_form &= Path(at).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
    form = {"x": job.x, "y": job.y, "crs": job.crs} if has_same_form else {}
    targets = read_points(at, nodata=job.nodata, **form)
    model = fit_kriging(points, **settings, **job.model, **keywords(runner.part(0.0, _FITTING)))
    found = model.predict(targets, threshold=threshold, **keywords(runner.part(_FITTING, 1.0)))
    style = layer_styles.graduated_points("prediction", found["prediction"])
    layer = Layer("predictions", with_results(found, {}), style)
    write_geopackage(output, [layer], overwrite=job.overwrite)
    return model, found.attrs["notes"]


@click.command()
@flags.source
@flags.column
@click.option(
    "--folds", default=choices.DEFAULT_FOLDS, show_default=True, help="Parts held out in turn."
)
@click.option(
    "--regions",
    default="auto",
    show_default=True,
    metavar="auto|FILE",
    help="Find regions in each fold, or use your own polygons.",
)
@flags.output("FILE.gpkg", "Also write the scores to this GeoPackage.", required=False)
@flags.model
@flags.reading
@flags.running
@as_job
def validate(job: Job, output: str | None, **settings: Any) -> None:
    """Check on held-out points whether regions beat one model."""
    from geostationarity.tools.validation import cross_validate

    job.check_geopackage(output, ["scores", "coverage"], settings["regions"])
    with job.running() as runner:
        result = cross_validate(job.points(), **settings, **job.model, **keywords(runner))
    if output:
        result.to_file(output, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    job.console.table(["model", *result.columns], result.itertuples())
    job.console.say("Lower scores are better, and coverage should be near 0.95. By region:")
    job.console.table(["region", *result.by_region.columns], result.by_region.itertuples())
    job.console.close(result.notes, [output])
