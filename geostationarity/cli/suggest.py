"""The command ``suggest``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.fitted import fitted_model
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core.limits import MAX_SUGGESTIONS
from geostationarity.core.threshold import as_threshold


@usage.command("soil.gpkg -c zinc --boundary site.shp --threshold 500 -o next.csv")
@flags.source
@flags.column
@flags.output("FILE.gpkg|.shp|.csv|.gpx", "The places. A GPS takes the last two.")
@click.option(
    "-n",
    "--count",
    "n",
    type=click.IntRange(1, MAX_SUGGESTIONS),
    default=10,
    show_default=True,
    help="The number of new samples.",
)
@flags.limit("Choose the places that best decide where the values are above this.")
@flags.regions
@flags.borders
@flags.covariance
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def suggest(
    job: Job, output: str, n: int, threshold: float | None, below: bool, **settings: Any
) -> None:
    """Find the best places for the next samples.

    POINTS may be a model that 'krige --save-model' wrote.
    """
    as_threshold(threshold, below)
    job.check(output, "places", "suggestions")
    with job.running() as runner:
        model = fitted_model(job, runner.part(0.0, 0.6), settings)
        places = model.suggest_samples(
            n, threshold=threshold, below=below, **keywords(runner.part(0.6, 1.0))
        )
    gst.write_suggestions(places, output, overwrite=job.overwrite)
    notes, gain = [*model.notes, *places.attrs["notes"]], float(places["total_gain"].iloc[-1])
    job.console.record({**places.attrs, "n_samples": n, "total_gain": gain, "notes": notes})
    job.console.say(places.attrs["verdict"])
    job.console.close(notes, [output])
