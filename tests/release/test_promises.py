"""Released names, flags and formats may be added to, but never removed or changed.

``promised.txt`` lists them, one a line. A line that the product no longer has is a broken
promise. A new line must be added on purpose, since it then has to be kept.
"""

import inspect
import json
import warnings
from dataclasses import replace
from pathlib import Path

import click
import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from click.testing import CliRunner
from scipy.io import netcdf_file

import geostationarity as gst
from geostationarity.cli import program
from geostationarity.geo.covering_layout import CoveringLayout
from geostationarity.geo.polygon_layout import PolygonLayout
from geostationarity.methods.kriging.layout import CellUnionLayout
from geostationarity.tools.common.results import workings
from geostationarity.tools.storage.stored_kriger import describe_kriger


def signature(name, function):
    yield f"python {name}()"
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.name != "self":
            yield f"python {name}({place}{parameter.name}{default})"


def members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("geostationarity")]
    for base in own:
        for member in [*vars(base), *inspect.get_annotations(base)]:
            # scikit-learn adds set_predict_request and the like, which are its own to change.
            if member.startswith("_") or member.endswith("_request"):
                continue
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from signature(f"{name}.{member}", method)
            else:
                yield f"python {name}.{member}"


def python_names():
    for name in gst.__all__:
        thing = getattr(gst, name)
        yield f"python {name}"
        if inspect.isfunction(thing):
            yield from signature(name, thing)
        elif inspect.isclass(thing):
            yield from members(name, thing)
    for name in ("colorado", "colorado_elevation"):
        yield from signature(f"datasets.{name}", getattr(gst.datasets, name))


def flags():
    for name, command in program.commands.items():
        for parameter in command.params:
            if isinstance(parameter, click.Option):
                for flag in parameter.opts:
                    if isinstance(parameter.default, int | str) and not parameter.is_flag:
                        yield f"command {name} {flag} default {parameter.default}"
                    for choice in getattr(parameter.type, "choices", [""]):
                        yield f"command {name} {flag} {choice}".strip()


def keys(path, value):
    if isinstance(value, dict):
        for key, each in value.items():
            if not key.isdigit():
                yield f"json {path}.{key}"
                yield from keys(f"{path}.{key}", each)
    elif isinstance(value, list):
        for each in value:
            yield from keys(f"{path}[]", each)


def stored(folder, within=""):
    for path in sorted(folder.iterdir()):
        yield (file := f"file {within}{path.name}")
        if path.suffix == ".gpkg":
            for layer in set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}:
                fields = set(pyogrio.read_info(path, layer=layer)["fields"]) - {"value"}
                yield from (f"{file} {layer}.{field}" for field in fields)
        elif path.suffix == ".tif":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                with rasterio.open(path) as raster:
                    bands, tags = enumerate(raster.descriptions, start=1), raster.tags()
            yield from (f"{file} band {number} {name}" for number, name in bands)
            yield from (f"{file} tag {tag}" for tag in tags if "GEOSTATIONARITY" in tag)
        elif path.suffix == ".nc":
            with netcdf_file(path, mmap=False) as dataset:
                yield from (f"{file} {name}" for name in dataset.variables)
        elif path.suffix == ".csv":
            yield from (f"{file} {field}" for field in pd.read_csv(path))


def printed(source, line):
    command, *rest = line.split()
    arguments = [command, str(source), *rest, "--json", "--events"]
    run = CliRunner().invoke(program, arguments, catch_exceptions=False)
    assert run.exit_code == 0, run.output
    for record in map(json.loads, run.output.splitlines()):
        yield from keys(f"event.{record['event']}" if "event" in record else command, record)


def command_formats(points, folder):
    """The outputs that only the command line writes."""
    source = folder / "source.gpkg"
    points.set_crs(4326).to_file(source)
    lines = {
        "krige": f"-c value --regions none --threshold 0 -o {folder}/exceedance.tif",
        "krige --at": f"{source} -c value --regions none --threshold 0 -o {folder}/at.gpkg",
        "test": f"-c value -c missing --simulations 19 -o {folder}/columns.gpkg",
    }
    for name, line in lines.items():
        yield from printed(source, f"{name} {line}")
    source.unlink()


def model_formats(model, folder):
    """The saved model, and its answers that an analysis without a threshold does not have."""
    model.save(saved := folder / "model.gpkg")
    yield from saved_keys("model", saved)
    kriger, seeds, box = workings(model).kriger, np.eye(2), [shapely.box(0, 0, 1, 1)]
    unions = CellUnionLayout(seeds, np.arange(2))
    for layout in (kriger.layout, unions, PolygonLayout.of(box), CoveringLayout.of(box)):
        entry = describe_kriger(replace(kriger, layout=layout))[0]["blend"]["layout"]
        yield from keys(f"model.blend.layout({entry['kind']})", entry)
    yield from printed(saved, f"summarize --threshold 1 -o {folder}/summarize.gpkg")
    yield from printed(saved, f"suggest -n 1 --threshold 1 -o {folder}/suggest.csv")
    model.realizations(2, workings(model).study.sample.plane.span / 5).to_file(folder / "maps.tif")


def saved_keys(name, path):
    (text,) = pyogrio.read_dataframe(path, layer="kriging_model")["description"]
    yield from keys(name, json.loads(text))


def map_formats(points, folder):
    """Variograms, contours, questions about values below a limit, and several columns."""
    (out := folder / "maps").mkdir()
    points = points[:30].set_crs(4326).assign(unit="mg/l", other=lambda rows: -rows["value"])
    points.to_file(source := folder / "source.gpkg")
    points.assign(geometry=points.translate(0.1)).to_file(survey := folder / "survey.gpkg")
    fault = gpd.GeoSeries([shapely.LineString([(0, -9), (0, 9)])], crs=4326)
    fault.to_file(faults := folder / "faults.gpkg")
    plain, below = "-c value --regions none", "--threshold 6 --below"
    lines = [
        f"variogram -c value --directions 2 -o {out}/variogram.csv",
        f"krige {plain} {below} --resolution 2e5 -o {out}/shortfall.tif --contours "
        f"{out}/contours.gpkg --likelihood {out}/likelihood.gpkg",
        f"krige {plain} {below} --covariate {survey}:other --barriers {faults} --resolution 2e5 "
        f"-o {out}/map.nc --save-model {out}/model.gpkg",
    ]
    for line in lines:
        yield from printed(source, line)
    yield from printed(out / "model.gpkg", f"summarize {below} -o {out}/summarize.gpkg")
    yield from printed(out / "shortfall.tif", f"contours --filled -o {out}/filled.gpkg")
    for line in printed(source, f"krige {plain} -c other --resolution 2e5 -o {folder}/several.tif"):
        yield from [line] * (line.count(".") < 2)  # each column has the keys of one
    yield from saved_keys("model", out / "model.gpkg")
    yield from stored(out, "maps/")


def series_formats(points, folder):
    points = points[:20].set_crs(4326)
    rounds = [points.assign(value=points["value"] * at + at % 2, at=at) for at in (1, 2, 3)]
    pd.concat(rounds).to_file(source := folder / "rounds.gpkg")
    gpd.GeoSeries([shapely.box(-1, -1, 1, 1)], crs=4326).to_file(areas := folder / "areas.gpkg")
    out, saved = folder / "series", folder / "series" / "model.gpkg"
    yield from printed(
        source,
        f"series -c value --depth at --threshold 6 --areas {areas} --resolution 2e5 "
        f"--simulations 19 -o {out} --save-model {saved}",
    )
    yield from saved_keys("model(series)", saved)
    yield from stored(out, "series/")


def binary_formats(points, folder):
    ones = points.assign(value=points["value"] > 6)
    gst.krige(ones, "value", regions=None, resolution=1).to_file(folder / "chance.tif")


def formats(folder):
    points = gst.simulate(n=100, range=0.2)[["value", "geometry"]]
    points["value"] += 12 * (points.geometry.x > 0)
    options = {"simulations": 19, "resolution": 0.5, "max_regions": 2}
    analysis = gst.analyze(points, "value", areas=shapely.box(0, 0, 1, 1), **options)
    model = gst.load_model(Path(__file__).parent / "model_1" / "model.gpkg")
    image = np.random.default_rng(0).normal(size=(40, 40)) + 9 * (np.arange(40) > 20)
    breaks = gst.trend_breaks(image, simulations=19)
    analysis.save(folder)
    for name, result in (("zones", analysis.zones), ("breaks", breaks)):
        result.to_file(folder / f"{name}.gpkg")
        result.to_file(folder / f"{name}.tif")
    analysis.test.to_file(folder / "test.gpkg")
    analysis.segmentation.to_file(folder / "segment.gpkg")
    analysis.validation.to_file(folder / "validate.gpkg")
    gst.write_suggestions(analysis.suggestions, folder / "planar.csv")
    binary_formats(points, folder)
    yield from model_formats(model, folder)
    yield from command_formats(points, folder)
    yield from stored(folder)
    yield from map_formats(points, folder)
    yield from series_formats(points, folder)
    yield from keys("analyze", analysis.summary())
    above = analysis.model.summarize(shapely.box(0, 0, 1, 1), threshold=6)
    published = analysis.test, analysis.segmentation
    fuller = replace(analysis, threshold=6, study_area=above, areas=above, published=published)
    halves = gst.segment(points, "value", n_regions=2)
    fuller = replace(fuller, variogram=gst.variogram(points, "value", regions=halves))
    yield from keys("analyze", fuller.summary())
    yield from keys("analyze.effects", [effect.summary() for effect in model.effects.values()])
    yield from keys("breaks", breaks.summary())
    tables = {
        "simulate": gst.simulate("two-regions", 20),
        "coefficients": analysis.other_tests[-1].coefficients,
        "parameters": analysis.model.parameters,
        "predict": analysis.model.predict(points.geometry[:1], threshold=0),
        "summarize": above,
        "suggest_samples": analysis.suggestions,
        "effect": next(iter(model.effects.values())).table,
        "roughness": analysis.segmentation.roughness.covariates,
        "stationarity_table": gst.stationarity_table(points, ["value"], simulations=19),
    }
    for name, table in tables.items():
        yield from (f"table {name}.{column}" for column in table)
        yield from (f"table {name}.attrs.{key}" for key in table.attrs)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")
def test_the_product_has_exactly_the_promised_names_flags_and_formats(tmp_path):
    promised = set(Path(__file__).with_name("promised.txt").read_text().splitlines())
    present = {*python_names(), *flags(), *formats(tmp_path)}
    assert sorted(promised - present) == [], "a promise is broken"
    assert sorted(present - promised) == [], "if these are meant to be public, add them"
