"""A sample as plain data and back: its readings, sites, plane, area and covariates."""

from contextlib import suppress
from dataclasses import replace
from os.path import relpath
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS, Geod

from geostationarity.core.errors import InputError, Notes
from geostationarity.core.readings import Readings
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.space import Space
from geostationarity.geo.antimeridian import Antimeridian
from geostationarity.geo.area import StudyArea
from geostationarity.geo.azimuthal import Azimuthal
from geostationarity.geo.barriers import BarrierShapes
from geostationarity.geo.crs import globe_of
from geostationarity.geo.plane import Plane
from geostationarity.io.model_file import MOVED, ModelFile
from geostationarity.io.read.surfaces import rebuild_surface
from geostationarity.sample.covariates import Surface
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.places import covariates_at

Description = dict[str, Any]

# A covariate's raster is known again by its values at this many sites.
_PROBES = 50
# Without a checksum, a point counts as moved beyond this share of the extent, and on the globe
# beyond the metres by which two computers' datum shifts may differ.
_MOVED_SHARE, _DATUM_METRES = 1e-3, 10.0


def describe_sample(sample: Sample, space: Space, folder: Path) -> ModelFile:
    """``folder`` is where the file will lie."""
    readings, names = sample.readings, sample.covariate_names
    points: Description = {
        "value": readings.value,
        "side": readings.side,
        "error": readings.error,
        "site": readings.site + 1,
    }
    sites = {"x": sample.xy[:, 0], "y": sample.xy[:, 1], "value": sample.values}
    sites |= {f"covariate_{at + 1}": values for at, values in enumerate(sample.covariates.T)}
    probed = covariates_at(sample.covariate_rasters, sample.plane, _probes(sample.xy))
    each = zip(names, sample.covariate_levels, sample.covariate_rasters, probed.T, strict=True)
    description: Description = {
        "column": sample.column,
        "limits": sample.limits,
        "on_contours": sample.on_contours,
        "plane": _describe_plane(sample.plane),
        "area": {"in_plane": sample.area.polygon.wkb_hex, "outline": sample.area.outline.wkb_hex},
        "covariates": [
            {"name": name, "levels": levels, "surface": _describe_surface(surface, values, folder)}
            for name, levels, surface, values in each
        ],
    }
    if sample.units is not None:
        description["units"] = sample.units
    if (shapes := sample.barriers) is not None and space.barriers is not None:
        description["barriers"] = {
            "lines": [line.wkb_hex for line in shapes.lines],
            "water": shapes.water and shapes.water.wkb_hex,
            "tolerance": shapes.tolerance,
            "strengths": space.barriers.strengths,
            "gains": space.barriers.gains,
            "evidence": [[at, rows.tolist()] for at, rows in space.barriers.evidence.items()],
        }
    return ModelFile(description, points, sites)


def rebuild_sample(content: ModelFile, folder: Path, notes: Notes) -> Sample:
    """Its rows are the readings, without the user's other fields."""
    description, points, sites = content.description, content.points, content.sites
    plane, covariates = _plane(description["plane"]), description["covariates"]
    xy, site = np.column_stack([sites["x"], sites["y"]]), points["site"].astype(int) - 1
    if content.unchecked_places is not None:
        _check_unmoved(plane.project(content.unchecked_places), xy[site], plane)
    columns = [sites[f"covariate_{at + 1}"] for at in range(len(covariates))]
    places = shapely.points(plane.unproject(xy)[site])
    area, limits = description["area"], description["limits"]
    return Sample(
        points=GeoDataFrame({"value": points["value"]}, geometry=places, crs=plane.crs),
        column=description["column"],
        xy=xy,
        values=sites["value"],
        readings=Readings(site, points["value"], points["side"].astype(np.int8), points["error"]),
        limits=None if limits is None else (float(limits[0]), float(limits[1])),
        on_contours=description["on_contours"],
        covariates=np.column_stack([np.empty((len(xy), 0)), *columns]),
        covariate_names=tuple(each["name"] for each in covariates),
        covariate_levels=tuple(each["levels"] and tuple(each["levels"]) for each in covariates),
        covariate_rasters=tuple(_surface(each, folder, plane, xy, notes) for each in covariates),
        site_of_row=site,
        row_of_reading=np.arange(len(site)),
        row_xy=xy[site],
        plane=plane,
        area=StudyArea(shapely.from_wkb(area["in_plane"]), shapely.from_wkb(area["outline"])),
        notes=(),
        barriers=_barriers(description.get("barriers")),
        units=description.get("units"),
    )


def _check_unmoved(drawn: np.ndarray, fitted: np.ndarray, plane: Plane) -> None:
    slack = max(_MOVED_SHARE * plane.span, 0 if plane.projection is None else _DATUM_METRES)
    if not (np.abs(drawn - fitted) <= slack).all():
        raise ValueError(MOVED)


def with_saved_strengths(data: Observations, description: Description) -> Observations:
    if data.space.barriers is None:
        return data
    strengths, gains = (np.array(description["barriers"][name]) for name in ("strengths", "gains"))
    evidence = {at: np.array(rows) for at, rows in description["barriers"]["evidence"]}
    fitted = replace(data.space.barriers, strengths=strengths, gains=gains, evidence=evidence)
    return data.in_space(replace(data.space, barriers=fitted))


def _barriers(entry: Description | None) -> BarrierShapes | None:
    if entry is None:
        return None
    lines = shapely.from_wkb(np.array(entry["lines"], dtype=object))
    return BarrierShapes(lines, shapely.from_wkb(entry["water"]), entry["tolerance"])


def _describe_plane(plane: Plane) -> Description:
    centre, edge = plane.projection, plane.antimeridian
    return {
        "crs": plane.crs and plane.crs.to_wkt(),
        "span": plane.span,
        "origin": plane.origin,
        "centre": centre and [centre.longitude, centre.latitude],
        "ellipsoid": centre and [centre.geod.a, centre.geod.b],
        "antimeridian": edge and {"crs": edge.crs.to_wkt(), "west": edge.west, "turn": edge.turn},
    }


def _plane(entry: Description) -> Plane:
    crs, edge, projection = entry["crs"] and CRS.from_wkt(entry["crs"]), entry["antimeridian"], None
    if entry["centre"] is not None:
        geod = Geod(a=entry["ellipsoid"][0], b=entry["ellipsoid"][1])
        projection = Azimuthal(globe_of(crs), geod, *entry["centre"])
    antimeridian = edge and Antimeridian(CRS.from_wkt(edge["crs"]), edge["west"], edge["turn"])
    return Plane(crs, entry["span"], projection, antimeridian, tuple(entry["origin"]))


def _probes(xy: np.ndarray) -> np.ndarray:
    return xy[:: len(xy) // _PROBES + 1]


def _describe_surface(surface: Surface | None, probed: np.ndarray, folder: Path) -> Any:
    if surface is None:
        return None
    description = surface.describe()
    if "path" in description:
        file = Path(description["path"]).resolve()
        description |= {"path": str(file), "relative_path": file.name, "probed": probed}
        with suppress(ValueError):  # on another drive
            description["relative_path"] = Path(relpath(file, folder)).as_posix()
    return description


def _surface(
    covariate: Description, folder: Path, plane: Plane, xy: np.ndarray, notes: Notes
) -> Surface | None:
    entry, name = covariate["surface"], covariate["name"]
    if entry is None or "path" not in entry:
        return entry and rebuild_surface(entry)
    own_name = PureWindowsPath(entry["path"]).name  # which knows both kinds of slash
    tried = folder / entry["relative_path"], Path(entry["path"]), folder / own_name
    file = next((each for each in tried if each.exists()), None)
    if file is None:
        raise InputError(
            f"The model needs the raster of the covariate {name!r}, which was '{entry['path']}'. "
            f"Put {own_name!r} in the model's folder."
        )
    surface = rebuild_surface(entry | {"path": str(file.resolve())})
    probed = covariates_at([surface], plane, _probes(xy))[:, 0]
    then = np.array(entry["probed"], dtype=float)
    slack = 1e-3 * np.ptp(np.nan_to_num(then))
    if not np.allclose(probed, then, rtol=1e-6, atol=slack, equal_nan=True):
        notes.warn(
            f"The raster of {name!r}, '{file}', has other values at the points than when the model "
            "was saved. Restore it, or fit the model again."
        )
    return surface
