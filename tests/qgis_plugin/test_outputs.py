"""Outputs load named, in order and styled. A legend can be right while nothing draws."""

import shutil

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from geostationarity.core import palette
from geostationarity.geo.grid import Grid
from geostationarity.io.styles import layer_styles, raster_styles
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.io.write.geotiff import write_geotiff

pytestmark = pytest.mark.qgis

FIRST, SECOND = palette.REGION_COLOURS[:2]


def count(pixels, colour, opacity=1.0):
    """The pixels that have this colour, when it is laid on white."""
    wanted = 255 + opacity * (np.array(palette.rgb(colour)) - 255)
    return sum(n for code, n in pixels.items() if np.abs(palette.rgb(code) - wanted).max() <= 4)


def assert_two_regions(pixels):
    assert count(pixels, FIRST, palette.REGION_OPACITY) > 2000
    assert count(pixels, SECOND, palette.REGION_OPACITY) > 2000


def assert_two_kinds_of_point(pixels):
    assert count(pixels, FIRST) > 100
    assert count(pixels, SECOND) > 100


@pytest.fixture
def segmenting(data):
    return {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "N_REGIONS": 2}


@pytest.mark.parametrize("saved", [False, True])
def test_outputs_load_named_stacked_and_styled(qgis, segmenting, tmp_path, saved):
    files = {"OUTPUT": "a.gpkg", "POINTS": "b.geojson", "RASTER": "b.tif"}  # which share b.qml
    outputs = {
        name: tmp_path / file if saved else "TEMPORARY_OUTPUT" for name, file in files.items()
    }
    seen = qgis.scenario("outputs.load", algorithm="segment", parameters=segmenting | outputs)
    assert seen["legend"] == ["zinc points", "zinc regions", "zinc regions raster"]
    assert_two_kinds_of_point(seen["pixels"]["zinc points"])
    assert_two_regions(seen["pixels"]["zinc regions"])
    assert_two_regions(seen["pixels"]["zinc regions raster"])


def test_saved_outputs_open_styled_later_and_spare_the_files_other_layers(
    qgis, segmenting, data, tmp_path
):
    project = shutil.copy(data / "wells.gpkg", tmp_path / "project.gpkg")
    for _ in range(2):
        qgis.process("segment", **segmenting, OUTPUT=project, POINTS=tmp_path / "points.shp")
    assert set(pyogrio.list_layers(project)[:, 0]) == {"wells", "project", "layer_styles"}
    assert len(gpd.read_file(project, layer="project")) == 2
    sources = [f"{project}|layername=project", tmp_path / "points.shp"]
    regions, points = qgis.scenario("outputs.draw", sources=sources)
    assert_two_regions(regions)
    assert_two_kinds_of_point(points)


def test_every_style_of_the_library_draws(qgis, tmp_path):
    def layer(name, style, geometry, **columns):
        return Layer(name, gpd.GeoDataFrame(columns, geometry=geometry, crs=32613), style)

    row = shapely.points(np.arange(7) * 1000, 0)
    square = [shapely.box(0, 0, 5000, 5000)]
    layers = [
        layer("firm", layer_styles.points(1), row, region=[1] * 7),
        layer(
            "doubtful", layer_styles.points(1), row, region=[1] * 7, firmness=0.79, outlier=False
        ),
        layer("outliers", layer_styles.points(1), row, region=[1] * 7, firmness=0.8, outlier=True),
        layer(
            "values", layer_styles.graduated_points('a "b"', range(7)), row, **{'a "b"': range(7)}
        ),
        layer("zones", layer_styles.zones(), square, zone=[1], caution=[""]),
        layer("hatched", layer_styles.zones(), square, zone=[1], caution=["an odd value"]),
        layer("breaks", layer_styles.breaks(), [shapely.LineString(row)], step=[-2.5]),
    ]
    write_geopackage(tmp_path / "a.gpkg", layers)
    grid = Grid(rasterio.Affine(1000, 0, 0, 0, -1000, 0), 7, 7, layers[0].frame.crs)
    blocks = [(window, np.tile(np.arange(7.0), (1, 7, 1))) for window in grid.windows()]
    write_geotiff(tmp_path / "a.tif", grid, ["a"], blocks, style=raster_styles.ContinuousRaster())

    sources = [f"{tmp_path}/a.gpkg|layername={layer.name}" for layer in layers]
    seen = qgis.scenario("outputs.draw", sources=[*sources, tmp_path / "a.tif"])
    firm, doubtful, outliers, values, zones, hatched, breaks, raster = seen
    assert count(doubtful, FIRST) > 0 == count(doubtful, palette.INK)
    assert count(doubtful, FIRST) < count(firm, FIRST)
    assert count(outliers, palette.ALERT) > 0 == count(firm, palette.ALERT)
    for colour in palette.VALUE_RAMP:
        assert count(values, colour) > 10
        assert count(raster, colour) > 2000
    assert count(zones, palette.ALERT, palette.REGION_OPACITY) > 2000
    plain, between_lines = (
        count(each, palette.ALERT, palette.REGION_OPACITY) for each in (zones, hatched)
    )
    assert 0.3 * plain < between_lines < 0.95 * plain
    assert count(breaks, palette.ALERT) > 200
    for labelled in (zones, breaks):
        assert count(labelled, palette.INK) > 0
