"""Colorado's rain gauges, outline and elevation, bundled for the demo and the examples."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

__all__ = ["colorado", "colorado_elevation"]


def colorado() -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Load the 259 stations in and around Colorado with a full record for 1992, and the state.

    The records are NCAR's compilation, from the R package fields.

    Returns
    -------
    points : GeoDataFrame
        In EPSG:4326. ``precip`` is the year's total in centimetres, and ``elevation`` is in metres.
    state : GeoDataFrame
        The outline, in EPSG:4326.

    Examples
    --------
    >>> points, state = colorado()
    >>> len(points), len(state)
    (259, 1)
    """
    table = pd.read_csv(_bundled("colorado_precip_1992.csv"), dtype={"station": str})
    places = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
    state = gpd.read_file(_bundled("colorado_boundary.geojson"))
    return gpd.GeoDataFrame(table, geometry=places), state


def colorado_elevation() -> Path:
    """Find the bundled raster of Colorado's elevation, for use as a covariate.

    Returns
    -------
    Path
        A GeoTIFF in metres, in EPSG:4326.

    Examples
    --------
    >>> colorado_elevation().name
    'colorado_elevation.tif'
    """
    return _bundled("colorado_elevation.tif")


def _bundled(name: str) -> Path:
    # A wheel carries the folder inside the package; a checkout has it alongside.
    package = Path(__file__).resolve().parent
    installed = package / "data" / name
    return installed if installed.exists() else package.parent / "data" / name
