"""The command ``segment``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import show_regions
from geostationarity.core import choices
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import setting


@usage.command("gauges.csv -c rain --boundary state.gpkg -o regions.gpkg")
@flags.source
@flags.column
@flags.output("FILE.gpkg", "The GeoPackage of regions and points to write.")
@flags.choice("--method", choices.SEGMENT_METHODS, "'voronoi' is the published method.")
@click.option("--n-regions", type=int, help="Make this many regions.  [default: choose]")
@flags.max_regions
@flags.borders
@flags.raster("Also write the region numbers to this GeoTIFF.")
@click.option(
    "--roughness", metavar="FILE.tif", help="Also map the local roughness to this GeoTIFF."
)
@flags.resolution
@flags.axis
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def segment(
    job: Job,
    output: str,
    raster: str | None,
    roughness: str | None,
    resolution: float | None,
    **settings: Any,
) -> None:
    """Split the map into regions that each have their own model."""
    job.check(output, "vector", "regions", "points")
    job.check(raster, "geotiff")
    job.check(roughness, "geotiff")
    if resolution is not None and not (raster or roughness):
        raise InputError(
            f"{setting('resolution')} is the cell size of {setting('raster')} and of "
            f"{setting('roughness')}. Give one of them too, or leave it out."
        )
    with job.running() as runner, gst.writing_together():
        result = gst.segment(job.points(), **settings, **keywords(runner))
        result.to_file(output, overwrite=job.overwrite)
        if raster:
            result.to_file(raster, resolution=resolution, overwrite=job.overwrite)
        if roughness:
            result.roughness.to_file(roughness, resolution=resolution, overwrite=job.overwrite)
    job.console.record(result.summary())
    show_regions(job.console, result)
    job.console.close(result.notes, [output, raster, roughness])
