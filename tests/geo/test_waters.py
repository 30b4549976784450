"""A shore's coordinates part what land parts, and nothing else."""

import numpy as np
import pytest
import shapely

from geostationarity.geo.waters import Water

SQUARE = shapely.box(0, 0, 1, 1)
XY = np.random.default_rng(0).random((60, 2))


def lag(water, first, second):
    return np.linalg.norm(np.diff(water.at(np.array([first, second]))[1], axis=0))


@pytest.fixture(scope="module")
def spit():
    return Water.of(SQUARE - shapely.box(0.2, 0.495, 1, 0.505), XY)


def test_the_two_sides_of_a_spit_part_ever_more_from_its_tip(spit):
    across = [lag(spit, (x, 0.49), (x, 0.51)) for x in (0.1, 0.3, 0.5, 0.9)]
    assert (np.diff(across) > 0).all()
    assert across[-1] > 50 * lag(spit, (0.9, 0.51), (0.9, 0.53))


def test_a_place_on_land_is_as_in_the_nearest_water(spit):
    assert lag(spit, (0.8, 0.504), (0.8, 0.505)) < 0.01 * lag(spit, (0.8, 0.504), (0.8, 0.496))


def test_open_water_adds_nothing():
    assert np.ptp(Water.of(SQUARE, XY).at(XY)[1]) < 0.02


def test_separate_lakes_are_apart_even_without_a_point():
    lakes = shapely.MultiPolygon([shapely.box(x, 0, x + 0.3, 1) for x in (0, 0.32, 0.64)])
    water = Water.of(lakes, XY[XY[:, 0] < 0.62])
    assert lag(water, (0.3, 0.5), (0.32, 0.5)) > 1 and lag(water, (0.62, 0.5), (0.64, 0.5)) > 1
    assert lag(water, (0.1, 0.5), (0.3, 0.5)) < 0.1


def test_a_wide_sea_does_not_blur_the_land_among_the_points():
    water = Water.of(shapely.box(-30, -30, 30, 30) - shapely.box(0.2, 0.495, 30, 0.505), XY)
    assert lag(water, (0.4, 0.49), (0.4, 0.51)) > 10 * lag(water, (0.4, 0.51), (0.4, 0.53))
