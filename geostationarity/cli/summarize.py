"""The command ``summarize``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.fitted import fitted_model
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import as_threshold


@usage.command(
    "soil.gpkg -c zinc --areas parcels.shp --threshold 500 -o parcels.csv",
    "model.gpkg --threshold 500",
)
@flags.source
@flags.column
@flags.output("FILE.gpkg|.shp|.csv", "The polygons with their figures.", required=False)
@click.option(
    "--areas", metavar="POLYGONS", help="Such as parcels, or FILE:LAYER.  [default: the study area]"
)
@flags.limit("Add the area above this value, and the chance that each mean is above it.")
@flags.regions
@flags.borders
@flags.covariance
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def summarize(
    job: Job,
    output: str | None,
    areas: str | None,
    threshold: float | None,
    below: bool,
    **settings: Any,
) -> None:
    """Give the mean of areas, and the part above a threshold.

    Each figure comes with 95% bounds. POINTS may be a model that 'krige --save-model' wrote.
    """
    as_threshold(threshold, below)
    job.check(output, "table", "areas")
    polygons = None if areas is None else gst.read_polygons(areas, role="areas")
    with job.running() as runner:
        model = fitted_model(job, runner.part(0.0, 0.6), settings)
        summary = model.summarize(
            polygons,
            threshold=threshold,
            below=below,
            rng=settings["rng"],
            **keywords(runner.part(0.6, 1.0)),
        )
    if output:
        gst.write_summary(summary, output, overwrite=job.overwrite)
    notes = [*model.notes, *summary.attrs["notes"]]
    job.console.record({**summary.attrs, "n_areas": len(summary), "notes": notes})
    job.console.say(summary.attrs["verdict"])
    if len(summary) > 1 and not output:
        job.console.say(f"For each polygon's own figures, give {setting('output', 'areas.csv')}.")
    job.console.close(notes, [output])
