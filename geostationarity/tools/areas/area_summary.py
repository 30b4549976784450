"""How much, and over what area: the mean of polygons and their share above a threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy import sparse

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MAX_POLYGONS
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import is_lower, side
from geostationarity.geo.area import as_series, polygon_features
from geostationarity.geo.nodes import Nodes, spread_nodes
from geostationarity.geo.plane import Geometries
from geostationarity.io.read.points import read_if_path
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.kriging.blocks import Blocks, simulate_blocks
from geostationarity.methods.kriging.joint import Joint
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.series.sums import Mapped, SumOfSlices
from geostationarity.sample.sample import Sample
from geostationarity.tools.areas.area_verdict import area_verdict
from geostationarity.tools.common.extrapolation import unseen_covariates, warn_of_extrapolation
from geostationarity.tools.common.places import check_surfaces, covariates_at, missing_covariate

# A few polygons share this many nodes. Each of many has the fewest, and more under covariates.
_SHARED_NODES, _FEWEST_NODES, _FOR_COVARIATES = 4000, 32, 4
# Nodes much sparser than the points, or than the range, would add an error of their own.
_NODES_PER_POINT, _NODES_PER_SQUARE_RANGE, _MOST_FOR_RANGE = 6, 4, 4
_MOST_NODES, _LAST_NODES = 400_000, 8
# A polygon with less than this share outside the study area only grazes its edge.
_GRAZING = 0.05
# A polygon may be zero all over. A bound within this share of its interval from a point mass is on
# it.
_NEAR_A_MASS = 1e-3


@dataclass(frozen=True, eq=False)
class Areas:
    """The user's polygons, as they came and in the plane."""

    frame: GeoDataFrame
    shapes: Geometries
    notes: tuple[str, ...]
    is_study_area: bool = False


def load_areas(polygons: Any, sample: Sample, has_boundary: bool) -> Areas:
    """Read and check the polygons, or take the study area. It needs no fitted model."""
    check_surfaces(sample, "The mean of an area")
    if polygons is None:
        frame = GeoDataFrame(geometry=[sample.area.outline], crs=sample.plane.crs)
        outline = (
            "The study area is the outline of the points, and every area and mean depends on it. "
            f"For the figures of your own site, give {setting('boundary')}."
        )
        shapes = np.array([sample.area.polygon], dtype=object)
        return Areas(frame, shapes, () if has_boundary else (outline,), True)
    polygons = read_if_path(polygons, "areas")
    is_summary = "verdict" in (attrs := getattr(polygons, "attrs", {}))
    notes = Notes(() if is_summary else attrs.get("notes", ()))
    geometry = as_series(polygons, "areas")
    if len(geometry) > MAX_POLYGONS:
        raise InputError(
            f"There are {len(geometry):,} polygons to summarize, and the limit is "
            f"{MAX_POLYGONS:,}. Summarize them in parts, or dissolve them."
        )
    features = polygon_features(polygons, "areas", sample.plane, notes)
    if not isinstance(polygons, GeoDataFrame):
        polygons = GeoDataFrame(geometry=geometry.array, index=geometry.index)
    if polygons.crs is None:
        polygons = polygons.set_crs(features.crs) if features.crs else polygons
    return Areas(polygons, sample.plane.to_plane(features), tuple(notes))


def summarize_areas(
    sample: Sample,
    kriger: Mapped,
    areas: Areas,
    threshold: float | None,
    seed: int,
    runner: Runner,
    said: Notes | None = None,
) -> GeoDataFrame:
    """What is ``said`` already is not warned of again, and it gets the new notes."""
    runner.report(0.0, "Covering the polygons")
    notes, count = Notes() if said is None else said, len(areas.shapes)
    for note in areas.notes:
        notes.add(note)
    nodes = spread_nodes(areas.shapes, _node_counts(areas.shapes, sample, kriger), sample.plane)
    covariates = covariates_at(sample.covariate_rasters, sample.plane, nodes.xy)
    known = np.isfinite(covariates).all(axis=1)
    if not known.any():
        raise InputError(
            f"{missing_covariate(sample)} everywhere in the polygons. Check that its map covers "
            "them."
        )
    whole = np.bincount(nodes.polygon, nodes.area, count).astype(float)
    outside = np.bincount(nodes.polygon, nodes.area * ~sample.area.contains(nodes.xy), count)
    outside = np.divide(outside, whole, out=np.full(count, np.nan), where=whole > 0)
    nodes, covariates = Nodes(*(each[known] for each in vars(nodes).values())), covariates[known]
    weights, covered = _weights(nodes, areas.shapes)
    _note_gaps(sample, outside, whole, covered[:-1], areas.is_study_area, notes)
    unseen = [np.unique(nodes.polygon[at]).size for at in unseen_covariates(kriger, covariates).T]
    noun = None if areas.is_study_area else "polygon"
    warn_of_extrapolation(np.array(unseen), noun, sample, notes)

    blocks = _blocks(kriger, nodes.xy, covariates, weights, threshold, seed, runner.part(0.05, 1.0))
    table = pd.DataFrame(blocks.columns(threshold))
    domain = kriger.whole.transform.domain
    slack = _NEAR_A_MASS * (table["upper"] - table["lower"])
    for name, mass in (("lower", domain.low_mass), ("upper", domain.high_mass)):
        table[name] = table[name].clip(domain.floor, domain.ceiling)
        if mass is not None:
            table.loc[abs(table[name] - mass) <= slack, name] = mass
    for end in ("", "_lower", "_upper") if threshold is not None else ():
        table[f"area_{side(threshold)}{end}"] = table[f"share_{side(threshold)}{end}"] * covered
    table.loc[covered == 0] = np.nan
    table["area_covered"] = covered
    total, table = table.iloc[-1].to_dict(), table.iloc[:-1].assign(share_outside=outside)

    summary = with_results(areas.frame, dict(table))
    words = area_verdict(
        sample, table, total, threshold, areas.is_study_area, domain.is_zero_or_one
    )
    if (beyond := np.average(np.nan_to_num(outside), weights=whole)) > _GRAZING:
        words += f" {beyond:.0%} of that area lies outside the study area, and is extrapolated."
    summary.attrs = {
        "column": sample.column,
        "threshold": None if threshold is None else float(threshold),
        **({"below": True} if is_lower(threshold) else {}),
        "total": total,
        "verdict": words,
        "notes": tuple(notes),
    }
    return summary


def _blocks(
    kriger: Mapped,
    xy: Floats,
    covariates: Floats,
    weights: sparse.csc_array,
    threshold: float | None,
    seed: int,
    runner: Runner,
) -> Blocks:
    if isinstance(kriger, SumOfSlices):
        return kriger.blocks(xy, covariates, weights, threshold, seed, runner)
    assert isinstance(kriger, RegionalKriger)
    joint = Joint.at(kriger, xy, covariates, runner.part(0.0, 0.4))
    return simulate_blocks(joint, weights, threshold, seed, runner.part(0.4, 1.0))


def _node_counts(shapes: Geometries, sample: Sample, kriger: Mapped) -> Ints:
    least = max(_SHARED_NODES / len(shapes), _FEWEST_NODES)
    points = shapely.STRtree(shapely.points(sample.xy)).query(shapes, predicate="intersects")[0]
    counts = np.maximum(least, _NODES_PER_POINT * np.bincount(points, minlength=len(shapes)))
    patch = min(each.covariance.range**2 / each.covariance.anisotropy for each in kriger.models)
    for_range = _NODES_PER_SQUARE_RANGE * np.nan_to_num(shapely.area(shapes)) / patch
    counts = np.clip(for_range, counts, _MOST_FOR_RANGE * counts)
    if sample.covariate_names:
        counts = np.maximum(counts, _FOR_COVARIATES * least)
    most = _MOST_NODES
    if isinstance(kriger, SumOfSlices):  # every node comes again in each slice, and in each table
        most = int(
            min(max(counts.sum() / 3, _FEWEST_NODES * len(shapes)), most / 2 / len(kriger.times))
        )
    counts *= min(most / counts.sum(), 1)
    return np.maximum(counts, _LAST_NODES).astype(int)


def _weights(nodes: Nodes, shapes: Geometries) -> tuple[sparse.csc_array, Floats]:
    """Each node's weight in each polygon, and their areas. The last row is all of them together."""
    count, numbers = len(shapes), np.arange(len(nodes.xy))
    rows = np.concatenate([nodes.polygon, np.full(len(numbers), count)])
    areas = np.concatenate([nodes.area, nodes.area / _layers(nodes.xy, shapes)])
    totals = np.bincount(rows, areas).astype(float)
    entries = (areas / totals[rows], (rows, np.tile(numbers, 2)))
    return sparse.csc_array(entries, shape=(count + 1, len(numbers))), totals


def _layers(xy: Floats, shapes: Geometries) -> Ints:
    """How many polygons hold each node, so that the total counts an overlap once."""
    if len(shapes) == 1:
        return np.ones(len(xy), dtype=int)
    held = shapely.STRtree(shapely.points(xy)).query(shapes, predicate="contains")[1]
    return np.maximum(np.bincount(held, minlength=len(xy)), 1)


def _note_gaps(
    sample: Sample,
    outside: Floats,
    whole: Floats,
    covered: Floats,
    is_study_area: bool,
    notes: Notes,
) -> None:
    if beyond := int(np.count_nonzero(outside > _GRAZING)):
        wholly = int(np.count_nonzero(outside == 1))
        notes.warn(
            f"{beyond:,} of {counted(len(outside), 'polygon')} "
            f"{'reaches' if beyond == 1 else 'reach'} outside the study area"
            f"{f' ({wholly:,} wholly)' if wholly else ''}, where the figures are "
            "extrapolated; see the field 'share_outside'. Clip the polygons, or check their CRS "
            f"and {setting('boundary')}."
        )
    if lacking := int(np.count_nonzero(covered < whole * (1 - 1e-9))):
        place = f"part or all of {counted(lacking, 'polygon')}"
        place = "part of the study area" if is_study_area else place
        notes.warn(
            f"{missing_covariate(sample)} in {place}. The figures are for the rest, whose size is "
            "in the field 'area_covered'."
        )
