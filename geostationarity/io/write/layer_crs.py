"""Hand a layer's CRS to pyogrio, which asks for WKT1 though a rotated pole has none."""

from typing import Any

from geopandas import GeoDataFrame
from pyproj import CRS
from pyproj.exceptions import CRSError


class _OnlyWkt2(CRS):
    def to_wkt(self, *args: Any, **options: Any) -> str:
        return super().to_wkt()


def lacks_wkt1(crs: CRS | None) -> bool:
    try:
        return crs is not None and crs.to_epsg() is None and not crs.to_wkt("WKT1_GDAL")
    except CRSError:
        return True


def with_writable_crs(frame: GeoDataFrame) -> GeoDataFrame:
    """For a GeoPackage, which can hold WKT2."""
    if not lacks_wkt1(frame.crs):
        return frame
    return frame.set_crs(None, allow_override=True).set_crs(_OnlyWkt2(frame.crs.to_wkt()))
