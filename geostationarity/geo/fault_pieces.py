"""Whole faults from the pieces in which they were drawn."""

import numpy as np
import shapely

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.plane import Geometries

# Ends this near, as a share of the widest gap, were meant to meet, at whatever angle.
_TOUCHING = 0.1
# Across a wider gap, a fault turns by less than the angle with this cosine.
_ALIGNED = 0.8
_CANDIDATES = 6


def joined(lines: Geometries, gap: float) -> Geometries:
    """In the order of their first pieces, however those are directed, and without copies.

    A fault runs straight on through a junction, and across a ``gap`` that is shorter than it.
    """
    pieces = _pieces(lines)
    if not len(pieces):
        return pieces
    paths = [shapely.get_coordinates(piece) for piece in pieces]
    partner, taken, found = _partners(pieces, gap), np.zeros(len(pieces), dtype=bool), []
    # End 2i is the start of piece i. Chains begin at their free ends, and what is left are rings.
    for end in np.argsort(partner >= 0, kind="stable").tolist():
        chain = []
        while end >= 0 and not taken[end // 2]:
            taken[end // 2] = True
            chain.append(paths[end // 2][:: -1 if end % 2 else 1])
            end = partner[end ^ 1]
        if chain:
            found.append(shapely.linestrings(np.vstack(chain + [chain[0][:1]] * int(end >= 0))))
    whole = shapely.normalize(shapely.remove_repeated_points(found))
    first = np.full(len(whole), len(lines))
    marks = shapely.line_interpolate_point(lines, 0.4137, normalized=True)
    own, fault = shapely.STRtree(whole).query_nearest(marks, all_matches=False)
    np.minimum.at(first, fault, own)
    return whole[np.argsort(first, kind="stable")]


def _pieces(lines: Geometries) -> Geometries:
    """Each edge once, merged from one junction or end to the next."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    points = xy @ [1, 1j]
    is_edge = (line[1:] == line[:-1]) & (points[1:] != points[:-1])
    edges = np.sort(np.column_stack([points[:-1], points[1:]])[is_edge], axis=1)
    if not len(edges):
        return lines[:0]
    distinct = np.unique(edges.view(float), axis=0).reshape(-1, 2, 2)
    return shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(shapely.linestrings(distinct)))
    )


def _partners(pieces: Geometries, gap: float) -> Ints:
    """The end that each end is joined to, or -1. The nearest and straightest pairs go first."""
    lengths = np.repeat(shapely.length(pieces), 2)
    tips, outwards = ends_of(pieces, gap)
    nearest = Nearest(tips).query(tips, np.arange(_CANDIDATES) + 1, gap)[1]
    one, other = np.repeat(np.arange(len(tips)), _CANDIDATES), nearest.ravel()
    is_open = np.append(~np.repeat(shapely.is_closed(pieces), 2), False)
    kept = (one != other) & is_open[one] & is_open[other]
    one, other = one[kept], other[kept]
    step, near = tips[other] - tips[one], _TOUCHING * gap
    distance, straight = np.hypot(*step.T), -(outwards[one] * outwards[other]).sum(axis=1)
    heading = outwards[one] - outwards[other]
    ahead = (step * heading).sum(axis=1) / np.maximum(np.hypot(*heading.T), 1e-9)
    aside = np.sqrt(np.maximum(distance**2 - ahead**2, 0))
    touching = distance < np.minimum(near, np.minimum(lengths[one], lengths[other]) / 3)
    # One that lies behind overlaps, and must then be on the same line.
    in_line = (straight > _ALIGNED) & (aside < np.maximum(ahead / 2, gap / 3))
    longer = np.maximum(lengths[one], lengths[other])
    bridged = in_line & (distance < longer * np.where(ahead > 0, 2, 0.5))
    bridged &= (one // 2 != other // 2) | (distance < longer / 3)
    order = np.lexsort((np.where(touching, -straight, distance), ~touching))
    partner = np.full(len(tips), -1)
    for at in order[(touching | bridged)[order]]:
        if partner[one[at]] < 0 and partner[other[at]] < 0:
            partner[one[at]], partner[other[at]] = other[at], one[at]
    return partner


def ends_of(lines: Geometries, stretch: float) -> tuple[Floats, Floats]:
    """(2n, 2): each line's start and end, and the way that this last ``stretch`` of it points."""
    lengths = shapely.length(lines)
    inset = np.minimum(stretch, lengths / 4)
    along = np.column_stack([0 * inset, lengths, inset, lengths - inset])
    xy = shapely.get_coordinates(shapely.line_interpolate_point(lines[:, None], along))
    tips, inner = xy.reshape(-1, 2, 2, 2).transpose(1, 0, 2, 3).reshape(2, -1, 2)
    return tips, (tips - inner) / np.maximum(np.hypot(*(tips - inner).T), 1e-300)[:, None]
