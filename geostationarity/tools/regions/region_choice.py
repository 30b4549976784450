"""Turn the user's ``regions`` option into a layout that kriging can use."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Bools, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting, tool
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.area import polygons_in_plane
from geostationarity.geo.covering_layout import CoveringLayout
from geostationarity.geo.plane import Geometries
from geostationarity.geo.polygon_layout import PolygonLayout
from geostationarity.io.paths import existing_file
from geostationarity.io.read.points import read_if_path
from geostationarity.methods.kriging.layout import Layout, SeedLayout
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.results import workings
from geostationarity.tools.regions.segmentation import Segmentation

# A polygon with fewer points than this does not get a model of its own.
_MIN_POINTS = 10
# Polygons that cover this share of the study area are meant to cover all of it.
_COVER = 0.98


def is_auto(regions: Any) -> bool:
    return isinstance(regions, str) and regions.casefold() == "auto"


def is_none(regions: Any) -> bool:
    return regions is None or (isinstance(regions, str) and regions.casefold() == "none")


def given_layout(regions: Any, sample: Sample, notes: Notes) -> tuple[Layout, list[int]]:
    """The layout of a segmentation or of polygons, and the user's number for each region.

    Polygons are numbered by their position, from 1; 0 is everywhere else, unless they
    cover the study area.
    """
    if isinstance(regions, Segmentation):
        layout = _moved(regions, sample)
        return layout, list(range(1, layout.count + 1))
    regions = _read(regions)
    polygons = polygons_in_plane(regions, sample.plane, notes)
    within = np.bincount(PolygonLayout.of(polygons).labels(sample.xy), minlength=len(polygons) + 1)
    counts, outside = within[:-1], counted(int(within[-1]), "point")
    covering = within[:-1].any() and (
        is_segmentation_of(regions, sample) or _cover(polygons, sample)
    )
    if covering:
        counts = np.bincount(CoveringLayout.of(polygons).labels(sample.xy), minlength=len(polygons))
    enough = _with_enough_points(counts, notes)
    numbers = [int(row) + 1 for row in np.flatnonzero(enough)]
    if within[-1]:
        fate = "each joined the nearest" if covering else "region 0"
        notes.add(f"{outside} outside the region polygons: {fate}.")
    if not covering:
        return PolygonLayout.of(polygons[enough]), [*numbers, 0]
    rest = shapely.union_all(polygons[~enough])
    if rest.is_empty:
        return CoveringLayout.of(polygons[enough]), numbers
    return CoveringLayout.of(np.append(polygons[enough], rest)), [*numbers, 0]


def is_segmentation_of(regions: Any, sample: Sample) -> bool:
    """Whether the regions come from `segment`: its result, or its whole layer for these points."""
    regions = _read(regions)
    if isinstance(regions, GeoDataFrame) and {"n_points", "firmness"} <= set(regions.columns):
        return bool(regions["n_points"].sum() == len(sample.xy))
    return isinstance(regions, Segmentation)


def _read(regions: Any) -> Any:
    """A number of regions, or the name of a column, would be refused as a missing file."""
    is_word = isinstance(regions, str) and regions.isidentifier() and not existing_file(regions)
    if is_word or isinstance(regions, Integral) or (isinstance(regions, str) and regions.isdigit()):
        raise InputError(
            f"Cannot use {regions!r} as the regions. Give polygons or their file, or leave "
            f"{setting('regions')} out to have them found. For a set number of regions, run "
            f"{tool('segment')} with {setting('n_regions')} and give its result."
        )
    return read_if_path(regions, "regions")


def _cover(polygons: Geometries, sample: Sample) -> bool:
    area = sample.area.polygon
    return bool(shapely.area(shapely.intersection(polygons, area)).sum() >= _COVER * area.area)


def _with_enough_points(counts: Ints, notes: Notes) -> Bools:
    enough = counts >= _MIN_POINTS
    if not enough.any():
        raise InputError(
            f"No region polygon holds {_MIN_POINTS} points; the fullest has {counts.max()}. "
            "Check their CRS, or merge them into larger regions."
        )
    if sparse := int((~enough).sum()):
        notes.warn(
            f"{counted(sparse, 'region polygon')} of {len(counts):,} had fewer than "
            f"{_MIN_POINTS} points. They share one model, region 0."
        )
    return enough


def _moved(segmentation: Segmentation, sample: Sample) -> SeedLayout:
    """The segmentation's seeds in this sample's plane, which differs if its points do."""
    source, layout = workings(segmentation).study.sample, workings(segmentation).layout
    if (source.plane.crs is None) != (sample.plane.crs is None):
        raise InputError(
            "Only one of the points and the segmentation has a CRS. Segment these points instead."
        )
    if np.array_equal(source.row_xy, sample.row_xy, equal_nan=True):
        return layout
    seeds = source.plane.unproject(layout.seeds)
    seeds = sample.plane.project(seeds, source.plane.crs)
    if not np.isfinite(seeds).all() or Nearest(sample.xy).query(seeds)[0].min() > source.plane.span:
        raise InputError("The segmentation is of another area. Segment these points instead.")
    return replace(layout, seeds=seeds)
