"""Whole faults from real linework, and the coordinates that jump across them and nowhere else."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString

from geostationarity.geo.fault_pieces import joined
from geostationarity.geo.faults import FaultMap

SQUARE = shapely.box(0, 0, 1, 1)
WALL = LineString([(0.5, 0), (0.5, 1)])
CELLS = (np.indices((120, 120)).transpose(1, 2, 0) + np.array([0.37, 0.61])) / 120


def whole(*lines, gap=0.02):
    return joined(np.array([LineString(line) for line in lines], dtype=object), gap)


def faults(*lines, area=SQUARE, tolerance=0):
    return FaultMap(whole(*lines), area, area.buffer(-0.01), 1, 0.02).faults(tolerance, 0)


def coordinate(fault, xy):
    places = np.reshape(xy, (-1, 2)).astype(float)
    found, (rows, values) = np.zeros(len(places)), fault.at(places)
    found[rows] = values[:, 0]
    return found.reshape(np.shape(xy)[:-1])


def jump(fault, x, y):
    return abs(np.diff(coordinate(fault, [(x - 1e-6, y - 1e-6), (x + 1e-6, y + 1e-6)]))[0])


def seams(fault):
    """The middles of the steps between neighbouring cells."""
    values = coordinate(fault, CELLS)
    east, north = np.abs(np.diff(values, axis=0)) > 0.1, np.abs(np.diff(values, axis=1)) > 0.1
    return shapely.points(np.vstack([CELLS[1:][east], CELLS[:, 1:][north]]))


def test_the_coordinate_is_the_cauchy_integral_of_its_weights():
    (fault,) = faults([(0.2, 0.3), (0.8, 0.6)])
    knots, share = fault.path[fault.knots] @ [1, 1j], (np.arange(24_000) + 0.5) / 24_000
    line, marks = knots[0] + share * (knots[-1] - knots[0]), np.linspace(0, 1, len(knots))
    places = 0.5 + 0.3 * (np.random.default_rng(0).random((30, 2)) - 0.5)
    terms = np.interp(share, marks, fault.weights) / (line - (places @ [1, 1j])[:, None])
    expected = (terms.mean(axis=1) * (knots[-1] - knots[0])).imag / (2 * np.pi)
    np.testing.assert_allclose(coordinate(fault, places), expected, atol=1e-5)


def test_a_ring_of_many_vertices_tells_inside_from_outside():
    turns = np.linspace(0, 2 * np.pi, 2000)
    ring = 0.5 + 0.5j + (0.3 + 0.08 * np.sin(25 * turns)) * np.exp(1j * turns)
    path = ring.view(float).reshape(-1, 2)
    inside = shapely.contains_xy(shapely.Polygon(path), CELLS[..., 0], CELLS[..., 1])
    np.testing.assert_allclose(np.abs(coordinate(faults(path)[0], CELLS)), inside, atol=1e-4)


@pytest.mark.parametrize(
    "pieces",
    [
        [[(0.5, a), (0.5, a + 0.035)] for a in np.arange(0, 1, 0.05)],
        [[(0.5, b), (0.5, a)] for a, b in pairwise(np.linspace(0, 1, 500))],
        [[(0.498, a), (0.502, a + 0.05)] for a in np.arange(0, 1, 0.05)],
        [[(0.5, 0), (0.5, 0.51)], [(0.5, 1), (0.5, 0.5)]],
        [WALL, WALL.reverse()],
    ],
    ids=["dashed", "tiny", "askew", "overlapping", "twice"],
)
def test_pieces_are_one_fault(pieces):
    (line,) = whole(*pieces[1::2], *pieces[::2])
    assert line.hausdorff_distance(WALL) < 0.02


def test_faults_run_straight_through_a_junction_and_keep_their_order():
    arms = [[(0.5, 0.5), tip] for tip in [(0.5, 1), (0, 0.5), (0.5, 0), (1, 0.5)]]
    first, second = whole(*arms)
    assert first.equals(WALL) and second.equals(LineString([(0, 0.5), (1, 0.5)]))


def test_a_wide_gap_and_a_parallel_neighbour_stay_apart():
    assert len(whole([(0.5, 0), (0.5, 0.45)], [(0.5, 0.5), (0.5, 1)])) == 2
    assert len(whole([(0.5, 0), (0.5, 0.5)], [(0.51, 0), (0.51, 0.5)])) == 2


def test_a_fault_dies_out_at_a_tip_but_not_at_the_edge_of_the_map():
    (fault,) = faults([(0.5, 0.005), (0.5, 0.7)])
    assert jump(fault, 0.5, 0.01) == pytest.approx(1, abs=0.01)
    assert jump(fault, 0.5, 0.699) < 0.01


@pytest.mark.parametrize("tip", [0.5, 0.51, 0.49], ids=["exact", "short", "over"])
def test_a_branch_keeps_its_throw_up_to_its_host(tip):
    assert jump(faults(WALL, [(tip, 0.4), (0.9, 0.4)])[1], 0.52, 0.4) > 0.99


def test_a_fault_that_ends_on_itself_closes():
    (fault,) = faults([(0.1, 0.2), (0.8, 0.2), (0.8, 0.8), (0.4, 0.8), (0.4, 0.205)])
    assert jump(fault, 0.4, 0.22) > 0.99


@pytest.mark.parametrize(
    ("line", "area"),
    [
        ([(0.3, 0.3), (0.5, 0.4), (0.45, 0.6), (0.7, 0.7)], SQUARE),
        ([(0.5, 0.5), (1.2, 0.5), (1.2, 0.8), (1.05, 0.8)], SQUARE),
        ([(0, 0.6), (0.42, 0.6)], SQUARE - shapely.box(0.4, 0.2, 0.6, 1)),
    ],
    ids=["bent", "pointing back at the map", "ending in a bay"],
)
def test_there_is_no_seam_off_the_line(line, area):
    steps = seams(faults(line, area=area)[0])
    steps = steps[shapely.contains(area.buffer(-0.01), steps)]
    assert len(steps) > 20 and shapely.distance(steps, LineString(line)).max() < 0.01


def test_the_band_knows_the_side_and_the_jump_even_at_a_sharp_corner():
    path = [(0.2, 0.2), (0.8, 0.4), (0.2, 0.6), (0.2, 0.2)]
    (fault,), xy = faults(path, tolerance=0.05), CELLS.reshape(-1, 2)
    band, distances = fault.band(xy), shapely.distance(shapely.points(xy), LineString(path))
    np.testing.assert_array_equal(band.rows, np.flatnonzero(distances < 0.05))
    np.testing.assert_allclose(0.05 * np.abs(band.across), distances[band.rows], atol=1e-5)
    assert np.ptp(coordinate(fault, xy[band.rows]) - band.jumps * (band.across > 0)) < 1e-4
