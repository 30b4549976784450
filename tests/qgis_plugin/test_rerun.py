"""Running again onto results that are loaded just works, and loses nothing."""

import shutil
import sqlite3
from contextlib import closing

import pytest

pytestmark = pytest.mark.qgis


@pytest.fixture
def zinc(data):
    return {"INPUT": data / "wells.gpkg", "FIELD": "zinc"}


@pytest.fixture
def segmenting(qgis, zinc, tmp_path):
    files = {"OUTPUT": "a.gpkg", "POINTS": "b.shp", "RASTER": "c.tif"}
    first = zinc | {"N_REGIONS": 1} | {name: tmp_path / file for name, file in files.items()}
    arguments = {"algorithm": "segment", "first": first, "folder": tmp_path}
    return lambda **more: qgis.scenario("rerun.twice", **arguments, **more)


def test_loaded_outputs_get_the_legend_of_the_new_result(segmenting):
    seen = segmenting(second={"N_REGIONS": 2})
    assert seen["succeeded"], seen["errors"]
    assert seen["held during"] == []
    assert seen["after"]["ids"] == seen["before"]["ids"]
    for name in ("zinc regions", "zinc regions raster"):
        areas = [
            sum(n > 2000 for n in seen[when]["pixels"][name].values())
            for when in ("before", "after")
        ]
        assert areas[1] == areas[0] + 1


def test_a_run_that_fails_leaves_the_loaded_layers_as_they_were(segmenting):
    seen = segmenting(second={"N_REGIONS": 2, "COVARIATES": ["zinc"]})
    assert not seen["succeeded"]
    assert seen["after"] == seen["before"]


def test_a_layer_that_is_being_edited_is_not_replaced(segmenting):
    seen = segmenting(second={"N_REGIONS": 2}, edit=True)
    assert "is being edited" in seen["errors"][0]
    assert seen["after"]["ids"] == seen["before"]["ids"]


def test_other_layers_of_the_outputs_geopackage_are_left_alone(qgis, data, tmp_path):
    path = shutil.copy(data / "wells.gpkg", tmp_path / "project.gpkg")
    parameters = {"FIELD": "zinc", "N_REGIONS": 1, "OUTPUT": path}
    seen = qgis.scenario("rerun.beside_edited_layer", path=path, parameters=parameters)
    assert seen == {"wells": [120, True], "zinc regions": [2, False]}


def test_a_project_saved_during_a_run_keeps_its_layers(qgis, data, tmp_path):
    raster = shutil.copy(data / "image.tif", tmp_path)
    arguments = {"raster": raster, "project_file": tmp_path / "project.qgs"}
    assert qgis.scenario("rerun.saved_while_released", **arguments) == [raster]


def test_a_geopackage_that_is_not_recognised_keeps_its_data(qgis, zinc, data, tmp_path):
    path = shutil.copy(data / "wells.gpkg", tmp_path / "mine.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA application_id = 0")
    qgis.process("segment", **zinc, N_REGIONS=1, OUTPUT=path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM wells").fetchall() == [(120,)]
        database.execute("DROP TABLE gpkg_contents")
    before = path.read_bytes()
    assert "could lose your data" in qgis.attempt("segment", **zinc, OUTPUT=path).stderr
    assert path.read_bytes() == before


def test_qgis_4_is_offered_only_geotiffs(qgis):
    early, late = qgis.scenario("rerun.raster_formats")
    assert early == [["GTiff", "tif"], ["GTiff", "tiff"]]
    assert late == [{"GTiff": "tif"}, {"GTiff": "tiff"}]
