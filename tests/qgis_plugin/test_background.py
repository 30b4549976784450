"""Background tasks: the setting in which the library crashed QGIS when it ran inside it."""

import geopandas as gpd
import pytest

import geostationarity as gst

pytestmark = pytest.mark.qgis


def test_ten_runs_in_one_qgis_all_finish_and_report_progress(qgis, data):
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "depth", "SIMULATIONS": 99}
    seen = qgis.scenario("background.ten_runs", parameters=parameters | {"OUTPUT": "memory:"})
    expected = gst.stationarity_test(gpd.read_file(data / "wells.gpkg"), "depth", simulations=99)
    assert [run["results"]["PVALUE"] for run in seen["runs"]] == [expected.pvalue] * 10
    for run in seen["runs"]:
        assert run["succeeded"]
        assert run["stages"]
        assert any(0 < percent < 100 for percent in run["progress"])
    assert seen["imported"] == []


def test_cancelling_ends_the_child_and_keeps_the_earlier_output(qgis, data, tmp_path):
    earlier = tmp_path / "map.tif"
    earlier.write_bytes(b"earlier")
    parameters = {
        "INPUT": data / "wells.gpkg",
        "FIELD": "zinc",
        "FIND_REGIONS": False,
        "RESOLUTION": 1,  # a hundred million cells, so that it is still writing when cancelled
        "OUTPUT": earlier,
    }
    seen = qgis.scenario(
        "background.cancel", algorithm="krige", parameters=parameters, once=f"{tmp_path}/*/map.tif"
    )
    assert len(seen["during"]) == 1
    assert (seen["succeeded"], seen["after"], seen["errors"], seen["litter"]) == (False, [], [], [])
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_bytes() == b"earlier"
