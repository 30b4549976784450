"""Move coordinates between reference systems, and check that they fit the one they claim."""

import math
import threading
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import crs_setting, setting

EARTH_RADIUS = 6_371_000.0
_WGS84 = CRS.from_epsg(4326)

# EPSG codes of the projection parameters that move the origin off the centre of the map.
_FALSE_ORIGIN = {"8806", "8807", "8816", "8817", "8826", "8827"}
# Global grids overshoot ±360° by a cell or so, and ±90° by rounding.
_LONGITUDE_SLACK = 1.01
_LATITUDE_SLACK = 1 + 1e-12
# No map of a planet has coordinates this large, even in centimetres or with a zone prefix.
_LARGEST_COORDINATE = 1e10

# The pairs of systems whose grid of datum shifts could not be downloaded.
_without_download: set[tuple[str, str]] = set()
_network_switch = threading.Lock()


def is_on_globe(crs: CRS | None) -> bool:
    """Whether coordinates in this CRS have a longitude and a latitude."""
    return crs is not None and (crs.is_geographic or crs.is_projected)


def horizontal(crs: CRS) -> CRS:
    """The CRS without its vertical part and without an attached datum shift."""
    if crs.is_compound:
        return horizontal(crs.sub_crs_list[0])
    if crs.is_bound and crs.source_crs is not None:
        return horizontal(crs.source_crs)
    return crs


def globe_of(crs: CRS) -> CRS:
    """The longitudes and latitudes that distances are measured in: WGS 84, if on Earth."""
    ellipsoid = horizontal(crs).ellipsoid
    if ellipsoid is None or math.isclose(ellipsoid.semi_major_metre, EARTH_RADIUS, rel_tol=0.01):
        return _WGS84
    return CRS(proj="longlat", a=ellipsoid.semi_major_metre, b=ellipsoid.semi_minor_metre)


def metres_per_unit(crs: CRS) -> float:
    """The nominal length of one unit of the CRS; for angles, along the Earth's equator."""
    factor = crs.axis_info[0].unit_conversion_factor
    return factor * EARTH_RADIUS if crs.is_geographic else factor


def full_turn(crs: CRS) -> float:
    """360 for a geographic CRS in degrees, 400 for one in grads."""
    return round(math.tau / crs.axis_info[0].unit_conversion_factor, 6)


def projection_parameters(crs: CRS) -> list[Any]:
    conversion = horizontal(crs).coordinate_operation
    return [] if conversion is None else list(conversion.params)


def columns(xy: Floats) -> Any:
    """The two columns of ``xy``, for pyproj, which takes an array of one value for a scalar."""
    return xy.T.tolist() if len(xy) == 1 else xy.T


def convert(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Convert x, y pairs, longitude first. What cannot be converted becomes NaN."""
    if source.srs == target.srs:
        return xy
    try:
        converted = _converted(xy, source.srs, target.srs)
    except ProjError as error:
        raise InputError(
            f"Coordinates cannot be converted from {describe(source)} to {describe(target)}. "
            f"Check the CRS of each input, or set it with {crs_setting()}."
        ) from error
    converted[~np.isfinite(converted).all(axis=1)] = np.nan
    return converted


def lacks_download(xy: Floats, source: CRS, target: CRS) -> bool:
    """Whether PROJ, left to itself, would fail on these points for want of the network."""
    convert(xy, source, target)
    return (source.srs, target.srs) in _without_download


def _converted(xy: Floats, source: str, target: str) -> Floats:
    """With its network on, PROJ picks grids to download, and gives infinity if it cannot."""
    if (source, target) in _without_download:
        return _converted_offline(xy, source, target)
    with _network_switch:
        is_online = network.is_network_enabled()
    converted = np.column_stack(_transformer(source, target, is_online).transform(*columns(xy)))
    if is_online and (failed := np.isinf(converted).any(axis=1)).any():
        offline = _converted_offline(xy, source, target)
        if np.isfinite(offline[failed]).all(axis=1).any():
            # Both ways, so that a point comes back to where it was.
            _without_download.update([(source, target), (target, source)])
            return offline
    return converted


def _converted_offline(xy: Floats, source: str, target: str) -> Floats:
    with _network_switch:
        was_online = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            return np.column_stack(_transformer(source, target, False).transform(*columns(xy)))
        finally:
            network.set_network_enabled(was_online)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str, is_online: bool) -> Transformer:
    # Keyed by text, because hashing a CRS writes out its WKT every time, and by the state of the
    # network, because that decides which operations PROJ considers.
    return Transformer.from_crs(source, target, always_xy=True)


def describe(crs: CRS | None) -> str:
    if crs is None:
        return "no CRS"
    authority = crs.to_authority(min_confidence=100)
    return f"the CRS {crs.name!r}" if authority is None else f"{':'.join(authority)} ({crs.name})"


def describe_extent(xy: Floats) -> str:
    (left, bottom), (right, top) = xy.min(axis=0), xy.max(axis=0)
    return f"x {left:.8g} to {right:.8g}, y {bottom:.8g} to {top:.8g}"


def fits_degrees(xy: Floats, turn: float = 360.0) -> bool:
    longitude, latitude = np.abs(xy).max(axis=0)
    return bool(longitude <= turn * _LONGITUDE_SLACK and latitude <= turn / 4 * _LATITUDE_SLACK)


def is_possible(xy: Floats, crs: CRS) -> bool:
    """Whether the coordinates lie in the range that a CRS of this kind can have."""
    if crs.is_geographic:
        return fits_degrees(xy, full_turn(crs))
    return bool(np.abs(xy).max() <= _LARGEST_COORDINATE)


def check_labelling(xy: Floats, crs: CRS) -> None:
    """Refuse points whose coordinates are plainly not in the units of their CRS."""
    if crs.is_geographic and not is_possible(xy, crs):
        raise InputError(
            f"The coordinates ({describe_extent(xy)}) are not the longitudes and latitudes that "
            f"{describe(crs)} needs: {_why_not_degrees(xy)}"
        )
    if crs.is_projected and fits_degrees(xy) and not _may_be_site_grid(crs):
        raise InputError(
            f"The coordinates ({describe_extent(xy)}) look like degrees, but {describe(crs)} "
            f"has the unit {crs.axis_info[0].unit_name}. If they are longitude and latitude, "
            f"use {crs_setting('EPSG:4326')}; if they are local, remove the CRS."
        )


def _why_not_degrees(xy: Floats) -> str:
    if fits_degrees(xy[:, ::-1]):
        return (
            "a latitude is over 90. If the columns are swapped, read longitude as "
            f"{setting('x')} and latitude as {setting('y')}; otherwise set the true CRS with "
            f"{crs_setting()}."
        )
    strays = np.count_nonzero((np.abs(xy) > (360, 90)).any(axis=1))
    if strays < len(xy) / 2:
        return (
            f"{strays:,} of the {len(xy):,} points are out of range. Correct those, check for "
            f"swapped columns, or set the true CRS with {crs_setting()}."
        )
    return f"they look like metres or feet. Set the true CRS with {crs_setting()}."


def _may_be_site_grid(crs: CRS) -> bool:
    """Whether real data could lie within a few hundred units of the CRS's origin."""
    if metres_per_unit(crs) > 1:
        return True
    parameters = projection_parameters(crs)
    if any(abs(each.value) > 1e4 for each in parameters if each.code in _FALSE_ORIGIN):
        return False
    return crs.to_authority() is None
