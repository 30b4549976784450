"""A map for each date or depth."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputRasterLayer, QgsProcessingOutputVectorLayer

from geostationarity_qgis import geopackage
from geostationarity_qgis.algorithms.common import (
    AREAS,
    BELOW,
    DATA,
    DEPTH,
    FIND_REGIONS,
    MAX_DISTANCE,
    REGIONS,
    RESOLUTION,
    RUN,
    SIMULATIONS,
    SLICING,
    STYLE,
    THRESHOLD,
    TIME,
    TITLE,
    UNITS,
)
from geostationarity_qgis.algorithms.folder import LOAD, OVERWRITE, FolderAlgorithm
from geostationarity_qgis.algorithms.modelling import BARRIERS, MODEL, SECOND_VARIABLE
from geostationarity_qgis.delivery import Arrival, chance_title, with_units
from geostationarity_qgis.form import Form
from geostationarity_qgis.options.values import SlicePair
from geostationarity_qgis.runtime.child import Failure

# By output: the file's stem, the layer's title, and whether it has a band for each slice.
_RASTERS = {
    "PREDICTION": ("prediction", "prediction", True),
    "STD": ("std", "uncertainty", True),
    "MEAN": ("mean", "mean", False),
    "CHANGE": ("change", "change", False),
    "TREND": ("trend", "trend", False),
}
# By output: the GeoPackage's layer, its title, and whether it has rows for each slice.
_LAYERS = {
    "FILLED": ("filled", "records, with gaps filled", True),
    "AREA_SUMMARY": ("areas", "areas", True),
    "VOLUME": ("volume", "volume", False),
}
FILES = ("series.gpkg", "series.nc", *(f"{stem}.tif" for stem, _, _ in _RASTERS.values()))


class Series(FolderAlgorithm):
    """Maps each date or depth from one model, with their mean, change and trend, and a report.

    Give a layer with a row for each reading. A station's other readings fill its gaps.

    The prediction has a band for each date or depth, on one colour scale. From QGIS 3.38, dates
    play on the Temporal Controller. Otherwise, choose the band under Symbology.

    To show the date in an animation, give View > Decorations > Title Label the text
    [% format_date(@map_start_time, 'd MMM yyyy') %].
    """

    command = "series"
    title = "Map a series of dates or depths"
    keywords = (
        "kriging, interpolation, space-time, temporal, animation, monitoring, stations, depth, 3D, "
        "trend, change"
    )
    files = FILES
    options = (
        *DATA,
        TIME,
        DEPTH,
        THRESHOLD,
        BELOW,
        UNITS,
        OVERWRITE,
        *SLICING,
        SlicePair(
            "CHANGE",
            "--change",
            "Change between",
            "Two dates or depths, such as 2005-03-01, 2005-04-01. If empty, the first and last.",
            advanced=True,
        ),
        *(replace(each, advanced=True) for each in (AREAS, TITLE, STYLE, RESOLUTION)),
        MAX_DISTANCE,
        REGIONS,
        FIND_REGIONS,
        *BARRIERS,
        *(replace(each, advanced=True) for each in MODEL if each not in SECOND_VARIABLE),
        SIMULATIONS,
        LOAD,
        *RUN,
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        for output, (_, title, _) in _RASTERS.items():
            self.addOutput(QgsProcessingOutputRasterLayer(output, title.capitalize()))
        self.addOutput(QgsProcessingOutputVectorLayer("REGIONS", "Regions"))
        for output, (_, title, _) in _LAYERS.items():
            self.addOutput(QgsProcessingOutputVectorLayer(output, title.capitalize()))

    def check(self, form: Form) -> None:
        if not (form.has(TIME.name) or form.has(DEPTH.name)):
            raise Failure("Choose a field of dates, or else of depths.")
        super().check(form)

    def layers_in(self, folder: Path, summary: dict[str, Any]) -> list[Arrival]:
        return series_layers(folder, summary)


def series_layers(folder: Path, summary: dict[str, Any]) -> list[Arrival]:
    path, slices = folder / "series.gpkg", tuple(summary["slices"])
    rasters = [
        Arrival(
            output,
            str(folder / f"{stem}.tif"),
            title if output == "TREND" else with_units(title, summary.get("units")),
            "map" if output == "PREDICTION" else stem,
            ticked=output == "PREDICTION",
            slices=slices if is_sliced else (),
        )
        for output, (stem, title, is_sliced) in _RASTERS.items()
    ]
    chances = [
        Arrival("", str(folder / "mean.tif"), f"mean's {title}", band, band=band, ticked=False)
        for band, title in chance_title(summary).items()
    ]
    written = geopackage.layer_names(path)
    layers = [
        Arrival(
            output,
            f"{path}|layername={layer}",
            title,
            layer,
            coloured_like=rasters[0].destination,
            ticked=False,  # unless they play, the slices lie one on top of another
            slices=slices if is_sliced else (),
        )
        for output, (layer, title, is_sliced) in _LAYERS.items()
        if layer in written
    ]
    if "regions" in written:
        regions = f"{path}|layername=regions"
        layers.append(Arrival("REGIONS", regions, "regions", "regions", as_outline=True))
    return [*rasters, *chances, *layers]
