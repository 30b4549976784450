"""The model that a command works with."""

from typing import Any

import geostationarity as gst
from geostationarity.cli.job import Job, keywords
from geostationarity.core.parallel import Runner


def fitted_model(job: Job, runner: Runner, settings: dict[str, Any]) -> "gst.KrigingModel":
    return gst.fit_kriging(job.points(), **settings, **keywords(runner))
