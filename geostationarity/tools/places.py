"""Places that the package chooses itself, such as cells and nodes, and their covariates."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.sample.sample import Sample


def check_surfaces(sample: Sample, what: str) -> None:
    """Refuse ``what``, such as "A map", if a covariate is known only at the points."""
    for name, raster in zip(sample.covariate_names, sample.covariate_rasters, strict=True):
        if raster is None:
            raise InputError(
                f"{what} needs the covariate {name!r} in every cell, but it is only a column. "
                f"Give it as a raster, such as {name}.tif."
            )


def covariates_at(sample: Sample, xy: Floats) -> Floats:
    """At places in the plane; NaN where a surface has none."""
    surfaces = [surface for surface in sample.covariate_rasters if surface is not None]
    covariates = np.empty((len(xy), len(surfaces)))
    if surfaces:
        places = sample.plane.unproject(xy)
        for index, surface in enumerate(surfaces):
            covariates[:, index] = surface.sample(places, sample.plane.crs)
    return covariates
