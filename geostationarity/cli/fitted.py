"""The model that a command works with: a saved one, or else one fitted to the points."""

from typing import Any

import click
from click.core import ParameterSource

import geostationarity as gst
from geostationarity.cli import flags
from geostationarity.cli.job import Job, keywords
from geostationarity.core.errors import InputError
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting, tool

# These also say how to read the targets of `krige`.
FOR_TARGETS = ("nodata", "x", "y", "crs")


def fitted_model(job: Job, runner: Runner, settings: dict[str, Any]) -> "gst.KrigingModel":
    """``settings`` are the keywords of `fit_kriging`."""
    if not gst.is_model(job.source):
        return gst.fit_kriging(job.points(), **settings, **keywords(runner))
    model = saved_model(job, settings)
    if not isinstance(model, gst.KrigingModel):
        raise InputError(f"'{job.source}' is a saved series. Run {tool('series')} with it.")
    return model


def saved_model(job: Job, settings: dict[str, Any]) -> "gst.KrigingModel | gst.KrigingSeries":
    context = click.get_current_context()
    free = {"column", "rng", *(FOR_TARGETS if context.params.get("at") else ())}
    for name in [*settings, *job.reading, *flags.PARAMETERS]:
        if name not in free and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise InputError(
                f"'{job.source}' is a saved model, so {setting(name)} cannot change it. Leave that "
                "out, or give the points to fit another."
            )
    model, column = gst.load_model(job.source), settings["column"]
    if column is not None and column.casefold() != model.column.casefold():
        raise InputError(
            f"'{job.source}' is a saved model of {model.column!r}, and not of {column!r}. Leave "
            f"out {setting('column')}, or give the points to fit another."
        )
    return model
