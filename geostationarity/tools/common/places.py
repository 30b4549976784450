"""Places that the package chooses itself, such as cells and nodes, and their covariates."""

from collections.abc import Sequence

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting
from geostationarity.geo.plane import Plane
from geostationarity.sample.columns import listed
from geostationarity.sample.covariates import Surface
from geostationarity.sample.sample import Sample


def check_surfaces(sample: Sample, what: str) -> None:
    """Refuse ``what``, such as "A map", if a covariate is known only at the points."""
    for name, raster in zip(sample.covariate_names, sample.covariate_rasters, strict=True):
        if raster is None:
            raise InputError(
                f"{what} needs the covariate {name!r} in every cell, but it is only a column. "
                f"Give it as a raster, such as {name}.tif, or as a field of polygons or of the "
                f"points that have it, such as survey.csv:{name}."
            )


def missing_covariate(sample: Sample) -> str:
    """The start of a sentence on places where a covariate's map has no value."""
    names = sample.covariate_names
    which = "The covariate" if len(names) == 1 else "One of the covariates"
    return f"{which} {listed(names)} is missing"


def warn_of_empty_cells(count: int, sample: Sample, notes: Notes) -> None:
    if count:
        notes.warn(
            f"{missing_covariate(sample)} in {counted(count, 'cell')}, left empty. Extend its "
            f"map, or keep within it with {setting('boundary')}."
        )


def covariates_at(surfaces: Sequence[Surface | None], plane: Plane, xy: Floats) -> Floats:
    """At places in the plane; NaN where a surface has none."""
    covariates = np.full((len(xy), len(surfaces)), np.nan)
    places = plane.unproject(xy) if surfaces else xy
    for index, surface in enumerate(surfaces):
        if surface is not None:
            covariates[:, index] = surface.sample(places, plane.crs)
    return covariates
