import json

import numpy as np
import pandas as pd
import pytest
import rasterio
from click.testing import CliRunner

import geostationarity as gst
from geostationarity.cli import program
from geostationarity.core.errors import Notes
from geostationarity.sample.composition import find_whole
from geostationarity.tools.common.inputs import load_sample


@pytest.fixture(scope="module")
def soil():
    points = gst.simulate(n=40)
    parts = np.exp([points["value"], gst.simulate(n=40, rng=1)["value"], np.zeros(40)])
    points["sand"], points["silt"], points["clay"] = 100 * parts / parts.sum(axis=0)
    return points.set_geometry(points.affine_transform([200, 0, 0, 200, 5e5, 54e5]), crs=32632)


def test_a_composition_adds_up_and_other_columns_are_left_alone(soil):
    options = {"regions": None, "resolution": 50}
    maps = gst.krige_columns(soil, ["sand", "silt", "clay"], **options)
    total = sum(each.read("expected") for each in maps.values())
    np.testing.assert_allclose(total[np.isfinite(total)], 100, rtol=1e-5)
    alone = gst.krige(soil, "sand", **options)
    np.testing.assert_array_equal(maps["sand"].read(), alone.read())
    pair = gst.krige_columns(soil, ["sand", "silt"], **options)
    np.testing.assert_array_equal(pair["sand"].read("expected"), alone.read("expected"))


def test_predictions_at_points_add_up_beside_a_column_that_is_no_part(soil, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soil.assign(lead=np.exp(soil["value"]) / 100).to_file("p.gpkg")
    soil.geometry.translate(9, 9).to_file("t.gpkg")
    line = "krige p.gpkg -c sand -c lead -c silt -c clay --regions none --at t.gpkg -o at.csv -v"
    assert "'sand', 'silt', 'clay' add to 100 " in CliRunner().invoke(program, line).output
    total = sum(pd.read_csv(f"at_{name}.csv")["expected"] for name in ("sand", "silt", "clay"))
    np.testing.assert_allclose(total, 100)


def test_a_row_that_does_not_add_up_is_named(soil):
    slipped = soil.assign(clay=soil["clay"] + 9 * (soil.index == 4))
    samples = [load_sample(slipped, name) for name in ("sand", "silt", "clay")]
    with pytest.warns(gst.DataWarning, match=r"all but 1 row \(first in data row 5"):
        assert find_whole(samples, Notes()) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "names", "rows"),
    [
        ("krige -o m.tif", ["m_sand.tif", "m_silt.tif"], 40),
        ("analyze -o m", ["m_sand/prediction.tif", "m_silt/prediction.tif"], 14),
    ],
)
def test_columns_with_different_gaps_share_a_grid(soil, tmp_path, monkeypatch, line, names, rows):
    monkeypatch.chdir(tmp_path)
    soil = soil[:rows]
    soil.assign(sand=soil["sand"].where(soil.geometry.x.rank() > 4)).to_file("p.gpkg")
    done = CliRunner().invoke(program, f"{line} p.gpkg -c sand -c silt --resolution 50 --json")
    assert list(json.loads(done.stdout)["columns"]) == ["sand", "silt"]
    with rasterio.open(names[0]) as sand, rasterio.open(names[1]) as silt:
        assert (sand.shape, sand.transform) == (silt.shape, silt.transform)
        assert sand.bounds.left <= soil.total_bounds[0]
