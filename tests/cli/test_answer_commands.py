import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geostationarity as gst
from geostationarity.tools.kriging import fitting as kriging

POINTS = "points.csv -c v --regions none"


def test_a_saved_model_stands_in_for_the_points(run):
    assert run(f"krige {POINTS} --save-model m.gpkg").status == 0
    parcel = gpd.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(200, 200, 600, 600)])
    parcel.to_parquet("parcels.parquet")
    lines = {
        "summarize {} --areas parcels.parquet --threshold 0 -o {}.csv": 1,
        "suggest {} -n 2 -o {}.csv": 2,
        "krige {} --at points.csv -o {}.csv": 120,
    }
    for line, rows in lines.items():
        for source, name in ((POINTS, "fitted"), ("m.gpkg", "loaded")):
            outcome = run(line.format(source, name), "--overwrite", "--json")
            assert json.loads(outcome.out)["verdict"]
        assert Path("fitted.csv").read_bytes() == Path("loaded.csv").read_bytes()
        assert len(pd.read_csv("loaded.csv")) == rows
    assert run("krige m.gpkg --realizations 4 --resolution 100 -o maps.tif").status == 0
    with rasterio.open("maps.tif") as raster:
        assert raster.count == 4
    for flag in ("--transform log", "-c w", "--where v=1"):
        refused = run(f"summarize m.gpkg {flag}")
        assert (refused.status, "is a saved model" in refused.err) == (2, True)


def test_a_command_that_needs_points_does_not_take_them_from_a_saved_model(run):
    assert run(f"krige {POINTS} --save-model m.gpkg").status == 0
    for line in ("validate m.gpkg", "test m.gpkg", "analyze m.gpkg -o folder"):
        refused = run(line)
        assert (refused.status, "Give the points that it was fitted to" in refused.err) == (2, True)
    for source in ("m.gpkg:points", "m.gpkg --layer points"):
        assert run(f"test {source} -c value --simulations 19").status == 0


@pytest.mark.parametrize("name", ["~points.csv", "a" * 300 + ".csv"], ids=["tilde", "long"])
def test_a_name_that_no_file_has_is_refused_while_looking_for_a_model(run, name):
    assert [run(command, name).status for command in ("summarize", "validate")] == [2, 2]


def test_points_and_a_map_come_from_one_fit(run, monkeypatch):
    fits, fit = [], kriging.fit_model
    monkeypatch.setattr(kriging, "fit_model", lambda *given: fits.append(1) or fit(*given))
    assert (
        run(f"krige {POINTS} --at points.csv -o p.gpkg --raster m.tif --resolution 100").status == 0
    )
    with rasterio.open("m.tif") as raster:
        assert np.isfinite(raster.read(1)).any()
    assert (len(fits), len(gpd.read_file("p.gpkg", layer="predictions"))) == (1, 120)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "Missing option"),
        ("-o a.tif --raster b.tif", "For a map alone"),
        ("-o a.tif --realizations 3 --threshold 1", "no band for --threshold"),
        ("-o a.csv --at points.csv --realizations 3", "Leave out --realizations"),
        ("-o a.gpkg --at points.csv --save-model a.gpkg", "cannot hold both"),
        ("-o points.csv --at points.csv --overwrite", "also an input"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(run, flags, words):
    refused = run(f"krige {POINTS} {flags}")
    assert (refused.status, words in refused.err) == (2, True)


def test_a_kriged_map_does_not_pass_for_measurements(run):
    assert run(f"krige {POINTS} --resolution 100 -o map.tif").status == 0
    for line in ("summarize map.tif --regions none", "breaks map.tif -o b.gpkg --simulations 19"):
        assert "'map.tif' is a kriged map" in run(line).err
    for use in ("--covariate map.tif:std", "--boundary map.tif", "--at map.tif -o p.csv"):
        other = run(f"krige {POINTS} {use} --save-model m.gpkg --overwrite")
        assert (other.status, "kriged" in other.err) == (0, False)


@pytest.mark.parametrize(("names", "crs"), [("x,y", ""), ("Longitude,Latitude", "--crs 4326")])
def test_a_csv_of_predictions_keeps_the_targets_own_coordinates_once(run, names, crs):
    table = pd.read_csv("points.csv")
    table[["x", "y"]] /= 1e4
    table.set_axis([*names.split(","), "v", "w"], axis=1).to_csv("points.csv", index=False)
    assert run(f"krige {POINTS} {crs} --at points.csv -o p.csv").status == 0
    written = ",".join(pd.read_csv("p.csv"))
    assert written == f"{names},v,w,prediction,std,lower,upper,expected"


def test_krige_says_what_raster_it_wrote(run):
    said = run(f"krige {POINTS} --crs 32613 --resolution 250 --threshold 1 -o a.tif").out
    with rasterio.open("a.tif") as raster:
        cells, bands = f"{raster.width} × {raster.height}", ", ".join(raster.descriptions)
    assert f"{cells} cells of 250 m, and the bands {bands}." in said
    in_feet = run(f"krige {POINTS} --crs 2263 --resolution 100 --realizations 2 -o b.tif").out
    assert "cells of 328.1 (unit: US survey foot), and a band for each map" in in_feet


def test_summarize_says_how_to_get_each_polygons_figures(run):
    halves = [shapely.box(0, 0, 300, 600), shapely.box(300, 0, 600, 600)]
    gpd.GeoDataFrame(geometry=halves).to_parquet("parcels.parquet")
    assert "give --output areas.csv" in run(f"summarize {POINTS} --areas parcels.parquet").out


def test_a_format_that_needs_a_crs_is_refused_before_fitting(run, monkeypatch):
    monkeypatch.setattr(gst, "fit_kriging", None)
    found = run("suggest points.csv -c v -o next.gpx")
    assert (found.status, "GPX needs points with a CRS" in found.err) == (2, True)


@pytest.mark.parametrize(
    ("flags", "words"), [("--azimuth 30", "ratio"), ("--anisotropy 0.5", "inverse")]
)
def test_an_anisotropy_that_would_be_misread_is_refused(run, flags, words):
    found = run(f"krige points.csv -c v -o v.tif {flags}")
    assert (found.status, words in found.err) == (2, True)


@pytest.mark.parametrize(
    "command", ["krige -o v.tif", "summarize", "suggest -o n.csv", "variogram"]
)
def test_three_points_and_a_whole_model_will_do(run, command):
    Path("three.csv").write_text("x,y,v\n0,0,1\n90,10,2.4\n30,80,1.6\n")
    line = f"{command} three.csv -c v --covariance spherical --sill 1 --range 200"
    assert "its sill, range and nugget" in run(line).err
    found = run(f"{line} --nugget 0")
    assert (found.status, "With only 3 locations" in found.err) == (0, True)
