"""From each site's score for each region to smooth borders, held as pairs of mirrored seeds."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.kriging.layout import CellUnionLayout

# Gaps among the sites, and a margin round them, are filled from a lattice with this many a side.
_FILLERS = 24
_MARGIN = 0.1
_FILLED_FROM = 6
# A detached part of a region needs this many sites.
_SMALLEST_PART = 8
# A border has about four corners between one site and the next. This many averagings of
# neighbouring corners smooth it over that distance.
_AVERAGINGS = 60
# Seeds lie this share of a segment's length to either side of its middle.
_OFFSET = 0.25


def traced(xy: Floats, scores: Floats) -> CellUnionLayout:
    """The regions where each column of ``scores`` is the highest."""
    places, scores = _with_gaps_filled(xy, scores)
    triangles = Delaunay(places).simplices
    edges = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2).reshape(-1, 2)
    scores = _without_specks(scores, edges, len(xy))
    labels = scores.argmax(axis=1)
    cut = np.flatnonzero(labels[edges[:, 0]] != labels[edges[:, 1]])
    if len(cut) == 0:
        return CellUnionLayout(xy[:1], np.zeros(1, dtype=int))
    # The border runs from the middle of each cut triangle to a crossing on each of its cut edges.
    pairs, crossing = np.unique(edges[cut], axis=0, return_inverse=True)
    crossing, middle = crossing.ravel(), np.unique(cut // 3, return_inverse=True)[1]
    crossings = _crossings(places, scores, pairs)
    middles = np.column_stack([np.bincount(middle, axis) for axis in crossings[crossing].T])
    corners = np.vstack([crossings, middles / np.bincount(middle)[:, None]])
    segments = np.column_stack([crossing, middle + len(crossings)])
    # The edge's first end, the segment and the triangle's centre tell left from right.
    first, second = places[edges[cut]].transpose(1, 0, 2)
    inward, along = places[triangles[cut // 3]].mean(axis=1) - first, second - first
    first_on_left = along[:, 0] * inward[:, 1] > along[:, 1] * inward[:, 0]
    sides = np.where(first_on_left[:, None], labels[edges[cut]], labels[edges[cut]][:, ::-1])
    return mirrored(_smoothed(corners, segments)[segments], sides)


def mirrored(segments: Floats, sides: Ints) -> CellUnionLayout:
    """Seeds whose cells meet along the (m, 2, 2) segments, which have ``sides`` left and right."""
    middles, steps = segments.mean(axis=1), segments[:, 1] - segments[:, 0]
    left = _OFFSET * steps[:, ::-1] * [-1, 1]
    seeds, first = np.unique(np.vstack([middles + left, middles - left]), axis=0, return_index=True)
    return CellUnionLayout(seeds, sides.T.ravel()[first])


def _with_gaps_filled(xy: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """Without these, borders would run along the thin triangles at the edge of the data."""
    margin = _MARGIN * np.ptp(xy, axis=0).max()
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    step = (high - low).max() / _FILLERS
    axes = [np.linspace(a, b, round((b - a) / step) + 1) for a, b in zip(low, high, strict=True)]
    lattice = np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])
    distances, nearest = Nearest(xy).query(lattice, min(_FILLED_FROM, len(xy)))
    apart = distances[:, 0] > step
    weights = (distances[apart, :1] / distances[apart]) ** 2
    filled = np.einsum("ij,ijk->ik", weights, scores[nearest[apart]]) / weights.sum(axis=1)[:, None]
    return np.vstack([xy, lattice[apart]]), np.vstack([scores, filled])


def _without_specks(scores: Floats, edges: Ints, n_sites: int) -> Floats:
    """Give each part that is too small, unless it is its region's largest, to its neighbours."""
    labels = scores.argmax(axis=1)
    joined = edges[labels[edges[:, 0]] == labels[edges[:, 1]]]
    part = connected_components(_graph(joined, len(labels)), directed=False)[1]
    sizes = np.bincount(part[:n_sites], minlength=part.max() + 1)[part]
    largest = np.array([sizes[labels == label].max(initial=0) for label in range(scores.shape[1])])
    specks = sizes < np.minimum(_SMALLEST_PART, largest[labels])
    graph, scores = _graph(edges, len(labels)), scores.copy()
    while specks.any():
        sound = graph @ (~specks).astype(float)
        reached = specks & (sound > 0)
        scores[reached] = (graph @ (scores * ~specks[:, None]))[reached] / sound[reached, None]
        if not reached.any():  # a place that the triangulation left out
            break
        specks &= ~reached
    return scores


def _crossings(places: Floats, scores: Floats, pairs: Ints) -> Floats:
    """Where the scores of the two ends' regions are equal, along each pair of places."""
    labels = scores.argmax(axis=1)[pairs]
    leads = scores[pairs, labels] - scores[pairs, labels[:, ::-1]] + 1e-9
    share = leads[:, :1] / leads.sum(axis=1, keepdims=True)
    return (1 - share) * places[pairs[:, 0]] + share * places[pairs[:, 1]]


def _smoothed(corners: Floats, segments: Ints) -> Floats:
    """Average each corner with its neighbours, and add back what that shrinks from the bends."""
    graph = _graph(segments, len(corners))
    degrees = graph.sum(axis=1)[:, None]

    def averaged(values: Floats) -> Floats:
        for _ in range(_AVERAGINGS):
            values = np.where(degrees > 1, (values + graph @ values / degrees) / 2, values)
        return values

    smooth = averaged(corners)
    return smooth + averaged(corners - smooth)


def _graph(pairs: Ints, size: int) -> sparse.csr_array:
    one_way = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(size, size))
    return one_way + one_way.T
