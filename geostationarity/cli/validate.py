"""The command ``validate``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core import choices


@usage.command("gauges.csv -c rain", "harvest.csv -c yield --holdout pass -o scores.gpkg")
@flags.source
@flags.column
@click.option(
    "--folds", default=choices.DEFAULT_FOLDS, show_default=True, help="Parts held out in turn."
)
@flags.holdout
@flags.regions
@flags.borders
@flags.output(
    "FILE.gpkg", "Also write the scores and the residuals to this GeoPackage.", required=False
)
@flags.covariance
@flags.axis
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def validate(job: Job, output: str | None, **settings: Any) -> None:
    """Check the map on held-out points, and against IDW.

    It also says whether regions help.
    """
    job.check(output, "geopackage", "scores", "coverage", "baselines", "residuals")
    with job.running() as runner:
        result = gst.cross_validate(job.points(), **settings, **keywords(runner))
    if output:
        result.to_file(output, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    job.console.say(result.comparison)
    rows = [*result.itertuples(), *result.baselines.itertuples()]
    job.console.table(["model", *result.columns], rows)
    job.console.say("Lower scores are better, and coverage should be near 0.95.")
    if len(result.by_region) > 1:
        job.console.table(["region", *result.by_region.columns], result.by_region.itertuples())
    job.console.close(result.notes, [output])
