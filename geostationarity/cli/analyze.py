"""The command ``analyze``."""

from typing import Any

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import save_analysis, show_analysis
from geostationarity.cli.several import analyze_each


@usage.command(
    "gauges.csv -c rain -o results",
    "soil.gpkg -c zinc --threshold 500 --areas parcels.shp --units mg/kg -o zinc",
)
@flags.source
@flags.columns
@flags.output("DIR", "The folder to write the layers and the report into.")
@flags.threshold
@flags.reporting
@flags.max_distance
@flags.resolution
@flags.regions
@flags.max_regions
@flags.borders
@flags.holdout
@flags.simulations
@flags.covariance
@flags.axis
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def analyze(job: Job, output: str, **settings: Any) -> None:
    """Do it all: test, segment, krige, validate, and write a report."""
    if isinstance(settings["column"], tuple):
        analyze_each(job, settings.pop("column"), output, settings)
        return
    kind = "series" if settings["time"] or settings["depth"] else "analysis"
    job.check(output, kind, *(["areas"] if settings["areas"] else []))
    with job.running() as runner:
        result = gst.analyze(job.points(), **settings, **keywords(runner.part(0.0, 0.9)))
        result = save_analysis(job, result, output, runner.part(0.9, 1.0))
    show_analysis(job.console, result, output)
