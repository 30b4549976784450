"""Colorado's rain gauges, outline and elevation, bundled for the demo and the examples."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

__all__ = ["colorado", "colorado_elevation"]


def colorado() -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The 259 stations in and around Colorado with a full record for 1992, and the state.

    Both are in EPSG:4326. ``precip`` is the year's total in centimetres, and ``elevation`` is
    in metres. The records are NCAR's compilation, from the R package fields.
    """
    table = pd.read_csv(_bundled("colorado_precip_1992.csv"), dtype={"station": str})
    places = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:4326")
    state = gpd.read_file(_bundled("colorado_boundary.geojson"))
    return gpd.GeoDataFrame(table, geometry=places), state


def colorado_elevation() -> Path:
    """The path of a GeoTIFF of elevation in metres, in EPSG:4326, for use as a covariate."""
    return _bundled("colorado_elevation.tif")


def _bundled(name: str) -> Path:
    # A wheel carries the folder inside the package; a checkout has it alongside.
    package = Path(__file__).resolve().parent
    installed = package / "data" / name
    return installed if installed.exists() else package.parent / "data" / name
