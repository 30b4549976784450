"""The command ``breaks``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import write_and_show
from geostationarity.core import choices
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import setting

_FOR_RASTERS = ("band", "crs", "nodata")


@usage.command("mosaic.tif -o seams.gpkg")
@click.argument("source", metavar="RASTER|POINTS")
@flags.column
@flags.output("FILE.gpkg", "The GeoPackage of break lines to write.")
@flags.choice("--trend", choices.TRENDS, "What the surface may do without it being a break.")
@flags.raster("Also write the discrepancy to this GeoTIFF.")
@flags.resolution
@flags.simulations
@flags.boundary
@flags.choice("--transform", choices.BREAK_TRANSFORMS, "'auto' keeps the values as they are.")
@flags.reading
@flags.running
@as_job
def breaks(job: Job, output: str, raster: str | None, **settings: Any) -> None:
    """Find lines along which a raster's level steps. Points are binned to a grid."""
    job.check(output, "vector", "breaks")
    job.check(raster, "geotiff")
    with job.running() as runner:
        result = gst.trend_breaks(**_source(job), **settings, **keywords(runner))
    write_and_show(job, result, output, raster)


def _source(job: Job) -> dict[str, Any]:
    if not gst.is_raster(job.source):
        return {"source": job.points()}
    for name, value in job.reading.items():
        if value and name not in _FOR_RASTERS:
            raise InputError(
                f"{setting(name)} is for tables, not rasters. Leave it out, or choose a band "
                f"with {setting('band')}."
            )
    return {"source": job.source, **{name: job.reading[name] for name in _FOR_RASTERS}}
