"""Fit a layer of points that was given as a covariate."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geostationarity.core.errors import InputError, Notes
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.methods.recording import interpret
from geostationarity.sample.columns import find_column, matching_names
from geostationarity.sample.measurement import Measurement
from geostationarity.sample.sample import build_sample
from geostationarity.sample.second_variable import SecondVariable
from geostationarity.sample.value_column import default_column
from geostationarity.sample.values import NoData


def holds_points(layer: object) -> bool:
    if not isinstance(layer, GeoDataFrame) or layer.active_geometry_name not in layer.columns:
        return False
    return shapely.get_dimensions(layer.geometry.to_numpy()).max(initial=-1) == 0


def is_second_variable(layer: GeoDataFrame, name: str | None, points: GeoDataFrame) -> bool:
    """Rows that are the points' own are only more columns, unless named and more than they."""
    if not layer.index.equals(points.index):
        if (
            name is not None
            or not layer.index.is_unique
            or not points.index.isin(layer.index).all()
        ):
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
) -> SecondVariable:
    if field is None and name is not None and matching_names(layer.columns, name):
        field = name
    label = default_column(layer, []) if field is None else find_column(layer, field)
    name, layer = name or str(label), layer.set_crs(layer.crs or crs)
    try:
        sample = build_sample(layer, Measurement(label), [], None, nodata, notes)
    except InputError as error:
        raise InputError(f"In the points of the covariate {name!r}: {error}") from None
    recording = interpret(sample.readings, sample.xy, None, sample.on_contours)
    transforms = candidate_transforms(sample.readings.value, "auto", recording.domain)
    data = Observations(sample.xy, sample.values, sample.covariates, recording.intervals)
    fit = ModelSelection(data, Family(transforms)).chosen()
    notes.add(
        f"The covariate {name!r} was kriged from its own {len(data):,} points, under the transform "
        f"{fit.model.transform.name!r}. Its error is in the bounds."
    )
    return SecondVariable(name, sample.plane, sample.xy, fit.latent.values, fit.model.covariance)
