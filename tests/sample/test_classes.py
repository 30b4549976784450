"""Classes get the same codes from a column, a raster or polygons, at the points and elsewhere."""

import json
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import geostationarity as gst
from geostationarity.core.errors import DataWarning, InputError, Notes
from geostationarity.io.read.surfaces import rebuild_surface
from geostationarity.tools.common.inputs import load_sample, load_targets

# Four strips, each 100 m wide. The last has no point.
CODES, NAMES = np.array([90, 11, 42, 7]), np.array(["wood", "crops", "town", "water"])
RNG = np.random.default_rng(0)
X, Y = 500_000 + RNG.uniform(0, 300, 60), 5_000_000 + RNG.uniform(0, 400, 60)
STRIP = ((X - 500_000) // 100).astype(int)
POINTS = gpd.GeoDataFrame(
    {"carbon": RNG.normal(size=60)}, geometry=gpd.points_from_xy(X, Y), crs=32632
)
SOILS = gpd.GeoDataFrame(
    {"use": NAMES, "code": CODES, "ph": CODES / 10 + 0.05},
    geometry=[shapely.box(x, 5e6, x + 100, 5e6 + 400) for x in 5e5 + 100 * np.arange(4)],
    crs=32632,
)
# Beside a border, in the strip with no point, and off the map.
PLACES = gpd.GeoSeries.from_xy(5e5 + np.array([99, 101, 350, 450]), [5e6 + 50] * 4, crs=32632)


def save_cover(path, colours=False):
    grid = rasterio.Affine(100, 0, 5e5, 0, -100, 5e6 + 400)
    with rasterio.open(path, "w", "GTiff", 4, 4, 1, "EPSG:32632", grid, "uint8") as raster:
        raster.write(np.tile(CODES, (4, 1)), 1)
        if colours:
            raster.write_colormap(1, {int(code): (int(code), 0, 0, 255) for code in CODES})
    return path


def with_attributes(path, kind):
    if kind == "dbf":
        table = pd.DataFrame({"Value": CODES, "Count": 4, "Land": NAMES})
        pyogrio.write_dataframe(table, f"{path}.vat.dbf", driver="ESRI Shapefile")
        return path
    if kind == "categories":
        names = dict(zip(CODES, NAMES, strict=True))
        rows = "".join(f"<Category>{names.get(code, '')}</Category>" for code in range(91))
        table = f"<CategoryNames>{rows}</CategoryNames>"
    else:
        field = "<FieldDefn index='{}'><Name>{}</Name><Type>{}</Type><Usage>{}</Usage></FieldDefn>"
        rows = "".join(
            f"<Row index='{at}'><F>{CODES[at]}</F><F>{NAMES[at]}</F></Row>" for at in range(4)
        )
        rows = field.format(0, "Pixel", 0, 5) + field.format(1, "Land", 2, 2) + rows
        table = f"<GDALRasterAttributeTable>{rows}</GDALRasterAttributeTable>"
    path.with_suffix(".tif.aux.xml").write_text(
        f"<PAMDataset><PAMRasterBand band='1'>{table}</PAMRasterBand></PAMDataset>"
    )
    return path


def save_soils(path):
    SOILS.to_crs(4326).to_file(path, layer="soils")
    SOILS[:1].to_file(path, layer="farm")
    return path


def row_labels(sample):
    return list(
        np.array(sample.covariate_levels[0])[sample.per_row(sample.covariates).astype(int)[:, 0]]
    )


def at_targets(sample, targets):
    return load_targets(targets, sample, Notes()).covariates


@pytest.mark.parametrize(
    ("column", "classes", "levels"),
    [
        (NAMES[STRIP], None, ("crops", "town", "wood")),
        (pd.Categorical(CODES[STRIP]), None, ("11", "42", "90")),
        (STRIP == 0, None, ("False", "True")),
        (np.array([2.0, 10, 1])[STRIP], "USE", ("1", "2", "10")),
    ],
)
def test_a_column_of_classes_becomes_codes(column, classes, levels):
    points = POINTS.assign(use=column, x=X)
    sample = load_sample(points, "carbon", covariates=["use", "x"], classes=classes)
    assert sample.covariate_levels == (levels, None)
    assert row_labels(sample) == [str(cell).removesuffix(".0") for cell in column]
    assert_array_equal(at_targets(sample, points), sample.per_row(sample.covariates))
    assert sample.with_covariates([1]).covariate_levels == (None,)


MAPS = {
    "colours": (lambda at: save_cover(at / "c.tif", colours=True), None, CODES),
    "declared": (lambda at: save_cover(at / "c.tif"), "c", CODES),
    "attributes": (lambda at: with_attributes(save_cover(at / "c.tif"), "xml"), None, NAMES),
    "categories": (lambda at: with_attributes(save_cover(at / "c.tif"), "categories"), None, NAMES),
    "arcgis": (lambda at: with_attributes(save_cover(at / "c.tif"), "dbf"), None, NAMES),
    "field": (lambda at: f"{save_soils(at / 's.gpkg')}:soils:use", None, NAMES),
    "qgis": (lambda at: f"{save_soils(at / 's.gpkg')}|layername=soils|field=use", None, NAMES),
    "named": (lambda at: f"use={save_soils(at / 's.gpkg')}:soils", None, NAMES),
    "field of codes": (lambda at: {"code": SOILS}, ["code"], CODES),
    "frame": (lambda at: SOILS[["use", "geometry"]], None, NAMES),
}


@pytest.mark.parametrize("form", MAPS)
def test_a_map_of_classes_is_never_interpolated_and_survives_being_saved(tmp_path, form):
    make, classes, labels = MAPS[form]
    labels = labels.astype(str)
    sample = load_sample(POINTS, "carbon", covariates=make(tmp_path), classes=classes)
    assert row_labels(sample) == list(labels[STRIP])
    levels, surface = sample.covariate_levels[0], sample.covariate_rasters[0]
    expected = [levels.index(labels[0]), levels.index(labels[1]), -1, np.nan]
    with pytest.warns(DataWarning) as caught:
        assert_array_equal(at_targets(sample, PLACES)[:, 0], expected)
    assert f"('{labels[3]}') is one that no point has" in str(caught[0].message)
    saved = json.loads(json.dumps(surface.describe(), allow_nan=False))
    for copy in (rebuild_surface(saved), pickle.loads(pickle.dumps(surface))):
        assert_array_equal(copy.sample(PLACES.to_crs(3857).get_coordinates(), 3857), expected)


def test_cells_of_a_class_that_no_point_has_are_counted():
    model = gst.fit_kriging(
        POINTS, "carbon", covariates={"use": SOILS}, regions=None, boundary=SOILS
    )
    with pytest.warns(DataWarning, match="For 4 cells, the class of 'use' is one that no point"):
        assert np.isfinite(model.grid(100).read()).all()


def test_a_numeric_field_is_an_amount_and_the_smallest_polygon_wins(tmp_path):
    everywhere = gpd.GeoDataFrame({"ph": [0.5]}, geometry=[SOILS.union_all().buffer(99)], crs=32632)
    pd.concat([everywhere, SOILS]).to_file(tmp_path / "soils.shp")
    sample = load_sample(POINTS, "carbon", covariates=f"{tmp_path / 'soils.shp'}:PH")
    assert (sample.covariate_names, sample.covariate_levels) == (("ph",), (None,))
    surface = rebuild_surface(json.loads(json.dumps(sample.covariate_rasters[0].describe())))
    assert_allclose(surface.sample(PLACES.get_coordinates(), 32632), [9.05, 1.15, 0.75, 0.5])
    with pytest.raises(InputError, match="fields 'ph', 'use', 'code'"):
        load_sample(POINTS, "carbon", covariates=tmp_path / "soils.shp")


def test_a_column_that_names_the_classes_otherwise_gives_way_to_the_map(tmp_path):
    points, cover = POINTS.assign(use=NAMES[STRIP]), save_cover(tmp_path / "c.tif")
    with pytest.warns(DataWarning, match="names other classes"):
        sample = load_sample(points, "carbon", covariates={"use": cover})
    assert row_labels(sample) == list(CODES[STRIP].astype(str))
    assert_array_equal(at_targets(sample, points), sample.per_row(sample.covariates))


def test_few_whole_numbers_get_a_hint(tmp_path):
    for covariate in ("c", save_cover(tmp_path / "c.tif")):
        points = POINTS.assign(c=CODES[STRIP]) if covariate == "c" else POINTS
        with pytest.warns(DataWarning, match="only 3 whole numbers.*classes='c'"):
            assert load_sample(points, "carbon", covariates=covariate).covariate_levels == (None,)


def test_rare_missing_and_twin_classes_are_noted_and_not_refused():
    use = ["bog", None, "none", *NAMES[STRIP][3:]]
    with pytest.warns(DataWarning, match="1 without a value of 'a'"):
        sample = load_sample(POINTS.assign(a=use, b=use), "carbon", covariates=["a", "b"])
    assert any("have 'bog', 'none' as their 'a'" in note for note in sample.notes)


def test_accents_make_one_class_however_they_are_encoded():
    points = POINTS.assign(use=np.array(["for\u00eat", "fore\u0302t", " pr\u00e9"])[STRIP])
    assert load_sample(points, "carbon", covariates="use").covariate_levels == (("forêt", "pré"),)


def test_repeats_take_their_commonest_class():
    points = POINTS.assign(use=NAMES[STRIP])
    points = pd.concat([points, *(points[:1].assign(use="zoo", carbon=k) for k in (1, 2))])
    with pytest.warns(DataWarning):
        assert row_labels(load_sample(points, "carbon", covariates="use"))[0] == "zoo"


def test_tables_of_covariates_are_aligned_on_the_index_and_the_points_are_untouched():
    table = pd.DataFrame({"x": X, "use": NAMES[STRIP]})[::-1]
    for given in (table, [table["x"], {"use": table["use"].rename(None)}]):
        sample = load_sample(POINTS[5:], "carbon", covariates=given)
        assert sample.covariate_names == ("x", "use")
        assert_array_equal(sample.per_row(sample.covariates)[:, 0], X[5:])
    load_sample(POINTS, "carbon", covariates=table)
    assert list(POINTS.columns) == ["carbon", "geometry"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"covariates": pd.DataFrame({"h": X}, index=range(1, 61))}, "lacks 1 of the points' 60"),
        ({"covariates": pd.DataFrame({"h": X}, index=[0] * 60)}, "index has repeats"),
        ({"covariates": pd.DataFrame({"x": np.log(X)})}, "differs from the points' own"),
        ({"covariates": pd.Series(X)}, "needs a name"),
        ({"covariates": X}, "An array cannot"),
        ({"covariates": "label"}, "has 60 classes"),
        ({"covariates": "farm"}, "constant: it is 'Home'"),
        ({"covariates": "x", "classes": "farm"}, "not among the covariates"),
        ({"covariates": "x", "classes": True}, "Cannot use True"),
    ],
)
def test_covariates_that_cannot_be_matched_or_coded_are_refused(options, cause):
    points = POINTS.assign(x=X, label=[f"P{n}" for n in range(60)], farm="Home")
    with pytest.raises(InputError, match=cause):
        load_sample(points, "carbon", **options)
