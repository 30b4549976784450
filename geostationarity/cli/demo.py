"""The command ``demo``."""

from typing import cast

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import save_analysis, show_analysis


@usage.command("-o colorado")
@click.option(
    "-o",
    "--output",
    default="colorado-demo",
    show_default=True,
    metavar="DIR",
    help="The folder to write into.",
)
@flags.running
@as_job
def demo(job: Job, output: str, rng: int) -> None:
    """Analyse Colorado's 1992 rainfall, which comes with the package."""
    job.check(output, "analysis")
    points, state = gst.datasets.colorado()
    with job.running() as runner:
        computing = keywords(runner.part(0.0, 0.7))
        result = gst.analyze(points, "precip", boundary=state, rng=rng, **computing)
        result = cast("gst.Analysis", result).with_published(**keywords(runner.part(0.7, 0.9)))
        result = save_analysis(job, result, output, runner.part(0.9, 1.0))
    show_analysis(job.console, result, output)
