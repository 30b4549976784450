"""Smooth patterns of change over the map.

Unlike cosines on the bounding box they follow any outline and turn with the map.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats
from geostationarity.engine.observation.observations import diameter
from geostationarity.engine.space.neighbours import Neighbours

# They are the leading modes of a random field whose range is this share of the map's diameter:
# halves, quarters and patches down to about a ninth of the area.
_RANGE = 0.12
_PATTERNS = 15
_LANDMARKS = 100
_MAX_POINTS = 20_000


@dataclass(frozen=True, eq=False)
class Patterns:
    """Over the points they are centred and orthonormal. ``weights`` sum to 1."""

    weights: Floats
    _range: float
    _landmarks: Floats
    _centre: Floats
    _modes: Floats

    @classmethod
    def over(cls, neighbours: Neighbours) -> "Patterns":
        xy, length = neighbours.xy, _RANGE * diameter(neighbours.xy)
        landmarks = xy[neighbours.order[:_LANDMARKS]]
        eigenvalues, basis = np.linalg.eigh(np.exp(-cdist(landmarks, landmarks) / length))
        basis /= np.sqrt(np.maximum(eigenvalues, 1e-9))
        correlation = np.exp(-cdist(xy[:: len(xy) // _MAX_POINTS + 1], landmarks) / length)
        centre = correlation.mean(axis=0)
        features = (correlation - centre) @ basis
        eigenvalues, modes = np.linalg.eigh(features.T @ features / len(features))
        leading = slice(-min(_PATTERNS, len(xy) // 2), None)
        eigenvalues, modes = eigenvalues[leading], basis @ modes[:, leading]
        return cls(
            eigenvalues / eigenvalues.sum(), length, landmarks, centre, modes / eigenvalues**0.5
        )

    def at(self, xy: Floats) -> Floats:
        return (np.exp(-cdist(xy, self._landmarks) / self._range) - self._centre) @ self._modes
