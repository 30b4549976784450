"""Closed lines and Surfer's BLN files are boundaries."""

import contextlib
import random
import warnings

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geostationarity as gst
from geostationarity import DataWarning, InputError
from geostationarity.core.errors import Notes
from geostationarity.geo.area import StudyArea
from geostationarity.geo.plane import Plane
from geostationarity.io.read.points import read_shapes

OUTER, INNER, ISLAND = shapely.box(0, 0, 10, 10), shapely.box(2, 2, 6, 6), shapely.box(3, 3, 4, 4)
SQUARE = '5,{} "field"\n0,0\n10,0\n10,10\n0,10\n0,0\n'
HOLE = "5,1\n2,2\n6,2\n6,6\n2,6\n2,2\n"


def area_of(boundary):
    xy = np.array([[1.0, 1.0], [9.0, 1.0], [9.0, 9.0]])
    plane = Plane.around(gpd.GeoSeries.from_xy(*xy.T), Notes())
    return StudyArea.of(boundary, plane, plane.project(xy), Notes()).outline


def bln(tmp_path, text):
    (tmp_path / "edge.bln").write_text(text, encoding="utf-8")
    return tmp_path / "edge.bln"


def test_rings_within_rings_are_holes_and_islands():
    rings = [ISLAND.exterior, OUTER.exterior, INNER.exterior, OUTER.exterior]
    assert area_of(rings).equals(OUTER - INNER | ISLAND)


def test_lines_that_meet_end_to_end_are_joined_in_a_file_with_points_too(tmp_path):
    halves = shapely.linestrings([[(0, 0), (10, 0), (10, 10)], [(0, 0), (0, 10), (10, 10)]])
    gpd.GeoSeries(halves, crs=4326).to_file(tmp_path / "a.gpkg", layer="fence")
    gpd.GeoSeries([OUTER.centroid], crs=4326).to_file(tmp_path / "a.gpkg", layer="wells")
    found = gst.read_polygons(tmp_path / "a.gpkg", role="boundary")
    assert found.union_all().equals(OUTER) and found.crs == 4326


def test_an_open_line_is_refused_alone_and_counted_beside_a_ring():
    line = shapely.LineString([(0, 0), (10, 0), (10, 10), (0, 3)])
    with pytest.raises(InputError, match="3 apart"):
        area_of(line)
    with pytest.warns(DataWarning, match="1 open line"):
        assert area_of([line, OUTER.exterior]).equals(OUTER)


@pytest.mark.parametrize("separator", [",", ", ", " ", "\t", ";"])
def test_the_flags_of_a_bln_file_say_what_is_blank(tmp_path, separator):
    path = bln(tmp_path, (SQUARE.format(0) + HOLE).replace(",", separator))
    assert gst.read_polygons(path, role="boundary").union_all().equals(OUTER - INNER)


def test_one_bln_outline_may_trace_a_hole(tmp_path):
    text = SQUARE.format(0).replace("5,", "11,") + HOLE.removeprefix("5,1\n") + "0,0\n"
    assert gst.read_polygons(bln(tmp_path, text), role="boundary").union_all().equals(OUTER - INNER)


def test_a_lone_polygon_that_surfer_would_blank_is_mapped_with_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="inside was mapped"):
        found = gst.read_polygons(bln(tmp_path, SQUARE.format(1)), role="boundary")
    assert found.union_all().equals(OUTER)


def test_a_bln_file_holds_faults_too(tmp_path):
    found = read_shapes(bln(tmp_path, "2,1\n1,5;1\n7,5;8\n"), "barriers")
    assert found.geometry[0].equals(shapely.LineString([(1.5, 1), (7.5, 8)]))


@pytest.mark.parametrize(("count", "cause"), [("6", "promises 6"), ("4", "Line 6")])
def test_a_wrong_count_is_refused(tmp_path, count, cause):
    with pytest.raises(InputError, match=cause):
        gst.read_polygons(bln(tmp_path, count + SQUARE.format(0)[1:]), role="boundary")


def test_any_bln_text_ends_in_polygons_or_a_refusal(tmp_path):
    rng = random.Random(0)
    for _ in range(150):
        letters = list(SQUARE.format(0) + HOLE)
        for _ in range(rng.randint(1, 3)):
            letters[rng.randrange(len(letters))] = rng.choice([*'019,;.- \n"e', "", "nan"])
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            found = gst.read_polygons(bln(tmp_path, "".join(letters)), role="boundary")
            assert len(found) > 0
