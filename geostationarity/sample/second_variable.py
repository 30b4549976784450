"""A variable that was measured at other places, kriged so that it can be a covariate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoSeries

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import Notes
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.area import StudyArea
from geostationarity.geo.plane import Plane
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.classes import Labels, labels_of

# As a share of the map's width.
_SAME_PLACE = 1e-6
# By chance alone, sites are seldom nearer to the readings than this share of a cell's distance.
_AS_FAR = 0.7
_SAVED = (
    "model",
    "sill",
    "range",
    "smoothness",
    "nugget",
    "anisotropy",
    "azimuth",
    "broad_sill",
    "broad_range",
)
_MOST_HIDDEN, _CELLS_A_SIDE, _MOST_SITES = 200, 40, 500


@dataclass(frozen=True, eq=False)
class SecondVariable:
    """``values`` are transformed already, and ``xy`` are in the ``plane``."""

    name: str
    plane: Plane
    xy: Floats
    values: Floats
    covariance: VariogramModel
    has_classes = False

    @classmethod
    def rebuilt(cls, description: dict[str, Any]) -> "SecondVariable":
        places = np.array(description["places"], dtype=float)
        plane = Plane.around(GeoSeries.from_xy(*places.T, crs=description["crs"]), Notes())
        values, covariance = np.array(description["values"], float), description["covariance"]
        return cls(
            description["name"], plane, plane.project(places), values, VariogramModel(**covariance)
        )

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "points",
            "name": self.name,
            "crs": self.plane.crs and self.plane.crs.to_wkt(),
            "places": self.plane.unproject(self.xy).tolist(),
            "values": self.values.tolist(),
            "covariance": {name: getattr(self.covariance, name) for name in _SAVED},
        }

    def sample(self, xy: Floats, crs: Any) -> Floats:
        return self.moments(xy, crs)[0]

    def labels(self, xy: Floats, crs: Any) -> Labels:
        return labels_of(pd.Series(self.sample(xy, crs)), None)

    def moments(self, xy: Floats, crs: Any) -> tuple[Floats, Floats]:
        found = self._kriger.predict(self._projected(xy, crs), np.empty((len(xy), 0)))
        return found.mean, found.variance

    def hiding_radius(self, sites: Floats, cells: Floats, crs: Any) -> float:
        """Readings this near to a site must go, to leave it as far from one as a usual cell is."""
        tree, least = Nearest(self.xy), _SAME_PLACE * self.plane.span
        usual = float(np.median(tree.query(self._projected(cells, crs))[0]))
        ranks = np.arange(1, min(_MOST_HIDDEN, len(self.xy)) + 1)
        gaps = tree.query(self._projected(sites, crs), ranks)[0]
        for radius in np.maximum(usual * np.linspace(0, 1, 9), least):
            if np.median(np.where(gaps > radius, gaps, np.inf).min(axis=1)) >= _AS_FAR * usual:
                break
        return float(radius)

    def without(self, xy: Floats, crs: Any, radius: float) -> "SecondVariable":
        kept = Nearest(self._projected(xy, crs)).query(self.xy)[0] > radius
        return self if kept.all() else replace(self, xy=self.xy[kept], values=self.values[kept])

    def _projected(self, xy: Floats, crs: Any) -> Floats:
        return self.plane.project(xy, crs if self.plane.crs else None)

    @cached_property
    def _kriger(self) -> RegionalKriger:
        data = Observations(self.xy, self.values, np.empty((len(self.xy), 0)))
        return RegionalKriger.single(ModelSelection(data, Family()).with_known(self.covariance))


@dataclass(frozen=True, eq=False)
class SeenFrom:
    """A second variable, for places in the plane of the first."""

    variable: SecondVariable
    plane: Plane
    hiding_radius: float

    @classmethod
    def of(cls, variable: SecondVariable, plane: Plane, xy: Floats, area: StudyArea) -> "SeenFrom":
        west, south, east, north = area.polygon.bounds
        lines = np.linspace([west, south], [east, north], _CELLS_A_SIDE).T
        cells = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
        cells = cells[inside] if (inside := area.contains(cells)).any() else xy
        sites = xy[:: len(xy) // _MOST_SITES + 1]
        radius = variable.hiding_radius(plane.unproject(sites), plane.unproject(cells), plane.crs)
        return cls(variable, plane, radius)

    def moments(self, xy: Floats) -> tuple[Floats, Floats]:
        return self.variable.moments(self.plane.unproject(xy), self.plane.crs)

    def without(self, xy: Floats) -> "SeenFrom":
        hidden = self.variable.without(self.plane.unproject(xy), self.plane.crs, self.hiding_radius)
        return replace(self, variable=hidden)
