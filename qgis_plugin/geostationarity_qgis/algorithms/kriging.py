"""Make the map."""

from __future__ import annotations

import re
from dataclasses import replace
from html import unescape
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputHtml, QgsRasterLayer

from geostationarity_qgis import export
from geostationarity_qgis.algorithms.common import (
    BELOW,
    CONTOURING,
    FURTHER_FIELDS,
    MAX_DISTANCE,
    RESOLUTION,
    RUN,
    THRESHOLD,
    UNITS_SHOWN,
)
from geostationarity_qgis.algorithms.fitted import POINTS_OR_MODEL, SAVED_MODEL, ModelAlgorithm
from geostationarity_qgis.algorithms.modelling import KRIGING
from geostationarity_qgis.delivery import Arrival, Delivery, kriged_layers
from geostationarity_qgis.destinations import Place, check_are_no_inputs
from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import ANY_GEOMETRY, POINTS, POLYGONS
from geostationarity_qgis.options.layers import Features, Raster
from geostationarity_qgis.options.values import Number
from geostationarity_qgis.outputs import (
    PNG,
    ContourOutput,
    FileOutput,
    RasterOutput,
    VectorOutput,
    picture_page,
)
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.command import named_after
from geostationarity_qgis.stack import load_on_completion

PREDICTION = RasterOutput("OUTPUT", "Prediction", "prediction", optional=True)
SAVE_MODEL = FileOutput("SAVE_MODEL", "Model to keep", "", optional=True, by_default=False)
CONTOURS = ContourOutput(
    "CONTOURS",
    "Contours",
    "contours",
    optional=True,
    by_default=False,
    geometry=ANY_GEOMETRY,
    crs_of="",
    flag="--contours",
)
OUTLINES = VectorOutput(
    "OUTLINES",
    "Outlines of the regions",
    "regions",
    optional=True,
    layer="regions",
    geometry=POLYGONS,
    crs_of="",
    flag="--save-model",
)
VARIOGRAM = FileOutput("VARIOGRAM", "Variogram", "", optional=True, formats=PNG)
GAPS = Raster(
    "FILL",
    "",
    "Raster to fill, in place of the points",
    "Its first band's cells with data are kept, and its gaps are kriged.",
    advanced=True,
)

_GRID_FLAGS = ("--resolution=", "--like=", "--max-distance=")


class Krige(ModelAlgorithm):
    """Interpolates the values, with error bars that suit each part of the map.

    The map loads with its uncertainty, its 95% bounds, the outlines of its regions and, with a
    threshold, the chance of exceeding it. The raster also has the mean ('expected'), which is the
    band to add up. The variogram is in the Results Viewer, and the log ends with the map's error.

    For contours, set that output. Their levels are under Advanced Parameters, as are faults and
    shores, a variogram of your own, and places to predict at.

    There, a raster whose gaps are to be filled can replace the points. So can
    a model that you keep: here, in 'Summarize areas' and in 'Suggest where to sample next'.
    """

    command = "krige"
    title = "Krige"
    keywords = (
        "kriging, interpolate, interpolation, prediction, exceedance, uncertainty, surface, "
        "simulation, realizations, fill gaps, nodata"
    )
    substitutes = (SAVED_MODEL, GAPS)
    options = (
        *POINTS_OR_MODEL,
        THRESHOLD,
        BELOW,
        UNITS_SHOWN,
        RESOLUTION,
        *(replace(option, advanced=True) for option in CONTOURING),
        Features("TARGETS", "--at", "Places to predict at", "Points, in any CRS.", advanced=True),
        FURTHER_FIELDS,
        GAPS,
        Raster(
            "LIKE",
            "--like",
            "Use the grid of this raster",
            "Copies its CRS, extent and cell size.",
            advanced=True,
        ),
        Number(
            "REALIZATIONS",
            "--realizations",
            "Number of realizations",
            "The raster then holds that many equally likely maps, in place of the prediction.",
            advanced=True,
            minimum=1,
        ),
        MAX_DISTANCE,
        *KRIGING,
        *RUN,
    )
    outputs = (
        PREDICTION,
        VectorOutput(
            "PREDICTIONS",
            "Predictions at the places",
            "predictions",
            optional=True,
            layer="predictions",
            geometry=POINTS,
            crs_of="TARGETS",
        ),
        CONTOURS,
        OUTLINES,
        VARIOGRAM,
        SAVE_MODEL,
    )
    numbers = (("n_regions", "Number of regions"),)

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Variogram"))

    def check(self, form: Form) -> None:
        super().check(form)
        if form.has("TARGETS") and not form.has("PREDICTIONS"):
            raise Failure("Places are given, but no output for them. Set the output PREDICTIONS.")
        if not any(map(form.has, (PREDICTION.name, "TARGETS", SAVE_MODEL.name, CONTOURS.name))):
            raise Failure("There is nothing to make. Set the raster output, or give places.")
        needs = {"REALIZATIONS": PREDICTION, FURTHER_FIELDS.name: PREDICTION}
        for name, output in {**needs, **{each.name: CONTOURS for each in CONTOURING}}.items():
            if form.has(name) and not form.has(output.name):
                raise Failure(f"For {form.label(name)}, set the output “{output.label}”.")
        if form.has(SAVE_MODEL.name):
            _check_rasters_last(form)

    def covers_an_area(self, form: Form) -> bool:
        return form.has(PREDICTION.name) or form.has(CONTOURS.name)

    def replaced(self, form: Form) -> list[Place]:
        if not form.several_fields():
            return super().replaced(form)
        raster = form.destination(PREDICTION.name)
        places = [(_raster_of(raster, field).resolve(), "") for field in form.several_fields()]
        check_are_no_inputs(form, places)
        return places

    def calculate(self, job: Job) -> list[Delivery]:
        deliveries = self._map_each(job) if job.several_fields() else [self._map_one(job)]
        for each in deliveries:
            each.group = f"{each.summary['column']} kriging" if len(each.arrivals) > 1 else ""
        return deliveries

    def _map_one(self, job: Job) -> Delivery:
        raster, saved, plot = (each.path(job) for each in (PREDICTION, SAVE_MODEL, VARIOGRAM))
        at_places, scratch = job.has("TARGETS"), job.folder / "results"
        # The regions are a layer of the model's file.
        model = saved or (str(scratch / "model.gpkg") if job.has(OUTLINES.name) else "")
        contours = scratch / "contours.gpkg" if job.has(CONTOURS.name) else ""
        files = {OUTLINES.flag: model, CONTOURS.flag: contours, "--variogram": plot}
        files["--raster" if at_places else "--output"] = raster
        arguments = self.arguments(job)
        if not self.covers_an_area(job):
            unused = _GRID_FLAGS if at_places else (*_GRID_FLAGS, "--threshold=", "--below")
            arguments = [each for each in arguments if not each.startswith(unused)]
        arguments += [f"{flag}={path}" for flag, path in files.items() if path]
        if at_places:
            delivery = self.call_for_layers(job, arguments)
        else:
            delivery = Delivery(*job.call([*arguments, "--overwrite"]))
        if raster:
            _note_units(delivery.summary, raster)
            delivery.arrivals = [replace(each, coloured_like=raster) for each in delivery.arrivals]
            delivery.arrivals += _raster_layers(job, delivery.summary)
        if contours:
            delivery.arrivals.append(CONTOURS.copy(job, contours))
        if job.has(OUTLINES.name):
            delivery.arrivals.append(replace(OUTLINES.copy(job, Path(model)), as_outline=True))
        if saved:
            delivery.results[SAVE_MODEL.name] = saved
        if plot:
            delivery.results.update(picture_page(plot, delivery.summary["verdict"]), VARIOGRAM=plot)
        return delivery

    def _map_each(self, job: Job) -> list[Delivery]:
        raster = PREDICTION.path(job)
        # No file will have the name that was given.
        pending = job.context.layersToLoadOnCompletion()
        loads = pending.pop(job.rasters[PREDICTION.name], None) is not None
        job.context.setLayersToLoadOnCompletion(pending)
        if job.has(VARIOGRAM.name) or job.has(OUTLINES.name):
            job.feedback.pushInfo("Several fields give only maps, with no variogram or outlines.")
        deliveries = []
        for summary in job.call([*self.arguments(job), f"--output={raster}", "--overwrite"]):
            path = str(_raster_of(raster, summary["column"]))
            _note_units(summary, path)
            deliveries.append(Delivery(summary, kriged_layers(PREDICTION.name, path, summary)))
            if loads:
                load_on_completion(deliveries[-1].arrivals, job.context)
        return deliveries


def _raster_of(given: str, field: str) -> Path:
    return named_after(Path(given).with_suffix(""), field, Path(given).suffix)


def _note_units(summary: dict[str, Any], raster: str) -> None:
    """Unless they were typed, take those that the library found in a field, from the map's tags."""
    layer = QgsRasterLayer(raster)
    tag = re.search("GEOSTATIONARITY_UNITS=([^<]+)", layer.dataProvider().htmlMetadata())
    if tag and not summary.get("units"):
        summary["units"] = unescape(tag[1])


def _raster_layers(job: Job, summary: dict[str, Any]) -> list[Arrival]:
    arrival = PREDICTION.arrival(job)
    if job.has("REALIZATIONS"):
        return [replace(arrival, title="realizations")]
    return kriged_layers(arrival.output, arrival.destination, summary)


def _check_rasters_last(form: Form) -> None:
    """A saved model reads its rasters again, and the copies of this run will be gone."""
    for layer in form.inputs.rasters.get("COVARIATE_RASTERS", []):
        if not export.is_plain_geotiff(layer):
            raise Failure(
                f"A saved model needs its covariates as GeoTIFF files, with their CRS and nodata. "
                f"Export '{layer.name()}' as one, and use that."
            )
