"""The command ``zones``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import write_and_show
from geostationarity.core import choices


@click.command()
@flags.source
@flags.column
@flags.output("FILE.gpkg", "The GeoPackage of zones to write.")
@flags.choice("--method", choices.ZONE_METHODS, "'cluster' is the published test.")
@flags.raster("Also write the gradient field to this GeoTIFF.")
@flags.resolution
@flags.simulations
@flags.model
@flags.reading
@flags.running
@as_job
def zones(job: Job, output: str, raster: str | None, **settings: Any) -> None:
    """Find zones where the values of scattered points change abruptly."""
    job.check(output, "geopackage", "zones")
    job.check(raster, "geotiff")
    with job.running() as runner:
        result = gst.abrupt_change_zones(job.points(), **settings, **keywords(runner))
    write_and_show(job, result, output, raster)
