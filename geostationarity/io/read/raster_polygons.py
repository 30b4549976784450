"""Use a raster where polygons are wanted: its classes as regions, or its valid cells as an area."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from rasterio.features import shapes

from geostationarity.core.errors import InputError, Notes
from geostationarity.io.read.rasters import read_raster

_MOST_CLASSES = 255
# Speckled classes make more patches than any later step could work with.
_MOST_PATCHES = 20_000


def raster_polygons(path: Path, band: str | None, as_area: bool) -> gpd.GeoDataFrame:
    """One feature for each whole number in the raster, in their order; or one for all its data."""
    raster = read_raster(path, band=band or (1 if as_area else None))
    notes, valid = Notes(raster.notes), np.isfinite(raster.values)
    values = np.unique(raster.values[valid])
    if as_area:
        is_mask = values.tolist() == [0, 1]
        valid, values = (raster.values == 1) if is_mask else valid, np.ones(1)
        notes.add(f"The area is where {path.name!r} {'is 1' if is_mask else 'has data'}.")
        codes = valid.astype(np.uint8)
    elif len(values) <= _MOST_CLASSES and (values % 1 == 0).all():
        notes.add(f"Each of the {len(values)} values of {path.name!r} was taken as one polygon.")
        codes = (np.searchsorted(values, raster.values) + 1).astype(np.uint8)
    else:
        raise InputError(
            f"{path.name!r} is a raster of amounts, with {len(values):,} different values. "
            "Give a vector file with polygons, or a raster of classes."
        )
    patches: list[list[shapely.Geometry]] = [[] for _ in values]
    for count, (patch, code) in enumerate(shapes(codes, valid, transform=raster.grid.transform)):
        if count == _MOST_PATCHES:
            raise InputError(
                f"{path.name!r} has over {_MOST_PATCHES:,} separate patches. Sieve it, or give a "
                "vector file with polygons."
            )
        patches[int(code) - 1].append(shapely.geometry.shape(patch))
    geometry = [shapely.MultiPolygon(parts) for parts in patches]
    frame = gpd.GeoDataFrame({"value": values.astype(int)}, geometry=geometry, crs=raster.grid.crs)
    frame.attrs["notes"] = tuple(notes)
    return frame
