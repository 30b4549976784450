"""Fit a layer of points that was given as a covariate."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import DataWarning, InputError, Notes
from geostationarity.core.limits import MIN_POINTS
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.methods.recording import interpret
from geostationarity.sample.columns import (
    find_column,
    matching_names,
    numeric_choices,
    numeric_columns,
)
from geostationarity.sample.companions import describing_columns, with_companions
from geostationarity.sample.measurement import Measurement
from geostationarity.sample.sample import Sample, build_sample
from geostationarity.sample.second_variable import SecondVariable
from geostationarity.sample.value_column import measured_columns
from geostationarity.sample.values import NoData


def holds_points(layer: object) -> bool:
    if not isinstance(layer, GeoDataFrame) or layer.active_geometry_name not in layer.columns:
        return False
    return shapely.get_dimensions(layer.geometry.to_numpy()).max(initial=-1) == 0


def is_second_variable(layer: GeoDataFrame, name: str | None, points: GeoDataFrame) -> bool:
    """Rows that are the points' own are only more columns, unless one of them is picked by name."""
    is_own = layer.index.equals(points.index)
    if name is not None and (not is_own or len(layer.columns) > 2):
        return True
    if not is_own:
        if not layer.index.is_unique or not points.index.isin(layer.index).all():
            return True
        layer = layer.loc[points.index]
    own = layer.geometry.to_crs(points.crs) if layer.crs and points.crs else layer.geometry
    gaps = shapely.distance(own.to_numpy(), points.geometry.to_numpy())
    return bool(pd.Series(gaps).median() > 1e-4 * np.ptp(points.total_bounds[::2]))


def fit_second_variable(
    layer: GeoDataFrame,
    field: str | None,
    name: str | None,
    nodata: NoData,
    crs: CRS | None,
    notes: Notes,
    *,
    drops_outliers: bool,
) -> SecondVariable:
    if field is None and name is not None and matching_names(layer.columns, name):
        field = name
    if (
        field is None
        and len(choices := measured_columns(layer, [], describing_columns(layer))) != 1
    ):
        raise InputError(
            "Name the field of the covariate's points, as in FILE:FIELD. "
            + numeric_choices(numeric_columns(layer))
        )
    label = choices[0] if field is None else find_column(layer, field)
    name = name or str(label)
    sample = _sample(layer.set_crs(layer.crs or crs), label, name, nodata, drops_outliers, notes)
    recording = interpret(sample.readings, sample.xy, None, sample.on_contours)
    transforms = candidate_transforms(sample.readings.value, "auto", recording.domain)
    data = Observations(sample.xy, sample.values, sample.covariates, recording.intervals)
    fit = ModelSelection(data, Family(transforms)).chosen()
    notes.add(
        f"The covariate {name!r} was kriged from its own {len(data):,} points, under the transform "
        f"{fit.model.transform.name!r}. Its error is in the bounds."
    )
    return SecondVariable(name, sample.plane, sample.xy, fit.latent.values, fit.model.covariance)


def _sample(
    layer: GeoDataFrame,
    label: Hashable,
    name: str,
    nodata: NoData,
    drops_outliers: bool,
    notes: Notes,
) -> Sample:
    """Whatever is said of these points names them, since their rows are not the user's first."""
    where, own = f"In the points of the covariate {name!r}:", Notes()
    measurement = Measurement(label, drops_outliers=drops_outliers, fewest=MIN_POINTS)
    try:
        with captured_warnings(DataWarning) as caught:
            measurement = with_companions(layer, measurement, (), own)
            sample = build_sample(layer, measurement, [], None, nodata, own)
    except InputError as error:
        raise InputError(f"{where} {error}") from None
    warned = set(map(str, caught))
    for sentence in own:
        (notes.warn if sentence in warned else notes.add)(f"{where} {sentence}")
    return sample
