"""The command ``series``."""

from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.fitted import saved_model
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import save_analysis, show_analysis
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import tool
from geostationarity.core.threshold import as_threshold

_REPORTED = (
    *("change", "threshold", "below", "areas", "title", "units", "style"),
    *("resolution", "max_distance", "simulations"),
)


@usage.command(
    "stations.csv -c pm10 --time date --threshold 40 -o pm10",
    "cores.csv -c lead --depth top --depth bottom --intervals 0,10,30,60 --threshold 200 -o lead",
)
@flags.source
@flags.column
@flags.output("DIR", "The folder to write the maps and the report into.")
@click.option("--change", nargs=2, metavar="A B", help="Two slices.  [default: first and last]")
@flags.threshold
@flags.reporting
@flags.resolution
@flags.max_distance
@flags.simulations
@click.option(
    "--save-model", metavar="FILE.gpkg", help="Keep the series, to use in place of POINTS."
)
@flags.axis
@flags.regions
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def series(job: Job, output: str, save_model: str | None, **settings: Any) -> None:
    """Map each date or depth, and the mean, change and trend.

    To check the maps on held-out stations too, run 'analyze' with --time or --depth.
    """
    reported = {name: settings.pop(name) for name in _REPORTED}
    as_threshold(reported["threshold"], reported["below"])
    job.check(output, "series")
    job.check(save_model, "geopackage", "points", "sites", "kriging_model")
    with job.running() as runner, gst.writing_together():
        if gst.is_model(job.source):
            fitted = saved_model(job, settings)
        else:
            fitted = gst.fit_series(job.points(), **settings, **keywords(runner.part(0.0, 0.2)))
        if not isinstance(fitted, gst.KrigingSeries):
            raise InputError(
                f"'{job.source}' is the model of one map. Run {tool('krige')} with it."
            )
        mapping = keywords(runner.part(0.2, 0.9))
        result = gst.report_series(fitted, **reported, rng=settings["rng"], **mapping)
        saved = save_analysis(job, result, output, runner.part(0.9, 1.0))
        if save_model is not None:
            fitted.save(save_model, overwrite=job.overwrite)
    show_analysis(job.console, saved, output)
