import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import box

import geostationarity as gst

COMMANDS = {
    "test": "--simulations 19",
    "segment": "-o out.gpkg --max-regions 2",
    "krige": "-o out.tif --resolution 100 --regions none",
    "validate": "--folds 2",
    "zones": "-o out.gpkg --simulations 19",
    "breaks": "-o out.gpkg --simulations 19",
}


def strict(text):
    return [json.loads(line, parse_constant=pytest.fail) for line in text.splitlines()]


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_help_loads_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "geostationarity", "krige", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--resolution" in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"matplotlib", "dask", "geopandas", "numpy"}


def test_the_command_gives_the_librarys_answer_in_words_or_json(run):
    expected = gst.stationarity_test("points.csv", "v", simulations=99, rng=3)
    line = "test points.csv -c V --simulations 99 --seed 3"
    assert strict(run(line, "--json", "--jobs", "1").out) == [expected.summary()]
    assert run(line).out.startswith(expected.verdict)
    assert run(line, "--quiet").out == ""


@pytest.mark.parametrize("name", COMMANDS)
def test_an_awkward_table_gives_the_clean_tables_result(run, name):
    (clean,) = strict(run(f"{name} points.csv -c v --json {COMMANDS[name]}").out)
    table = pd.read_csv("points.csv", dtype=str).astype(float)[::-1]
    table = pd.concat([table, table[:1].assign(v=-9999), table[:1].assign(v=np.nan), table[:1]])
    awkward = '<b>rain "ü" $x$'
    table = table.rename(columns={"v": awkward, "x": " Easting", "y": "NORTHING "}).assign(fid="a")
    text = "Survey of 1992\n\n" + table.to_csv(sep=";", decimal=",", index=False)
    Path("pluie été.csv").write_text(text, encoding="utf-16")
    line = f"{name} --json --overwrite --nodata -9999 {COMMANDS[name]}"
    done = run(line, "pluie été.csv", "-c", awkward)
    (found,) = strict(done.out)
    assert "Warning: Skipped 2 of 123 rows" in done.err
    assert found["column"] == awkward
    for key in clean.keys() - {"column", "verdict", "notes"}:
        assert found[key] == clean[key]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("test absent.csv -c v", "absent.csv"),
        ("test points.csv -c rain", "'v', 'w'"),
        ("test points.csv -c v --method best", "'score'"),
        ("test points.csv -c v --simulations 1000000000", "100,000"),
        ("test points.csv -c v --jobs 2 --scheduler 127.0.0.1:1", "one of them"),
        ("segment points.csv -c v", "--output"),
        ("segment points.csv -c v -o old.gpkg", "--overwrite"),
        ("segment points.csv -c v -o out.kml", ".gpkg"),
        ("segment points.csv -c v -o new/out.gpkg --transform log", "zero or negative"),
        ("segment points.csv -c v -o out.gpkg --raster r.tif --resolution 1e-4", "cells"),
        ("segment points.csv -c v -o old.gpkg --boundary old.gpkg --overwrite", "also an input"),
        ("krige points.csv -c v -o out.tif --resolution 0.001", "cells"),
        ("krige points.csv -c v -o out.tif --threshold nan", "finite"),
        ("krige points.csv -c v -o out.tif --covariate w", "as a raster"),
        ("krige points.csv -c v -o out.gpkg --at points.csv --resolution 5", "Leave out"),
        ("analyze points.csv -c v -o points.csv", "is a file"),
        ("analyze points.csv -c v -o out --resolution -1", "resolution"),
    ],
)
def test_bad_input_is_one_line_and_touches_nothing(run, line, message):
    gpd.GeoSeries([box(0, 0, 900, 900)], crs=28992).to_file("old.gpkg")
    before, entries = files(), set(Path().rglob("*"))
    done = run(line)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("Error: ")
    assert done.err.count("\n") == 1
    assert message in done.err
    assert files() == before
    assert set(Path().rglob("*")) == entries


def test_many_columns_give_a_line_each_and_one_table(run):
    done = run("test points.csv -c v -c absent -c w --json --simulations 99 -o tests.gpkg")
    rows = strict(done.out)
    assert done.status == 0
    assert [row["column"] for row in rows] == ["v", "absent", "w"]
    assert [row["pvalue"] is None for row in rows] == [False, True, False]
    assert "'absent' was not tested" in done.err
    stored = gpd.read_file("tests.gpkg", layer="tests")
    assert stored["adjusted_pvalue"][0] == pytest.approx(rows[0]["adjusted_pvalue"])


def test_events_rise_to_one_and_carry_errors(run):
    events = strict(run("krige points.csv -c v -o out.tif --resolution 50 --events").err)
    fractions = [event["fraction"] for event in events]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert strict(run("test points.csv -c z --events").err)[-1]["event"] == "error"


def test_segment_maps_the_roughness(run):
    line = "segment points.csv -c v -o out.gpkg --n-regions 1 --roughness r.tif --resolution 50"
    assert "r.tif" in run(line).out
    with rasterio.open("r.tif") as raster:
        assert (raster.descriptions, raster.res) == (("roughness",), (50, 50))


def test_kriging_at_targets_keeps_their_fields(run):
    Path("wells.csv").write_text("id,x,y,std\n007,200,300,a\n008,800,650,b\n")
    run("krige points.csv -c v --at wells.csv -o out.gpkg --threshold 0")
    stored = gpd.read_file("out.gpkg", layer="predictions")
    expected = gst.fit_kriging("points.csv", "v").predict("wells.csv", threshold=0)
    assert list(stored["id"]) == ["007", "008"]
    assert list(stored["std_1"]) == ["a", "b"]
    np.testing.assert_allclose(stored[["std", "exceedance"]], expected[["std", "exceedance"]])


@pytest.mark.parametrize(
    ("points", "targets"),
    [("a.dat", "b.dat"), ("a.csv.gz", "b.csv.gz"), ("a.xlsx:points", "a.xlsx:wells")],
)
def test_targets_in_the_same_kind_of_table_have_the_same_axes(run, points, targets):
    table = pd.read_csv("points.csv").head(30)
    with pd.ExcelWriter("a.xlsx") as book:
        table.to_excel(book, sheet_name="points", index=False)
        table.head(2).to_excel(book, sheet_name="wells", index=False)
    for suffix in (".dat", ".csv.gz"):
        table.to_csv(f"a{suffix}", index=False)
        table.head(2).to_csv(f"b{suffix}", index=False)
    run(f"krige {points} -c v --x y --y x --regions none --at {targets} -o out.gpkg")
    np.testing.assert_allclose(
        gpd.read_file("out.gpkg", layer="predictions").geometry.x, table["y"][:2]
    )


def test_a_raster_has_its_gaps_filled_and_its_break_traced(run):
    values = np.random.default_rng(0).normal(size=(24, 24)) + 8 * (np.arange(24) >= 12)
    values[3, 4] = np.nan
    transform = rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    with rasterio.open(
        "in.tif", "w", "GTiff", 24, 24, 1, "EPSG:32613", transform, "float32"
    ) as out:
        out.write(values, 1)
    run("krige in.tif -o filled.tif --regions none")
    with rasterio.open("filled.tif") as filled:
        assert filled.transform == transform
        assert np.argwhere(~np.isclose(filled.read(1), values)).tolist() == [[3, 4]]
        assert abs(filled.read(1)[3, 4]) < 3
    run("breaks in.tif -o lines.gpkg --simulations 99")
    assert gpd.read_file("lines.gpkg", layer="breaks").centroid.x[0] == pytest.approx(
        500_360, abs=30
    )


@pytest.mark.parametrize("label", [None, "EPSG:3857"])
def test_filling_a_rasters_gaps_keeps_the_crs_that_was_given(run, label):
    cells = np.random.default_rng(0).normal(size=(10, 10))
    cells[4, 4] = np.nan
    transform = rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    with rasterio.open("in.tif", "w", "GTiff", 10, 10, 1, label, transform, "float64") as raster:
        raster.write(cells, 1)
    assert run("krige in.tif --crs EPSG:32613 --regions none -o out.tif").status == 0
    with rasterio.open("out.tif") as raster:
        assert (raster.crs, raster.transform) == ("EPSG:32613", transform)
        filled = raster.read(1)
    np.testing.assert_allclose(filled, np.where(np.isnan(cells), filled[4, 4], cells), 1e-6)
