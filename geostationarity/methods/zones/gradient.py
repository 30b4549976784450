"""The kriged gradient at each node, standardised: U of eq. 5, whose squares sum to T."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import orth, solve_triangular
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.random_field import Cholesky
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.space.neighbours import Nearest

# Up to this many points, all of them inform every node, as in the paper.
_MAX_GLOBAL = 200
# Otherwise nodes close together share the union of their nearest points, and one factorisation.
_NEAREST = 20
_MAX_MEMBERS = 130
_MAX_PATCH_NODES = 1000
_PATCHES_PER_TASK = 16
# With a range far below the spacing, the kriged surface is flat but for a spike at each point.
# The gradient is then taken as if the range were this many spacings.
_MIN_RANGE = 0.5
# Finite differences: relative to the distance for the covariance, to the spacing for Λ.
_SLOPE_STEP = 1e-3
_CURVATURE_STEP = 1e-3
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Patch:
    """Some nodes, and the points that they are kriged from with their rows of the trend."""

    nodes: Ints
    node_xy: Floats
    members: Ints
    member_xy: Floats
    design: Floats
    noise: SiteNoise | None


@dataclass(frozen=True, eq=False)
class PatchWeights:
    """``weights @ values[members]`` is U, as (2, nodes). ``root`` turns U into the gradient."""

    nodes: Ints
    members: Ints
    weights: Floats
    root: Floats
    curvature: Floats | None


@dataclass(frozen=True, eq=False)
class GradientFilter:
    """Takes fields at the points to standardised gradients at the nodes, for one covariance."""

    parts: Sequence[PatchWeights]
    n_nodes: int

    @classmethod
    def of(
        cls,
        patches: Sequence[Patch],
        covariance: VariogramModel,
        spacing: float,
        *,
        with_curvature: bool,
        runner: Runner,
    ) -> "GradientFilter":
        groups = [
            patches[start : start + _PATCHES_PER_TASK]
            for start in range(0, len(patches), _PATCHES_PER_TASK)
        ]
        task = partial(_weigh_all, covariance, spacing, with_curvature)
        parts = [part for done in runner.map("Kriging gradients", task, groups) for part in done]
        return cls(parts, sum(len(part.nodes) for part in parts))

    def standardised(self, fields: Floats) -> Floats:
        """U for (n, count) fields, as (2, nodes, count): independent N(0, 1) under the null."""
        components = np.empty((2, self.n_nodes, fields.shape[1]))
        for part in self.parts:
            components[:, part.nodes] = part.weights @ fields[part.members]
        return components

    def highest(self, fields: Floats, factors: Floats) -> Floats:
        """The highest T of each field, over the nodes' ``factors``, without keeping the rest."""
        unit, peaks = fields.std() or 1.0, np.zeros(fields.shape[1], np.float32)
        single = (fields / unit).astype(np.float32)
        for part in self.parts:
            weights = part.weights * (unit / np.sqrt(factors[part.nodes]))[:, None]
            components = weights.astype(np.float32) @ single[part.members]
            east, north = np.square(components, out=components)
            np.maximum(peaks, np.add(east, north, out=east).max(axis=0), out=peaks)
        return peaks.astype(float)

    def gradient(self, values: Floats) -> Floats:
        """The slope of the kriged surface to the east and north, W of eq. 2, as (nodes, 2)."""
        slopes = np.empty((self.n_nodes, 2))
        for part in self.parts:
            components = part.weights @ values[part.members]
            slopes[part.nodes] = np.einsum("nij,jn->ni", part.root, components)
        return slopes

    def curvature(self) -> Floats:
        """Λ₁ and Λ₂ of §3.1, as (nodes, 2, 2, 2)."""
        matrices = np.empty((self.n_nodes, 2, 2, 2))
        for part in self.parts:
            matrices[part.nodes] = part.curvature
        return matrices


def make_patches(
    node_xy: Floats, xy: Floats, design: Floats, site_noise: SiteNoise | None = None
) -> list[Patch]:
    nearest = None if len(xy) <= _MAX_GLOBAL else Nearest(xy).query(node_xy, _NEAREST)[1]

    def split(nodes: Ints) -> Iterator[Patch]:
        if len(nodes) <= _MAX_PATCH_NODES:
            members = np.arange(len(xy)) if nearest is None else np.unique(nearest[nodes])
            if nearest is None or len(members) <= _MAX_MEMBERS:
                own = site_noise and site_noise.subset(members)
                yield Patch(nodes, node_xy[nodes], members, xy[members], design[members], own)
                return
        # The factor settles the tie on a square block, which rounding would otherwise decide.
        width, height = np.ptp(node_xy[nodes], axis=0)
        along = node_xy[nodes, int(height > 1.0137 * width)]
        for half in np.array_split(nodes[np.argsort(along, kind="stable")], 2):
            yield from split(half)

    return list(split(np.arange(len(node_xy))))


def weigh(
    patch: Patch, covariance: VariogramModel, spacing: float, *, with_curvature: bool = False
) -> PatchWeights:
    whitener = trend_free_whitener(covariance, patch.member_xy, patch.design, patch.noise)
    shortest = _MIN_RANGE * spacing
    shape = replace(covariance, nugget=0.0, range=max(covariance.range, shortest))

    def axes_at(node_xy: Floats) -> tuple[Floats, Floats]:
        return _orthonormal(_covariance_slopes(shape, node_xy, patch.member_xy) @ whitener.T)

    axes, root = axes_at(patch.node_xy)
    curvature = None
    if with_curvature:
        step = _CURVATURE_STEP * spacing
        turns = np.stack([axes_at(patch.node_xy + move)[0] - axes for move in step * np.eye(2)])
        curvature = np.einsum("kinm,linm->nikl", turns, turns) / step**2
    return PatchWeights(patch.nodes, patch.members, axes @ whitener, root, curvature)


def trend_free_whitener(
    covariance: VariogramModel, xy: Floats, design: Floats, site_noise: SiteNoise | None
) -> Floats:
    """R with R′R = K⁻¹ of §6.1.1: it ignores the trend, and makes the rest white."""
    matrix = covariance.among(xy)
    if site_noise is not None:
        matrix[np.diag_indices(len(xy))] += site_noise.excess(covariance.noise)
    lower = Cholesky.of(matrix).lower
    inverse = solve_triangular(lower, np.eye(len(xy)), lower=True)
    trend = orth(inverse @ design, rcond=1e-9)
    return inverse - trend @ (trend.T @ inverse)


def _weigh_all(
    covariance: VariogramModel, spacing: float, with_curvature: bool, patches: Sequence[Patch]
) -> list[PatchWeights]:
    return [weigh(patch, covariance, spacing, with_curvature=with_curvature) for patch in patches]


def _covariance_slopes(covariance: VariogramModel, node_xy: Floats, xy: Floats) -> Floats:
    """∂c/∂x and ∂c/∂y between each node and each point, as (2, nodes, points)."""
    nodes, points = covariance.stretch(node_xy), covariance.stretch(xy)
    distance = np.maximum(cdist(nodes, points), _SLOPE_STEP**4 * covariance.range)
    average = distance / np.sqrt(covariance.anisotropy)
    fall = covariance.variogram(average * (1 - _SLOPE_STEP))
    fall -= covariance.variogram(average * (1 + _SLOPE_STEP))
    fall /= 2 * _SLOPE_STEP * distance**2
    back = covariance.stretch(np.eye(2))
    return ((back @ nodes.T)[:, :, None] - (back @ points.T)[:, None, :]) * fall


def _orthonormal(slopes: Floats) -> tuple[Floats, Floats]:
    """Gram–Schmidt on each node's two rows, in place, and the triangle that undoes it."""
    east, north = slopes
    root = np.zeros((len(east), 2, 2))
    root[:, 0, 0] = _normalise(east)
    root[:, 1, 0] = np.einsum("nm,nm->n", east, north)
    north -= root[:, 1, :1] * east
    root[:, 1, 1] = _normalise(north)
    return slopes, root


def _normalise(rows: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("nm,nm->n", rows, rows))
    rows /= np.maximum(lengths, _TINY)[:, None]
    return lengths
