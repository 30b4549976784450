"""The command ``contours``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job
from geostationarity.cli.outcomes import about_contours


@usage.command(
    "head.tif --interval 0.5 -o head.dxf", "ph.tif --levels 5.5,6.5 --filled -o zones.shp"
)
@click.argument("source", metavar="RASTER")
@flags.output("FILE.gpkg|.shp|.geojson|.dxf", "The contours.")
@flags.contouring
@flags.raster_reading
@flags.running
@as_job
def contours(job: Job, output: str, rng: int, **settings: Any) -> None:
    """Trace contour lines, or filled classes, on any raster."""
    job.check(output, "vector", "contours", "classes")
    reading = {name: job.reading[name] for name in ("band", "crs", "nodata")}
    found = gst.contours(job.source, **settings, **reading)
    gst.write_contours(found, output, overwrite=job.overwrite)
    verdict = about_contours(found)
    job.console.record({**found.attrs, "n_features": len(found), "verdict": verdict})
    job.console.say(verdict)
    job.console.close(found.attrs["notes"], [output])
