import json
import re
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest

from geostationarity.report import maps, page


@pytest.fixture(scope="module")
def folder(found, tmp_path_factory):
    """Without its pictures, which have tests of their own."""
    folder = tmp_path_factory.mktemp("analysis")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(maps.MainMaps, "of", lambda _: None)
        patch.setattr(page, "render_map", lambda *_: b"")
        patch.setattr(page, "render_page", lambda *_: "")
        found.save(folder)
    return folder


def test_the_polygons_have_the_figures_of_summarize(folder, found):
    stored = gpd.read_file(folder / "analysis.gpkg", layer="areas")
    alone = found.model.summarize(stored[["plot", "geometry"]], threshold=5)
    for field in ("expected", "lower", "exceedance", "share_above"):
        np.testing.assert_allclose(stored[field], alone[field])
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    assert summary["areas"]["expected"] == pytest.approx(stored["expected"].mean())
    assert (summary["title"], summary["threshold"]) == (found.title, 5)


def test_the_points_are_coloured_by_their_value_in_the_rasters_classes(folder, found):
    points = gpd.read_file(folder / "analysis.gpkg", layer="points")
    assert list(points["measured_value"]) == list(points[found.column])
    with closing(sqlite3.connect(folder / "analysis.gpkg")) as database:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = 'points'"
        (style,) = database.execute(query).fetchone()
    breaks = {float(each) for each in re.findall(r"&quot; (?:&gt;|&lt;)=? (-?[\d.]+)", style)}
    raster = ElementTree.parse(folder / "prediction.qml").find("pipe/rasterrenderer")
    assert 5 in breaks
    assert breaks == {float(item.get("value")) for item in raster.iter("item")} - {float("inf")}
