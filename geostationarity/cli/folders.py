"""The commands that run the whole analysis and write a folder."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geostationarity.cli import flags
from geostationarity.cli.covariance import show_regions
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core.parallel import Runner

if TYPE_CHECKING:
    from geostationarity.tools.analysis import Analysis

# The share of the progress bar that is filled before the files are written.
_COMPUTING = 0.9


@click.command()
@flags.source
@flags.column
@flags.output("DIR", "The folder to write the layers and the report into.")
@flags.resolution
@flags.max_regions
@flags.simulations
@flags.model
@flags.reading
@flags.running
@as_job
def analyze(job: Job, output: str, **settings: Any) -> None:
    """Do it all: test, segment, krige, validate, and write a report."""
    from geostationarity.tools import analysis

    analysis.check_folder(output, overwrite=job.overwrite, inputs=job.inputs)
    with job.running() as runner:
        computing = keywords(runner.part(0.0, _COMPUTING))
        result = analysis.analyze(job.points(), **settings, **job.model, **computing)
        result = _save(job, result, output, runner)
    _show(job, result, output)


@click.command()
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
def demo(job: Job, output: str) -> None:
    """Analyse Colorado's 1992 rainfall, which comes with the package."""
    from geostationarity import datasets
    from geostationarity.tools import analysis

    analysis.check_folder(output, overwrite=job.overwrite)
    points, state = datasets.colorado()
    with job.running() as runner:
        computing = keywords(runner.part(0.0, 0.7))
        result = analysis.analyze(points, "precip", boundary=state, rng=job.seed, **computing)
        result = analysis.with_published_result(result, runner.part(0.7, _COMPUTING))
        result = _save(job, result, output, runner)
    _show(job, result, output)


def _save(job: Job, result: "Analysis", folder: str, runner: Runner) -> "Analysis":
    arguments = click.get_current_context().obj or []
    reading = {name: getattr(job, name) for name in ("layer", "x", "y", "crs", "band")}
    parameters = {**result._parameters, **reading, "nodata": list(job.nodata) or None}
    command = shlex.join(["geostationarity", *arguments])
    result = replace(result, _command=command, _parameters=parameters)
    runner.report(_COMPUTING, "Writing the maps and the report")
    result.save(folder, overwrite=job.overwrite, executor=runner.executor)
    runner.report(1.0, "Writing the maps and the report")
    return result


def _show(job: Job, result: "Analysis", folder: str) -> None:
    console = job.console
    console.record(result.summary())
    console.say(result.test.verdict)
    if result.segmentation.n_regions > 1:
        show_regions(console, result.segmentation)
    console.say(result.validation.verdict)
    console.say(result.zones.verdict)
    if result._published is not None:
        test, segmentation = result._published
        console.say()
        console.say("The published method (Tzeng, Chen and Huang; log transform, no nugget):")
        console.say(test.verdict)
        show_regions(console, segmentation)
    console.say()
    console.close(result.notes, [folder])
    console.say(f"Open {Path(folder) / 'report.html'} first.")
