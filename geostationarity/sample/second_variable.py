"""A variable that was measured at other places, kriged so that it can be a covariate."""

from dataclasses import asdict, dataclass, replace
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
from geostationarity.geo.plane import Plane
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.classes import Labels, labels_of

# As a share of the map's width.
_SAME_PLACE = 1e-6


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
            "covariance": asdict(self.covariance),
        }

    def sample(self, xy: Floats, crs: Any) -> Floats:
        return self.moments(xy, crs)[0]

    def labels(self, xy: Floats, crs: Any) -> Labels:
        return labels_of(pd.Series(self.sample(xy, crs)), None)

    def moments(self, xy: Floats, crs: Any) -> tuple[Floats, Floats]:
        found = self._kriger.predict(self._projected(xy, crs), np.empty((len(xy), 0)))
        return found.mean, found.variance

    def without(self, xy: Floats, crs: Any) -> "SecondVariable":
        gaps = Nearest(self._projected(xy, crs)).query(self.xy)[0]
        kept = gaps > _SAME_PLACE * self.plane.span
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

    def moments(self, xy: Floats) -> tuple[Floats, Floats]:
        return self.variable.moments(self.plane.unproject(xy), self.plane.crs)

    def without(self, xy: Floats) -> "SeenFrom":
        hidden = self.variable.without(self.plane.unproject(xy), self.plane.crs)
        return replace(self, variable=hidden)
