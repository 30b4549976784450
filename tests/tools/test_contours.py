"""Contours against a cone, the formats against other readers, and the user's style."""

import json
from contextlib import nullcontext
from xml.etree import ElementTree

import ezdxf
import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
import xarray
from click.testing import CliRunner
from matplotlib.figure import Figure
from matplotlib.image import imsave
from rasterio import Affine

import geostationarity as gst
from geostationarity.cli import program

CORNER = np.array([500_000, 5_400_000])
SITE = shapely.box(*CORNER, *CORNER + 1000) - shapely.Point(CORNER + 300).buffer(90)


def raster(path, values, transform=None, crs=32632):
    transform = transform or Affine(10, 0, CORNER[0], 0, -10, CORNER[1] + 1000)
    height, width = values.shape
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, transform, "float64") as file:
        file.write(values, 1)
    return path


@pytest.fixture(scope="module")
def points():
    found = gst.simulate(n=80)
    xy = CORNER + 500 + 200 * found.get_coordinates().to_numpy()
    return gpd.GeoDataFrame({"v": np.exp(found["value"])}, geometry=shapely.points(xy), crs=32632)


@pytest.fixture(scope="module")
def grid(points):
    return gst.krige(points, "v", boundary=SITE, threshold=1.3, resolution=20)


def test_a_cone_gives_circles_and_rings_of_the_true_size(tmp_path):
    cone = raster(tmp_path / "cone.tif", 10 * np.hypot(*np.indices((100, 100)) - 49.5))
    lines = gst.contours(cone, levels=[200, 400])
    np.testing.assert_allclose(lines.length, 2 * np.pi * lines["level"], rtol=1e-3)
    rings = gst.contours(cone, levels=[200, 400], filled=True)
    true = np.diff([0, np.pi * 200**2, np.pi * 400**2, 1e6])
    np.testing.assert_allclose(rings["area"], true, rtol=3e-3)
    assert rings["high"].tolist()[:2] == rings["low"].tolist()[1:] == [200, 400]


@pytest.mark.parametrize("min_area", [None, 3000])
def test_classes_of_a_rough_raster_with_ties_and_holes_tile_it(tmp_path, min_area):
    values = np.random.default_rng(0).integers(0, 6, (60, 60)) * 1.0
    values[20:30, 20:30] = np.nan
    found = gst.contours(
        raster(tmp_path / "r.tif", values), levels=[1, 2.5, 4], filled=True, min_area=min_area
    )
    assert found.is_valid.all()
    assert found.area.sum() == pytest.approx(found.union_all().area) == pytest.approx(350_000)
    assert found["area"].min() >= (min_area or 0)


def test_a_kriged_map_is_tiled_to_its_boundary_with_a_line_at_the_limit(grid):
    for found in (grid.contours(filled=True), grid.likelihood_classes()):
        assert (found.union_all() ^ SITE).area < 1e-3
    lines = grid.contours()
    assert 1.3 in set(lines["level"])
    assert lines.within(SITE.buffer(1e-6)).all()
    on_line = lines[lines["level"] == 1.3].interpolate(0.5, normalized=True)
    assert grid.model.predict(on_line)["prediction"].median() == pytest.approx(1.3, rel=0.03)
    sure = grid.likelihood_classes().query("likelihood == 'very likely below'")
    assert (
        grid.model.predict(sure.representative_point(), threshold=1.3)["exceedance"] < 0.08
    ).all()


def test_contours_cross_180_degrees_without_a_streak(points, tmp_path):
    xy = (points.get_coordinates() - CORNER) / 500 + [179, -18]
    fiji = points.set_geometry(gpd.points_from_xy((xy.x + 180) % 360 - 180, xy.y, crs=4326))
    gst.write_contours(
        gst.krige(fiji, "v", resolution=5000).contours(filled=True), tmp_path / "c.geojson"
    )
    back = gpd.read_file(tmp_path / "c.geojson").explode()
    assert (back.bounds.eval("maxx - minx") < 3).all()
    assert back.total_bounds[[0, 2]].tolist() == [-180, 180]


def test_below_is_strict_and_renames_the_fields(points):
    model = gst.fit_kriging(points.assign(v=points["v"].round()), "v", regions=None)
    under = model.predict(points.translate(30), threshold=2, below=True)
    over = model.predict(points.translate(30), threshold=1)
    np.testing.assert_allclose(under["shortfall"], 1 - over["exceedance"], atol=1e-9)
    below, above = model.summarize(threshold=2, below=True), model.summarize(threshold=1)
    assert below["share_below_lower"].item() == pytest.approx(
        1 - above["share_above_upper"].item(), abs=1e-3
    )
    assert "is below 2 on" in below.attrs["verdict"]
    with pytest.raises(gst.InputError, match="no limit"):
        model.grid(below=True)


def test_cells_far_from_every_point_are_empty(grid, points):
    near = grid.model.grid(20, max_distance=60)
    cells = near.to_xarray()["prediction"].to_dataframe().dropna().reset_index()
    assert 55 < shapely.distance(shapely.points(cells[["x", "y"]]), points.union_all()).max() < 60.1
    assert near.contours(filled=True).within(points.union_all().buffer(100)).all()


@pytest.mark.parametrize("suffix", ["nc", "asc", "grd"])
@pytest.mark.filterwarnings("ignore:.*holds one band")
def test_gdal_reads_each_grid_format_back(grid, tmp_path, suffix):
    grid.to_file(path := tmp_path / f"map.{suffix}")
    with rasterio.open(f"netcdf:{path}:prediction" if suffix == "nc" else path) as file:
        np.testing.assert_allclose(file.read(1, masked=True).filled(np.nan), grid.read(), 1e-6)
        assert file.transform.almost_equals(grid.transform)
        assert file.crs.to_epsg() == 32632
    if suffix == "nc":
        with xarray.open_dataset(path) as dataset:
            np.testing.assert_array_equal(dataset["upper"], grid.read("upper"))
    else:
        assert any("holds one band" in note for note in grid.notes)


def test_a_shapefile_has_our_short_names_and_a_style_that_uses_them(grid, tmp_path):
    parcels = gpd.GeoDataFrame({"share_outside_mine": ['é;"x']}, geometry=[SITE], crs=32632)
    gst.write_summary(grid.model.summarize(parcels, threshold=1), tmp_path / "a.shp")
    back = gpd.read_file(tmp_path / "a.shp")
    assert {"shr_ab_lo", "area_ab_hi", "shr_out"} <= set(back)
    assert back["share_outs"].item() == 'é;"x'
    assert "'shr_out'" in (tmp_path / "a.qml").read_text(encoding="utf-8")
    (tmp_path / "a.shp").unlink()
    with pytest.raises(gst.InputError, match="already exists"):
        gst.write_contours(grid.contours(), tmp_path / "a.shp")


def test_a_drawing_has_each_contour_at_its_height_with_a_label(grid, tmp_path):
    lines = grid.contours([0.5, 2])
    gst.write_contours(lines, tmp_path / "c.dxf")
    drawing = ezdxf.readfile(tmp_path / "c.dxf").modelspace()
    heights = [each.dxf.elevation for each in drawing.query("LWPOLYLINE")]
    assert heights == lines["level"].tolist()
    assert {each.text for each in drawing.query("MTEXT")} == {"0.5", "2"}


def test_suggestions_go_to_a_gps(grid, tmp_path):
    places = grid.model.suggest_samples(3)
    gst.write_suggestions(places, tmp_path / "next.gpx")
    back = gpd.read_file(tmp_path / "next.gpx", layer="waypoints").to_crs(32632)
    assert back["name"].tolist() == ["1", "2", "3"]
    assert back.distance(places).max() < 0.01


def test_skewed_values_get_classes_that_show_them(points):
    skewed = gst.krige(points.assign(v=points["v"] ** 2), "v", threshold=1.3, resolution=20)
    image = skewed.plot(Figure().subplots()).images[0]
    assert 1.3 in image.norm.boundaries
    values = skewed.read()[np.isfinite(skewed.read())]
    assert np.bincount(image.norm(values)).max() < 0.4 * len(values)


def test_the_style_reaches_the_report_as_text(points, tmp_path):
    imsave(tmp_path / "logo.png", np.eye(4))
    gpd.GeoSeries([SITE], crs=32632).to_file(tmp_path / "plan.gpkg")
    style = {"name": "<b>Zinc", "author": "A & B", "logo": "logo.png", "overlays": "plan.gpkg"}
    style |= {"levels": [1, 2], "colours": "YlOrRd", "labels": "well"}
    (tmp_path / "style.json").write_text(json.dumps(style))
    wells = points[:12].assign(well="$x^{")
    with pytest.warns(gst.DataWarning, match="With only 12"):
        found = gst.analyze(
            wells, "v", style=tmp_path / "style.json", threshold=1, below=True, resolution=40
        )
    found.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(
        each in page for each in ("Map of &lt;b&gt;Zinc", "A &amp; B", 'alt="Logo"', "is below 1")
    )
    assert set(gpd.read_file(tmp_path / "out" / "analysis.gpkg", layer="contours")["level"]) <= {
        1,
        2,
    }
    with pytest.raises(gst.InputError, match="key of the style 'autor'"):
        gst.analyze(wells, "v", style={"autor": "x"})


def test_the_commands_trace_and_keep_routine_notes_for_verbose(points, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points.to_file("p.gpkg")
    line = "krige p.gpkg -c v --resolution 25 --threshold 1 --below -o v.tif --contours v.shp"
    run = CliRunner().invoke(program, line)
    assert "Note:" not in run.stdout
    assert "Note:" in CliRunner().invoke(program, f"{line} --overwrite --verbose").stdout
    CliRunner().invoke(program, "contours v.tif --band shortfall --interval 0.25 -o c.gpkg")
    assert set(gpd.read_file("c.gpkg", layer="contours")["level"]) == {0.25, 0.5, 0.75}
    assert 1 in set(gpd.read_file("v.shp")["level"])


def test_merged_slivers_leave_no_cracks(grid):
    classes = grid.contours(filled=True, interval=0.1, min_area=3000).explode()
    holes = [shapely.Polygon(ring).area for part in classes.geometry for ring in part.interiors]
    assert min(holes) > 1


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("together", [True, False])
def test_a_raster_and_its_contours_share_a_name_and_a_style(grid, tmp_path, order, together):
    writers = [
        lambda: grid.to_file(tmp_path / "head.tif"),
        lambda: gst.write_contours(grid.contours(), tmp_path / "head.shp"),
    ]
    with gst.writing_together() if together else nullcontext():
        for write in writers[::order]:
            write()
    gst.write_contours(grid.contours(), tmp_path / "head.shp", overwrite=True)
    parts = [part.tag for part in ElementTree.parse(tmp_path / "head.qml").getroot()]
    assert parts == ["pipe", "renderer-v2", "labeling"]


def test_the_users_own_style_of_a_raster_outlives_contours_of_its_name(grid, tmp_path):
    grid.to_file(tmp_path / "head.tif")
    (tmp_path / "head.qml").write_text("<qgis>mine</qgis>")
    with pytest.warns(gst.DataWarning, match="has no style"):
        gst.write_contours(grid.contours(), tmp_path / "head.shp", overwrite=True)
    assert (tmp_path / "head.qml").read_text() == "<qgis>mine</qgis>"


@pytest.mark.parametrize(("crs", "units"), [(32632, 6), (2263, 2), (None, 0)])
def test_a_drawing_states_the_units_of_its_coordinates(tmp_path, crs, units):
    lines = gpd.GeoDataFrame({"level": [1.0]}, geometry=[SITE.exterior], crs=crs)
    gst.write_contours(lines, tmp_path / "c.dxf")
    assert ezdxf.readfile(tmp_path / "c.dxf").units == units


def test_a_csv_of_polygons_has_a_place_in_each(grid, tmp_path):
    ring = SITE - SITE.buffer(-50)
    gst.write_summary(grid.model.summarize(ring), tmp_path / "a.csv")
    assert gst.read_points(tmp_path / "a.csv", crs=4326).to_crs(32632).within(ring).item()


def test_no_level_lies_under_the_detection_limit(points):
    written = [f"{value:.2f}" if value > 0.9 else "<0.9" for value in points["v"]]
    found = gst.krige(points.assign(v=written), "v", regions=None, resolution=40)
    assert np.nanmin(found.read()) < 0.6
    assert found.contours()["level"].min() == 0.9
    ax = found.plot(Figure().subplots())
    assert ax.images[0].norm.boundaries[1] == 0.9
    undetected = ax.collections[-2]
    assert len(undetected.get_offsets()) == written.count("<0.9")
    assert (undetected.get_facecolor() == 1).all()
    assert "under the detection limit" in found.model.summarize(threshold=0.2).attrs["verdict"]


@pytest.mark.parametrize("below", [False, True])
def test_the_warm_colours_are_on_the_side_that_was_asked_about(grid, tmp_path, below):
    found = grid.model.grid(50, threshold=1.3, below=below)
    red, _, blue, _ = found.plot(Figure().subplots()).images[0].to_rgba(np.array([0, 99.0])).T
    assert (red > blue).tolist() == [below, not below]
    gst.write_contours(found.likelihood_classes(), tmp_path / "l.shp")
    style = ElementTree.parse(tmp_path / "l.qml")
    assert style.find(".//rule").get("label") == "Very likely above 1.3"
    red, _, blue, _ = map(int, style.find(".//Option[@name='color']").get("value").split(","))
    assert (red < blue) == below


def test_a_map_writes_each_level_on_its_line_and_keeps_labels_apart(points):
    plane = points.assign(v=points.geometry.x - CORNER[0] + points["v"], well=range(len(points)))
    found = gst.krige(plane[:25], "v", covariates="x", regions=None, resolution=20)
    ax = found.plot(Figure().subplots(), style={"levels": [300, 500], "labels": "well"})
    ax.figure.draw_without_rendering()
    places = {text.get_text(): text.get_position()[0] - CORNER[0] for text in ax.texts[:2]}
    assert places == pytest.approx({"300": 300, "500": 500}, abs=5)
    boxes = shapely.box(*np.transpose([text.get_window_extent().extents for text in ax.texts]))
    assert len(boxes) == 27
    assert shapely.union_all(boxes).area > 0.98 * shapely.area(boxes).sum()


def test_a_damaged_logo_is_refused_before_any_work(points, tmp_path):
    (tmp_path / "logo.png").write_bytes(b"\x89PNG\r\n\x1a\n and no more")
    with pytest.raises(gst.InputError, match="as the logo"):
        gst.analyze(points, "v", style={"logo": tmp_path / "logo.png"})


@pytest.mark.parametrize("band", [None, "upper"])
def test_our_netcdf_gives_the_contours_of_our_geotiff(grid, tmp_path, band):
    for name in ("v.tif", "v.nc"):
        grid.to_file(tmp_path / name)
    tif, nc = (gst.contours(tmp_path / name, band=band) for name in ("v.tif", "v.nc"))
    assert 1.3 in set(nc["level"])
    assert nc.geom_equals_exact(tif, 1e-6).all()
