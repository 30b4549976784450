"""A map for each date or depth."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputRasterLayer, QgsProcessingOutputVectorLayer

from geostationarity_qgis import geopackage
from geostationarity_qgis.algorithms.common import (
    AREAS,
    BARRIERS,
    BELOW,
    DATA,
    MAX_DISTANCE,
    MODEL,
    RESOLUTION,
    RUN,
    SIMULATIONS,
    THRESHOLD,
    TITLE,
    UNITS,
)
from geostationarity_qgis.algorithms.folder import LOAD, OVERWRITE, FolderAlgorithm
from geostationarity_qgis.loading import RANKS, Arrival
from geostationarity_qgis.options import Choice, Fields, Numbers, SlicePair

TIME = Fields("TIME", "--time", "Field of dates", "Each row is one reading at one date.")
DEPTH = Fields(
    "DEPTH",
    "--depth",
    "Or fields of depths",
    "One field, or two: the tops, and then the bottoms.",
    multiple=True,
)

# By output, from the bottom: the file, the layer's title, and whether it has a band for each slice.
_RASTERS = {
    "PREDICTION": ("prediction.tif", "prediction", True),
    "STD": ("std.tif", "uncertainty (std)", True),
    "MEAN": ("mean.tif", "mean", False),
    "CHANGE": ("change.tif", "change", False),
    "TREND": ("trend.tif", "trend", False),
}
# By output: the GeoPackage's layer, its title and its kind.
_LAYERS = {
    "FILLED": ("filled", "records, with gaps filled", "points"),
    "AREA_SUMMARY": ("areas", "areas", "areas"),
    "VOLUME": ("volume", "volume", "areas"),
}


class Series(FolderAlgorithm):
    """Maps each date or depth from one model, with their mean, change and trend, and a report.

    Give a layer with a row for each reading. A station's other readings fill its gaps.

    The prediction has a band for each date or depth, on one colour scale. From QGIS 3.38, dates
    play on the Temporal Controller. Otherwise, choose the band under Symbology.
    """

    command = "series"
    title = "Map a series of dates or depths"
    keywords = (
        "kriging, interpolation, space-time, temporal, animation, monitoring, stations, depth, 3D, "
        "trend, change"
    )
    files = ("series.gpkg", "series.nc", *(file for file, _, _ in _RASTERS.values()))
    options = (
        *DATA,
        TIME,
        DEPTH,
        THRESHOLD,
        BELOW,
        UNITS,
        TITLE,
        AREAS,
        OVERWRITE,
        Choice(
            "PERIOD",
            "--period",
            "One map for each",
            "Readings within it are taken together.",
            advanced=True,
            choices={"auto": "Automatic", "D": "Day", "M": "Month", "Q": "Quarter", "Y": "Year"},
        ),
        Numbers(
            "INTERVALS",
            "--intervals",
            "Edges of the depth intervals",
            "Such as 0, 10, 30, 60. If empty, they suit the data.",
            advanced=True,
        ),
        SlicePair(
            "CHANGE",
            "--change",
            "Change between",
            "Two dates or depths, such as 2005-03-01, 2005-04-01. If empty, the first and last.",
            advanced=True,
        ),
        replace(RESOLUTION, advanced=True),
        MAX_DISTANCE,
        *BARRIERS,
        *MODEL,
        SIMULATIONS,
        LOAD,
        *RUN,
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        for output, (_, title, _) in _RASTERS.items():
            self.addOutput(QgsProcessingOutputRasterLayer(output, title.capitalize()))
        for output, (_, title, _) in _LAYERS.items():
            self.addOutput(QgsProcessingOutputVectorLayer(output, title.capitalize()))

    def mistake(self, given: set[str]) -> str:
        if len(given & {TIME.name, DEPTH.name}) != 1:
            return "Choose a field of dates, or else of depths."
        return super().mistake(given)

    def layers_in(self, folder: Path, summary: dict[str, Any]) -> list[Arrival]:
        path = folder / "series.gpkg"
        written = geopackage.layer_names(path)
        rasters = [
            Arrival(
                output,
                str(folder / file),
                title,
                RANKS["map" if output == "PREDICTION" else "std"],
                ticked=output == "PREDICTION",
                slices=tuple(summary["slices"]) if is_sliced else (),
            )
            for output, (file, title, is_sliced) in _RASTERS.items()
        ]
        # These have a row for each slice, one on top of another.
        layers = [
            Arrival(output, f"{path}|layername={layer}", title, RANKS[kind], ticked=False)
            for output, (layer, title, kind) in _LAYERS.items()
            if layer in written
        ]
        return [*rasters, *layers]
