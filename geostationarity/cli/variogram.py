"""The command ``variogram``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords


@usage.command(
    "soil.gpkg -c zinc -o variogram.png",
    "soil.gpkg -c zinc --transform log --covariance spherical --directions 4 -o variogram.csv",
)
@flags.source
@flags.column
@flags.output("FILE.png|.csv", "Also write the plot, or the table.", required=False)
@flags.length("--lag-width", "The width of a bin.  [default: up to 15 bins]")
@flags.length("--cutoff", "The longest distance.  [default: a third of the diagonal or more]")
@click.option("--directions", default=1, show_default=True, help="Equal sectors, from north.")
@click.option("--regions", metavar="auto|FILE", help="A variogram for each region or polygon.")
@click.option("--table", metavar="FILE.csv", help="Write the table too, beside a plot.")
@flags.covariance
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def variogram(job: Job, output: str | None, table: str | None, **settings: Any) -> None:
    """Show the variogram and the model that kriging would use."""
    paths = [path for path in (output, table) if path]
    for path in paths:
        job.check(path, "variogram")
    with job.running() as runner:
        result = gst.variogram(job.points(), **settings, **keywords(runner))
    with gst.writing_together():
        for path in paths:
            result.to_file(path, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    job.console.table(list(result.table), result.table.itertuples(index=False))
    job.console.close(result.notes, paths)
