"""The commands that look for steps in the level."""

from typing import TYPE_CHECKING, Any

import click

from geostationarity.cli import options
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core import choices
from geostationarity.core.errors import InputError

if TYPE_CHECKING:
    from geostationarity.breaks import TrendBreaks
    from geostationarity.zones import Zones


@click.command()
@options.source
@options.column
@options.output("FILE.gpkg", "The GeoPackage of zones to write.")
@options.choice("--method", choices.ZONE_METHODS, "'cluster' is the published test.")
@options.raster("Also write the gradient field to this GeoTIFF.")
@options.resolution
@options.simulations
@options.model
@options.reading
@options.running
@as_job
def zones(job: Job, output: str, raster: str | None, **settings: Any) -> None:
    """Find zones where the values of scattered points change abruptly."""
    from geostationarity.zones import abrupt_change_zones

    job.check_geopackage(output, ["zones"])
    job.check_geotiff(raster)
    with job.running() as runner:
        result = abrupt_change_zones(job.points(), **settings, **job.model, **keywords(runner))
    _finish(job, result, output, raster)


@click.command()
@click.argument("source", metavar="RASTER|POINTS")
@options.column
@options.output("FILE.gpkg", "The GeoPackage of break lines to write.")
@options.choice("--trend", choices.TRENDS, "What the surface may do without it being a break.")
@options.raster("Also write the discrepancy to this GeoTIFF.")
@options.resolution
@options.simulations
@options.boundary
@options.choice("--transform", choices.TRANSFORMS, "'auto' keeps the values as they are.")
@options.reading
@options.running
@as_job
def breaks(job: Job, output: str, raster: str | None, **settings: Any) -> None:
    """Find lines along which a raster's level steps. Points are binned to a grid."""
    from geostationarity.breaks import trend_breaks
    from geostationarity.io.rasters import is_raster

    job.check_geopackage(output, ["breaks"])
    job.check_geotiff(raster)
    settings.update(boundary=job.boundary, transform=job.transform, rng=job.seed)
    with job.running() as runner:
        if is_raster(job.source):
            if job.layer or job.x or job.y:
                raise InputError("--layer, --x and --y are for tables, not rasters. Use --band.")
            settings.update(source=job.source, band=job.band, crs=job.crs, nodata=job.nodata)
        else:
            settings.update(source=job.points())
        result = trend_breaks(**settings, **keywords(runner))
    _finish(job, result, output, raster)


def _finish(job: Job, result: "Zones | TrendBreaks", output: str, raster: str | None) -> None:
    from geostationarity.io.atomic import staged_together

    with staged_together():
        for path in filter(None, (output, raster)):
            result.to_file(path, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    job.console.close(result.notes, [output, raster])
