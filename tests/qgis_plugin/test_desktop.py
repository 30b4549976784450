"""The dialogs of the real desktop program."""

import os
from pathlib import Path

import geopandas as gpd
import pytest

import geostationarity as gst

pytestmark = pytest.mark.qgis


def test_the_manuals_walk_through(qgis, tmp_path):
    """To retake the manual's pictures, set QGIS_PICTURES to the absolute path of docs/images."""
    stations, state = gst.datasets.colorado()
    stations.to_file(tmp_path / "stations.gpkg")
    state.to_file(tmp_path / "state.gpkg")
    seen = qgis.desktop(
        "desktop.walk_through",
        stations=tmp_path / "stations.gpkg",
        boundary=tmp_path / "state.gpkg",
        field="precip",
        pictures=os.environ.get("QGIS_PICTURES"),
    )
    legend = [name for name in seen["legend"] if name != "precip zones"]
    assert legend == ["precip points", "precip regions", "precip prediction"], seen["log"]
    (report,) = seen["reports"]
    assert "precip" in Path(report).read_text(encoding="utf-8")


def test_every_dialog_runs_as_it_opens(qgis, data):
    seen = qgis.desktop("desktop.every_dialog", wells=data / "wells.gpkg", image=data / "image.tif")
    for log in seen["logs"].values():
        assert "VERDICT" in log, log
        assert "not correctly generated" not in log
    titles = {"test", "regions", "points", "prediction", "scores", "zones"}
    assert {f"zinc {title}" for title in titles} < set(seen["legend"])
    assert any(name.endswith("break lines") for name in seen["legend"])


def test_batch_mode(qgis, data, tmp_path):
    log = qgis.desktop("desktop.batch", wells=data / "wells.gpkg", folder=tmp_path)
    for field, n_regions in (("zinc", 1), ("depth", 2)):
        assert (tmp_path / f"{field}.gpkg").exists(), log
        assert len(gpd.read_file(tmp_path / f"{field}.gpkg", layer=field)) == n_regions


def test_a_first_run_offers_the_set_up(bare_qgis, data):
    seen = bare_qgis.desktop("desktop.first_run", wells=data / "wells.gpkg")
    assert "No Python with the packages" in seen["log"]
    assert seen["opened"] == ["Set up Geostationarity"]
