"""Everything at once, into a folder with a report."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
)

from geostationarity_qgis import geopackage, layout
from geostationarity_qgis.algorithms.common import (
    AREAS,
    BELOW,
    BORDERS,
    DATA,
    HOLDOUT,
    KRIGING,
    MAX_DISTANCE,
    MAX_REGIONS,
    REGIONS,
    RESOLUTION,
    RUN,
    SIMULATIONS,
    THRESHOLD,
    TITLE,
    UNITS,
)
from geostationarity_qgis.algorithms.folder import LOAD, OVERWRITE, FolderAlgorithm, loads
from geostationarity_qgis.job import Job
from geostationarity_qgis.legend import Stack
from geostationarity_qgis.loading import RANKS, Arrival, kriged_layers
from geostationarity_qgis.options import Switch
from geostationarity_qgis.runtime.child import Failure

LAYOUT = Switch(
    "LAYOUT", "", "Make a print layout", "It is under Project > Layouts, ready to export as PDF."
)

# The output and the title of each layer of the GeoPackage that loads.
_LAYERS = {
    "regions": ("REGIONS", "regions"),
    "points": ("POINTS", "points"),
    "zones": ("ZONES", "zones"),
    "barriers": ("BARRIER_LINES", "barriers"),
    "contours": ("CONTOURS", "contours"),
    "likelihood": ("LIKELIHOOD", "likelihood"),
    "areas": ("AREA_SUMMARY", "areas"),
    "residuals": ("RESIDUALS", "residuals"),
    "suggestions": ("SUGGESTIONS", "suggested samples"),
}
_UNTICKED = (
    "areas",
    "likelihood",
    "residuals",
    "suggestions",
)  # they would hide the map, or the points
_SMALL_MAPS = {"std": "uncertainty", "exceedance": "chance", "shortfall": "chance"}


class Analyze(FolderAlgorithm):
    """Start here: goes from points to a map with error bars, and a report to hand on.

    It tests whether one model fits the whole map, splits the map into regions if not, checks
    that they help, kriges, and looks for zones of abrupt change. With a threshold, it also gives
    the chance of exceeding it, and the area above it.

    The layers load in one group: tick the uncertainty or the exceedance to see it. Open the
    report from the Results Viewer. All of them are saved in the folder.
    """

    command = "analyze"
    title = "Analyze and report"
    keywords = (
        "kriging, interpolate, interpolation, prediction, exceedance, threshold, uncertainty, "
        "stationarity, regions, report, layout"
    )
    files = ("analysis.gpkg", "prediction.tif", "regions.tif", "roughness.tif", "map.png")
    options = (
        *DATA,
        replace(THRESHOLD, help="Adds the chance that the value exceeds it, and the area above."),
        BELOW,
        UNITS,
        replace(TITLE, help="Of the report, the group of layers and the layout."),
        AREAS,
        *KRIGING,
        LAYOUT,
        OVERWRITE,
        MAX_DISTANCE,
        replace(REGIONS, advanced=True),
        replace(RESOLUTION, advanced=True),
        MAX_REGIONS,
        BORDERS,
        HOLDOUT,
        SIMULATIONS,
        LOAD,
        *RUN,
    )
    numbers = (("pvalue", "p-value"), ("n_regions", "Number of regions"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self._wants_layout = False
        self.addOutput(QgsProcessingOutputRasterLayer("PREDICTION", "Prediction"))
        self.addOutput(QgsProcessingOutputRasterLayer("ROUGHNESS", "Roughness"))
        for output, title in _LAYERS.values():
            self.addOutput(QgsProcessingOutputVectorLayer(output, title.capitalize()))

    def calculate(self, job: Job) -> dict[str, Any]:
        self._wants_layout = job.read("Boolean", "LAYOUT")
        if self._wants_layout and not loads(job):
            raise Failure(
                f"A layout needs the layers in a project. Tick “{LOAD.label}” in QGIS's "
                f"desktop, or untick “{LAYOUT.label}”."
            )
        self._covariates = job.covariate_names()
        return super().calculate(job)

    def layers_in(self, folder: Path, summary: dict[str, Any]) -> list[Arrival]:
        return _layers_in(folder, summary)

    def present(
        self, stack: Stack, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if self._wants_layout or self._loaded.were_released():
            self.provider().main_thread.call(lambda: self._lay_out(stack, context, feedback))

    def _lay_out(
        self, stack: Stack, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        """An earlier layout of this folder is brought up to date: its verdict would be wrong."""
        folder = str(Path(self.results["OUTPUT"]).resolve())
        layouts = layout.existing(context.project(), folder)
        if not (layouts or self._wants_layout):
            return
        for arrival in self.arrivals:
            stack.load_now(arrival.destination, context)
        said = self.summary["statements"]
        parts = (said["where"][1:], said["trust"][:1], said["change"][:1])
        layers = stack.layers()
        shown = [layer for arrival, layer in layers.items() if arrival.ticked]
        sheet = layout.Sheet(
            folder,
            self.summary["title"],
            said["where"][0],  # the area beyond the threshold, or else the highs and lows
            "\n\n".join(" ".join(part) for part in parts if part),
            self._record(shown[-1].crs()),
            shown,
            {_SMALL_MAPS[each.band]: layer for each, layer in layers.items() if each.band},
        )
        for each in layouts:
            layout.fill(each, sheet)
        for each in layouts or [layout.create(context.project(), sheet)]:
            feedback.pushInfo(f"The print layout is under Project > Layouts > {each.name()}.")

    def _record(self, crs: QgsCoordinateReferenceSystem) -> str:
        system = f"{crs.description()} {crs.authid()}".strip() if crs.isValid() else "unknown"
        return (
            f"{self.summary['n_points']:,} samples. Covariates: {self._covariates or 'none'}. "
            f"CRS: {system}. Made on {date.today()} with Geostationarity {self.summary['version']}."
        )


def _layers_in(folder: Path, summary: dict[str, Any]) -> list[Arrival]:
    path = folder / "analysis.gpkg"
    written = geopackage.layer_names(path)
    # Contours are ticked for the sake of the line at the threshold.
    unticked = (*_UNTICKED, "contours") if summary["threshold"] is None else _UNTICKED
    layers = [
        Arrival(
            output,
            f"{path}|layername={layer}",
            title,
            RANKS[layer],
            as_outline=layer == "regions",
            ticked=layer not in unticked,
        )
        for layer, (output, title) in _LAYERS.items()
        if layer in written
    ]
    raster, rough = (str(folder / name) for name in ("prediction.tif", "roughness.tif"))
    return [
        *kriged_layers(
            "PREDICTION", raster, summary["threshold"], summary["below"], summary["units"]
        ),
        Arrival("ROUGHNESS", rough, "roughness", RANKS["roughness"], ticked=False),
        *layers,
    ]
