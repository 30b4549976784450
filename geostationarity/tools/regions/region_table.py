"""The table that describes each region by its fitted model."""

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.model.model import Model
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.neighbours import Nearest

_PARAMETERS = ("sill", "range", "nugget", "smoothness", "anisotropy", "azimuth")
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)
# A region whose centre is within this share of the map's radius of the middle has no direction.
_CENTRAL = 0.3
_FAR = 1.2
# It surrounds the others if its own radius is this many times the map's.
_OUTER = 1.05
# Roughness is taken at the typical distance to this many neighbours.
_ROUGHNESS_NEIGHBOURS = 3
# Regions closer than this in roughness differ in some other way, such as their range.
CLEAR_CONTRAST = 1.2


def region_table(data: Observations, labels: Ints, models: list[Model]) -> pd.DataFrame:
    """``roughness`` is the typical difference of nearby points, over that of the whole map."""
    count = len(models)
    n_points = np.bincount(labels, minlength=count)
    totals = np.bincount(labels, data.values, minlength=count)
    table = pd.DataFrame({"region": np.arange(1, count + 1), "n_points": n_points})
    table["mean"] = totals / np.where(n_points > 0, n_points, np.nan)
    for name in _PARAMETERS:
        table[name] = [getattr(model.covariance, name) for model in models]
    probes = data.xy[:: len(data) // 10_000 + 1]
    spacing = float(np.median(Nearest(data.xy).query(probes, [_ROUGHNESS_NEIGHBOURS + 1])[0]))
    semivariances = np.array([model.covariance.variogram(spacing) for model in models])
    table["roughness"] = np.sqrt(semivariances / np.average(semivariances, weights=n_points))
    table["position"] = [position(data.xy, data.xy[labels == label]) for label in range(count)]
    return table


def contrast(regions: pd.DataFrame) -> str:
    """How the roughest region differs from the calmest, in a sentence."""
    ranked = regions.sort_values("roughness")
    calm, rough = ranked.iloc[0], ranked.iloc[-1]
    ratio = rough["roughness"] / calm["roughness"]
    if ratio < CLEAR_CONTRAST:
        return "Nearby points differ by about as much in every region."
    return (
        f"Nearby points differ {ratio:.1f} times as much in region {rough['region']} "
        f"({rough['position']}) as in region {calm['region']} ({calm['position']})."
    )


def position(everything: Floats, part: Floats) -> str:
    if len(part) in (0, len(everything)):
        return "whole map" if len(part) else "no points"
    east, north = part.mean(axis=0) - everything.mean(axis=0)
    radius = np.sqrt(everything.var(axis=0).sum())
    off_centre, spread = np.hypot(east, north) / radius, np.sqrt(part.var(axis=0).sum()) / radius
    if off_centre < _CENTRAL:
        if spread > _OUTER:
            return "outer part"
        return "most of the map" if len(part) > len(everything) / 2 else "centre"
    direction = _COMPASS[round(np.arctan2(north, east) / (np.pi / 4)) % len(_COMPASS)]
    return f"far {direction}" if off_centre > _FAR else direction
