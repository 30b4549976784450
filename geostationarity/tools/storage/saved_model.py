"""Save a fitted model as a GeoPackage, and rebuild its parts without fitting."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import DataWarning, InputError, Notes
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.covering_layout import CoveringLayout
from geostationarity.geo.polygon_layout import PolygonLayout
from geostationarity.geo.voronoi import region_shapes
from geostationarity.io.model_file import (
    MODEL_FORMAT,
    ModelFile,
    damaged,
    write_model_file,
)
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import answer_styles, layer_styles
from geostationarity.io.write.geopackage import Layer
from geostationarity.methods.kriging.layout import Layout, SeedLayout
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.results import workings
from geostationarity.tools.common.study import Study
from geostationarity.tools.storage import format_1
from geostationarity.tools.storage.stored_kriger import describe_kriger, rebuild_kriger
from geostationarity.tools.storage.stored_sample import (
    describe_sample,
    rebuild_sample,
    with_saved_strengths,
)

if TYPE_CHECKING:
    from geostationarity.tools.kriging.kriging_model import KrigingModel

FAULTS = (KeyError, IndexError, TypeError, ValueError, CRSError, ShapelyError)


@dataclass(frozen=True, eq=False)
class SavedModel:
    study: Study
    kriger: RegionalKriger
    parameters: pd.DataFrame
    notes: tuple[str, ...]
    clip: bool


def save_model(model: "KrigingModel", path: PathLike, overwrite: bool) -> None:
    work = workings(model)
    sample, kriger = work.study.sample, work.kriger
    stored = describe_sample(sample, kriger.space, Path(path).expanduser().resolve().parent)
    kriging, sites = describe_kriger(kriger)
    version = 1 if isinstance(kriger, format_1.Format1Kriger) else MODEL_FORMAT
    description = {
        **stored.description,
        **kriging,
        "known_nugget": work.study.fits.family.nugget,
        "clip": work.clip,
        "parameters": model.parameters.to_dict("list"),
        "notes": model.notes,
    }
    content = ModelFile(description, stored.points, stored.sites | sites, version)

    crs, numbers = sample.plane.crs, model.parameters["region"]
    area = GeoDataFrame({"column": [sample.column]}, geometry=[sample.area.outline], crs=crs)
    used = pd.unique(kriger.layout.labels(sample.xy))
    shapes = _region_shapes(kriger.layout, sample).iloc[sorted(used)]
    regions = GeoDataFrame(model.parameters, geometry=shapes.array)
    shown = [
        Layer("regions", regions, answer_styles.numbered_regions(numbers)),
        Layer("area", area, answer_styles.outline()),
    ]
    places = shapely.points(sample.plane.unproject(sample.xy)[sample.readings.site])
    style = layer_styles.graduated_points("value", sample.readings.value)
    write_model_file(path, content, GeoSeries(places, crs=crs), style, shown, overwrite=overwrite)


def read_model(content: ModelFile, file: Path) -> SavedModel:
    description = content.description
    try:
        notes = Notes(description["notes"])
        sample = rebuild_sample(content, file.resolve().parent, notes)
        with captured_warnings(DataWarning):  # the notes have these warnings already
            study = Study.of(sample, description["transform"]["name"], description["known_nugget"])
        study.fits.data = with_saved_strengths(study.fits.data, description)
        rebuild = format_1.rebuild if content.format == 1 else rebuild_kriger
        kriger = rebuild(description, content.sites, study.fits.data)
        parameters = pd.DataFrame(description["parameters"])
        return SavedModel(study, kriger, parameters, tuple(notes), description["clip"])
    except InputError:
        raise
    except FAULTS as error:
        raise damaged(file, repr(error)) from None


def _region_shapes(layout: Layout, sample: Sample) -> GeoSeries:
    if isinstance(layout, SeedLayout):
        return region_shapes(layout, sample.area, sample.plane)
    assert isinstance(layout, PolygonLayout | CoveringLayout)
    polygons, area = shapely.from_wkb(layout.wkb), sample.area.polygon
    shapes = list(shapely.intersection(polygons, area))
    if isinstance(layout, PolygonLayout):
        shapes.append(area.difference(shapely.union_all(polygons)))
    return sample.plane.from_plane([valid(shape) for shape in shapes])
