"""The dialogs of the real desktop program."""

import os
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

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
        more={"THRESHOLD": 60, "UNITS": "cm", "TITLE": "Colorado's rainfall in 1992"},
        pictures=os.environ.get("QGIS_PICTURES"),
    )
    layers = seen["panel"]["Colorado's rainfall in 1992"]
    shown = [name for name, is_ticked in layers.items() if is_ticked and name != "precip zones"]
    assert shown == [
        "precip points",
        "precip regions",
        "precip contours",
        "precip prediction (cm)",
    ], seen["log"]
    assert "precip exceedance (chance above 60 cm)" in layers
    assert "above 60 cm" in seen["log"].splitlines()[-1]
    (report,) = seen["reports"]
    assert "precip" in Path(report).read_text(encoding="utf-8")


def test_every_dialog_runs_as_it_opens(qgis, data):
    seen = qgis.desktop("desktop.every_dialog", wells=data / "wells.gpkg", image=data / "image.tif")
    for log in seen["logs"].values():
        assert "VERDICT" in log, log
        assert "not correctly generated" not in log
    titles = {"test", "regions", "points", "prediction", "scores", "zones", "residuals"}
    titles |= {"uncertainty (std)", "areas", "suggested samples"}
    assert {f"zinc {title}" for title in titles} < set(seen["legend"])
    assert "Cancelled" in seen["cancelled"]
    assert "failed" not in seen["cancelled"]
    assert "BARRIER_TOLERANCE" in Path(url2pathname(urlparse(seen["help"]).path)).read_text()
    assert any(name.endswith("break lines") for name in seen["legend"])


def test_batch_mode(qgis, data, tmp_path):
    log = qgis.desktop("desktop.batch", wells=data / "wells.gpkg", folder=tmp_path)
    for field, n_regions in (("zinc", 1), ("depth", 2)):
        assert (tmp_path / f"{field}.gpkg").exists(), log
        assert len(gpd.read_file(tmp_path / f"{field}.gpkg", layer=field)) == n_regions


def test_a_new_user_finds_the_tools_and_is_offered_the_set_up(bare_qgis, data):
    searches = ["geostatistics", "interpolation", "kriging", "prediction", "exceed"]
    seen = bare_qgis.desktop("desktop.first_run", wells=data / "wells.gpkg", searches=searches)
    for text in searches:
        assert {"Analyze and report", "Krige", "Set up Geostationarity"} <= set(seen["found"][text])
    assert "Find break lines" not in seen["found"]["exceed"]
    assert "Set up Geostationarity…" in seen["menu"]
    assert seen["offered at the start"] == 1
    assert not seen["field"]  # not the row counter "fid"
    assert "No Python with the packages" in seen["log"]
    assert seen["opened"] == ["Set up Geostationarity"]
