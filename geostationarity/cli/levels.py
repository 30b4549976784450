"""The commands that look for steps in the level."""

from typing import TYPE_CHECKING, Any

import click

from geostationarity.cli import flags
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core import choices
from geostationarity.core.errors import InputError

if TYPE_CHECKING:
    from geostationarity.tools.break_lines import TrendBreaks
    from geostationarity.tools.change_zones import Zones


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
    from geostationarity.tools.change_zones import abrupt_change_zones

    job.check_geopackage(output, ["zones"])
    job.check_geotiff(raster)
    with job.running() as runner:
        result = abrupt_change_zones(job.points(), **settings, **job.model, **keywords(runner))
    _finish(job, result, output, raster)


@click.command()
@click.argument("source", metavar="RASTER|POINTS")
@flags.column
@flags.output("FILE.gpkg", "The GeoPackage of break lines to write.")
@flags.choice("--trend", choices.TRENDS, "What the surface may do without it being a break.")
@flags.raster("Also write the discrepancy to this GeoTIFF.")
@flags.resolution
@flags.simulations
@flags.boundary
@flags.choice("--transform", choices.TRANSFORMS, "'auto' keeps the values as they are.")
@flags.reading
@flags.running
@as_job
def breaks(job: Job, output: str, raster: str | None, **settings: Any) -> None:
    """Find lines along which a raster's level steps. Points are binned to a grid."""
    from geostationarity.io.read.rasters import is_raster
    from geostationarity.tools.break_lines import trend_breaks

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
    from geostationarity.io.write.atomic import staged_together

    with staged_together():
        for path in filter(None, (output, raster)):
            result.to_file(path, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    job.console.close(result.notes, [output, raster])
