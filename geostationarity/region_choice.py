"""Turn the user's ``regions`` option into a layout that kriging can use."""

import os
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.geo.area import polygons_in_plane
from geostationarity.geo.polygon_layout import PolygonLayout
from geostationarity.geo.sample import Sample
from geostationarity.io.points import read_polygons
from geostationarity.methods.kriging.layout import Layout, VoronoiLayout
from geostationarity.segmentation import Segmentation

# A polygon with fewer points than this does not get a model of its own.
_MIN_POINTS = 10


def is_auto(regions: Any) -> bool:
    return isinstance(regions, str) and regions == "auto"


def is_none(regions: Any) -> bool:
    return regions is None or (isinstance(regions, str) and regions == "none")


def given_layout(regions: Any, sample: Sample, notes: Notes) -> tuple[Layout, list[int]]:
    """The layout of a segmentation or of polygons, and the user's number for each region.

    Polygons are numbered by their position, from 1; 0 is everywhere else.
    """
    if isinstance(regions, Segmentation):
        layout = _moved(regions, sample)
        return layout, list(range(1, layout.count + 1))
    if isinstance(regions, str | os.PathLike):
        regions = read_polygons(regions)
    polygons = polygons_in_plane(regions, sample.plane, notes)
    counts = np.bincount(PolygonLayout.of(polygons).labels(sample.xy), minlength=len(polygons) + 1)
    enough = np.flatnonzero(counts[:-1] >= _MIN_POINTS)
    if len(enough) == 0:
        raise InputError(
            f"No region polygon holds {_MIN_POINTS} points; the fullest has {counts[:-1].max()}. "
            "Check their CRS, or merge them into larger regions."
        )
    if sparse := len(polygons) - len(enough):
        notes.warn(
            f"{counted(sparse, 'region polygon')} of {len(polygons):,} had fewer than "
            f"{_MIN_POINTS} points. They share one model with the land outside the polygons."
        )
    if counts[-1]:
        notes.add(f"{counted(int(counts[-1]), 'point')} outside the region polygons: region 0.")
    return PolygonLayout.of(polygons[enough]), [*(int(row) + 1 for row in enough), 0]


def _moved(segmentation: Segmentation, sample: Sample) -> VoronoiLayout:
    """The segmentation's seeds in this sample's plane, which differs if its points do."""
    source = segmentation._study.sample
    if (source.plane.crs is None) != (sample.plane.crs is None):
        raise InputError(
            "Only one of the points and the segmentation has a CRS. Segment these points instead."
        )
    if np.array_equal(source.row_xy, sample.row_xy, equal_nan=True):
        return segmentation._layout
    seeds = source.plane.unproject(segmentation._layout.seeds)
    seeds = sample.plane.project(seeds, source.plane.crs)
    if not np.isfinite(seeds).all() or KDTree(sample.xy).query(seeds)[0].min() > source.plane.span:
        raise InputError("The segmentation is of another area. Segment these points instead.")
    return VoronoiLayout(seeds)
