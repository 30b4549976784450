"""Fit the one model of a series, with the user's regions if there are any."""

from typing import Any

from geostationarity.core.errors import Notes
from geostationarity.core.parallel import one_blas_thread
from geostationarity.methods.kriging.layout import ONE_REGION, Layout
from geostationarity.methods.series.joint_model import JointModel
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.options import Options
from geostationarity.tools.regions.region_choice import given_layout, is_auto, is_none
from geostationarity.tools.series.kriging_series import KrigingSeries, as_series
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.storage.saved_series import SeriesWorkings


@one_blas_thread()
def fit_series_model(study: SeriesStudy, regions: Any, options: Options) -> KrigingSeries:
    region_notes = Notes()
    layout = series_layout(regions, study.sample, region_notes)[0]
    kriger = JointModel.of(study.fits, study.axis.times, options.runner).kriger(layout)
    work = SeriesWorkings(study, kriger, options.boundary is not None)
    return as_series(work, (*study.notes(), *region_notes))


def series_layout(regions: Any, sample: Sample, notes: Notes) -> tuple[Layout | None, list[int]]:
    """And the user's number for each region. By default the smooth local variance does it all."""
    if is_none(regions) or is_auto(regions):
        return None if is_none(regions) else ONE_REGION, [1]
    return given_layout(regions, sample, notes)
