"""Two ways to score a field of T: by its highest peak, or by its largest cluster."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import LEVEL
from geostationarity.methods.zones.lattice import Lattice

# The thresholds t = -2 ln α among which the cluster test is calibrated (eq. 11).
_THRESHOLDS = np.arange(8.0, 40.0, 0.5)
# Cells that share a corner are connected. Each pair is listed from one end only.
_LINKS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])


@dataclass(frozen=True, eq=False)
class Clusters:
    """Connected nodes above a threshold. ``label`` numbers the cluster of each of ``nodes``.

    The other arrays have one entry a cluster: the field that it is in, and its highest node.
    """

    nodes: Ints
    label: Ints
    field: Ints
    peak: Ints

    def members(self, cluster: int) -> Ints:
        return self.nodes[self.label == cluster]


def find_clusters(lattice: Lattice, heights: Floats, threshold: float) -> Clusters:
    """The clusters of all the fields in (nodes, count) ``heights`` at once."""
    nodes, fields = np.nonzero(heights > threshold)
    return _connect(lattice, heights, nodes, fields)


def _connect(lattice: Lattice, heights: Floats, nodes: Ints, fields: Ints) -> Clusters:
    if len(nodes) == 0:
        return Clusters(nodes, nodes, nodes, nodes)
    keys = nodes * heights.shape[1] + fields
    starts, ends = [], []
    for link in _LINKS:
        wanted = lattice.node_in(lattice.cells[nodes] + link) * heights.shape[1] + fields
        position = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        starts.append(np.flatnonzero(keys[position] == wanted))
        ends.append(position[starts[-1]])
    pairs = np.concatenate(starts), np.concatenate(ends)
    graph = sparse.coo_matrix((np.ones(len(pairs[0])), pairs), shape=(len(keys), len(keys)))
    _, label = connected_components(graph, directed=False)
    falling = np.argsort(-heights[nodes, fields], kind="stable")
    highest = falling[np.unique(label[falling], return_index=True)[1]]
    return Clusters(nodes, label, fields[highest], nodes[highest])


class PeakRule:
    """A zone is where T passes the height that the highest peak seldom reaches by chance."""

    def calibrate(self, summaries: Floats) -> tuple[float, Floats]:
        """The threshold on T, and the highest score of each replicate."""
        peaks = summaries[:, 0]
        allowed = math.floor(LEVEL * (len(peaks) + 1) + 1e-9)
        return float(np.sort(peaks)[-allowed]), peaks

    def scores(self, squares: Floats, clusters: Clusters, threshold: float) -> Floats:
        return squares[:, clusters.peak, clusters.field].sum(axis=0)

    def statistic(self, squares: Floats, threshold: float) -> float:
        return float(squares.sum(axis=0).max())


@dataclass(frozen=True, eq=False)
class ClusterRule:
    """The paper's test: a zone is a cluster too large for the curvature of T at its peak."""

    lattice: Lattice
    curvature: Floats

    def summarise(self, squares: Floats) -> Floats:
        """From U² as (2, nodes, count), the highest score of each field at each threshold."""
        heights = squares[0] + squares[1]
        best = np.zeros((heights.shape[1], len(_THRESHOLDS)))
        nodes, fields = np.nonzero(heights > _THRESHOLDS[0])
        for rung, threshold in enumerate(_THRESHOLDS):
            above = heights[nodes, fields] > threshold
            nodes, fields = nodes[above], fields[above]
            if len(nodes) == 0:
                break
            clusters = _connect(self.lattice, heights, nodes, fields)
            np.maximum.at(best[:, rung], clusters.field, self.scores(squares, clusters, threshold))
        return best

    def calibrate(self, summaries: Floats) -> tuple[float, Floats]:
        """The lowest threshold at which eq. 10 rejects no more often than it should."""
        holds = (summaries > -2 * math.log(LEVEL)).mean(axis=0) <= LEVEL
        rung = int(holds.argmax()) if holds.any() else -1
        return float(_THRESHOLDS[rung]), summaries[:, rung]

    def scores(self, squares: Floats, clusters: Clusters, threshold: float) -> Floats:
        """t·S·√det Λ / π, which is -2 ln p in eq. 10."""
        at_peak = squares[:, clusters.peak, clusters.field]
        shares = at_peak / at_peak.sum(axis=0)
        mixed = np.einsum("ic,cikl->ckl", shares, self.curvature[clusters.peak])
        area = np.bincount(clusters.label) * self.lattice.cell**2
        return threshold * area * np.sqrt(np.abs(np.linalg.det(mixed))) / np.pi

    def statistic(self, squares: Floats, threshold: float) -> float:
        clusters = find_clusters(self.lattice, squares[0] + squares[1], threshold)
        return float(self.scores(squares, clusters, threshold).max(initial=0))
