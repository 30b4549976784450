"""The command ``zones``."""

from typing import Any

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import write_and_show
from geostationarity.core import choices


@usage.command("wells.gpkg -c head -o zones.gpkg")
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
    """Find zones where the level of scattered points steps."""
    job.check(output, "vector", "zones")
    job.check(raster, "geotiff")
    with job.running() as runner:
        result = gst.abrupt_change_zones(job.points(), **settings, **keywords(runner))
    write_and_show(job, result, output, raster)
