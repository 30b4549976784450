"""Predictions at the user's own places."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import tool
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.series.sums import Mapped
from geostationarity.sample.axis import Axis
from geostationarity.sample.columns import matching_names
from geostationarity.sample.sample import Sample
from geostationarity.sample.values import NoData
from geostationarity.tools.common.extrapolation import (
    count_far,
    unseen_covariates,
    warn_of_extrapolation,
)
from geostationarity.tools.common.inputs import Places, load_targets

_TARGETS_PER_TASK = 20_000


def predict_at(
    sample: Sample,
    kriger: Mapped,
    targets: Places,
    threshold: float | None,
    nodata: NoData,
    runner: Runner,
    axis: Axis | None = None,
) -> GeoDataFrame:
    notes = Notes()
    found = load_targets(targets, sample, notes, nodata)
    if found.points.geom_type.isin(["Polygon", "MultiPolygon"]).any():
        notes.warn(
            "A prediction at one point says little of a polygon. For its mean, and the "
            f"error of that mean, run {tool('summarize')}."
        )
    covariates = found.covariates
    if axis is not None:
        covariates = np.column_stack([covariates, _times(found.points, axis, nodata, notes)])
    # Neighbouring targets share their work, so each task takes a strip of the map.
    order = np.argsort(found.xy[:, 0], kind="stable")
    strips = [order[part] for part in chunks(len(order), _TARGETS_PER_TASK)] or [order]
    tasks = [(kriger, found.xy[rows], covariates[rows], threshold) for rows in strips]
    parts = list(runner.map("Predicting", _predict_strip, tasks))
    columns = pd.concat(parts).set_axis(order).sort_index()
    far = count_far(columns["prediction"].to_numpy(), sample)
    # Unseen classes were warned of as the targets were read, when their names were known.
    is_amount = [levels is None for levels in sample.covariate_levels]
    unseen = unseen_covariates(kriger, found.covariates).sum(axis=0)
    warn_of_extrapolation(np.where(is_amount, unseen, 0), "target", sample, notes, far)
    predictions = with_results(found.points, dict(columns))
    predictions.attrs = {"notes": tuple(notes)}
    if kriger.whole.transform.domain.is_zero_or_one:
        predictions.attrs["is_chance"] = True
    return predictions


def _times(targets: GeoDataFrame, axis: Axis, nodata: NoData, notes: Notes) -> Floats:
    name = axis.columns.names[0]
    if not matching_names(targets.columns, name):
        raise InputError(
            f"The targets have no column {name!r}. Add it, or predict from one slice, with at()."
        )
    at = axis.settled(axis.columns.ends(targets, nodata, notes).mean(axis=1))
    if undated := int(np.isnan(at).sum()):
        notes.warn(f"No prediction for {counted(undated, 'target')} without {name!r}.")
    first, last = axis.edges[[0, -1]] if len(axis.edges) else axis.times[[0, -1]]
    if beyond := int(((at < first - axis.step) | (at > last + axis.step)).sum()):
        notes.warn(
            f"For {counted(beyond, 'target')}, {name!r} lies outside the slices, so the prediction "
            "is extrapolated. Check that column."
        )
    return at


def _predict_strip(task: tuple[Mapped, Floats, Floats, float | None]) -> pd.DataFrame:
    kriger, xy, covariates, threshold = task
    return pd.DataFrame(kriger.predict(xy, covariates).columns(threshold))
